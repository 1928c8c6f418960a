"""A sign of life during a step that says nothing for a long time."""

import contextlib
import logging
import threading
import time
from collections.abc import Iterator

from tqdm import tqdm

__all__: list[str] = []

_log = logging.getLogger(__name__)

_TICK, _REMINDER = 0.5, 20  # seconds


@contextlib.contextmanager
def working(doing: str) -> Iterator[None]:
    """Shows `doing` with a running clock on a terminal, and elsewhere logs it now and then.

    A program that has not turned on this package's log sees nothing.
    """
    done, start = threading.Event(), time.monotonic()

    def show() -> None:
        layout = "{desc} [{elapsed}]"
        with tqdm(desc=doing, bar_format=layout, disable=None, leave=False, delay=1) as bar:
            while not done.wait(_REMINDER if bar.disable else _TICK):
                if bar.disable:
                    _log.info("%s: %.0f s so far", doing, time.monotonic() - start)
                else:
                    bar.update()

    thread = threading.Thread(target=show, daemon=True)
    if _log.isEnabledFor(logging.INFO):
        thread.start()
    try:
        yield
    finally:
        done.set()
        if thread.is_alive():
            thread.join()
