"""Ending a command that runs until it is told to."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator

__all__ = ["stop_signal"]


@contextlib.contextmanager
def stop_signal(seconds: float | None = None) -> Iterator[Callable[[], bool]]:
    """Gives a test that turns true at Ctrl-C, at SIGTERM or after `seconds`.

    The command can then finish its files. A second signal acts as usual.
    """
    stopped = threading.Event()
    end = time.monotonic() + (float("inf") if seconds is None else seconds)
    usual = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def stop(*_: object) -> None:
        stopped.set()
        restore()

    for number in usual:
        signal.signal(number, stop)
    try:
        yield lambda: stopped.is_set() or time.monotonic() >= end
    finally:
        restore()
