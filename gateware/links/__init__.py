"""Host bytes to and from line bits: the table of `--link` choices."""

from .base import Link
from .kiss.link import KissLink
from .serial import SerialLink
from .trento import TrentoLink

__all__ = ["LINKS", "Link"]

LINKS: dict[str, type[Link]] = {
    "serial": SerialLink,
    "kiss": KissLink,
    "trento": TrentoLink,
}
