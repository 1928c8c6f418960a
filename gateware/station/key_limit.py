"""How long the watchdog lets PTT stay on."""

import math

from ..design import Design

__all__: list[str] = []

DEFAULT_KEY_LIMIT = 30.0  # seconds


def key_limit_for(design: Design, *, seconds: float, what: str) -> float:
    """The watchdog's limit, where `what` takes `seconds` and must not be cut; or ValueError."""
    needed = math.ceil(10 * seconds) / 10
    limit = design.key_limit or max(DEFAULT_KEY_LIMIT, needed)
    if limit < needed:
        raise ValueError(
            f"{what} can take {needed:g} s, which --key-limit {limit:g} would cut short; "
            f"use {needed:g} or more"
        )
    return limit
