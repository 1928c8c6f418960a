"""Routines that any program may call."""

from .language import memory, rom

__all__: list[str] = []


def copy(source: int, target: int, count: int) -> None:
    for _ in range(count):
        memory.put(target, memory.take(source))


def clear(target: int, count: int) -> None:
    for _ in range(count):
        memory.put(target, 0)


def index_of(word: int, words: int, count: int) -> int:
    """The place of the last `word` among the first `count` of a table; 0 if there is none."""
    while True:
        count -= 1
        if not count or rom[words + count] == word:
            return count


def divide_up(total: int, part: int) -> int:
    """`total / part`, rounded up. It takes 7 clocks for each unit of the answer."""
    count = 0
    while total > 0:
        total -= part
        count += 1
    return count
