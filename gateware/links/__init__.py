"""Host bytes to and from line bits: the table of `--link` choices."""

from .audio import AudioLink
from .base import Link
from .bits import BitsLink
from .kiss.link import KissLink
from .serial import SerialLink
from .start_stop import StartStopLink
from .trento import TrentoLink
from .voice import VoiceLink

__all__ = ["LINKS", "Link"]

LINKS: dict[str, type[Link]] = {
    "serial": SerialLink,
    "kiss": KissLink,
    "async": StartStopLink,
    "trento": TrentoLink,
    "audio": AudioLink,
    "bits": BitsLink,
    "voice": VoiceLink,
}
