"""Progress through audio, on standard error if that is a terminal."""

from collections.abc import Iterable, Iterator, Sized
from typing import TypeVar

from tqdm import tqdm

__all__ = ["count_of", "with_progress"]

_Block = TypeVar("_Block", bound=Sized)


def with_progress(
    blocks: Iterable[_Block], *, rate: int, seconds: float | None = None
) -> Iterator[_Block]:
    layout = "{n:.1f} s of audio [{elapsed}]"
    if seconds:
        layout = "{percentage:3.0f}% |{bar}| {n:.1f} of {total:.1f} s [{elapsed}<{remaining}]"
    with tqdm(total=seconds, bar_format=layout, disable=None, leave=False, delay=0.5) as bar:
        for block in blocks:
            yield block
            if not bar.disable:
                step = len(block) / rate
                bar.update(min(step, seconds - bar.n) if seconds else step)


def count_of(count: int, plural: str) -> str:
    return f"{count} {plural.removesuffix('s') if count == 1 else plural}"
