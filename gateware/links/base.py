"""What every link offers."""

from typing import ClassVar

from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ..design import Design
from ..modems.base import Modem
from ..part import Members, Part
from ..ports import Probe
from ..station.key_limit import DEFAULT_KEY_LIMIT, key_limit_for

__all__ = ["DEFAULT_KEY_LIMIT", "Link", "key_limit_for"]


class Link(Part):
    """Host bytes to and from line bits. A subclass is constructed from a `Design` and its modem.

    `from_host` comes from a UART and may wait for a few clocks only; `to_host` may stall for any
    time. `line` is described at `line_signature`.

    From the core:

    - `tick` pulses as each sample leaves the modem, and is the only measure of time. Receiving
      must work without it.
    - `keyed` is high while PTT is on or the watchdog holds it off; no transmission should start.
    - `force_duplex` says that the audio is looped back, so that a link must not wait for quiet.
    - `noise` is a bit that differs between boards.
    - `serial_error`, `clipping` and `tripped` (the watchdog) pulse for each such event.

    To the core:

    - `duplex`, when low, mutes the receiver while PTT is on.
    - `congested` asks the host to pause, and `dropped` pulses for each byte or frame lost.
    - `idle` says that nothing from the host is still to be sent or answered.
    - `working` is high during slow work that a board does between samples.
    - `level` scales the output by `(level + 1) / 256`, if `sets_level`.

    `host_rate` is the most bytes a second that the line can bring for the host. `key_limit` is
    what the watchdog will allow, in seconds. `heard` shows each good frame's `FRAME_BYTE`s, on a
    link that has frames, and `probes` what else is known of them. `full_duplex` says that the
    design asks for it, or its tones allow it.

    A link with `framing` among its `options` gets its modem's channel bits. Any other gets them
    through the modem's scrambler, if that names one.
    """

    default_serial_baud: ClassVar[int] = 115_200
    sets_level: ClassVar[bool] = False
    #: What `dropped` counts, for messages.
    drops: ClassVar[str] = "bytes"
    #: Ports that count events, and wrap at 16 bits. `Core` has the same.
    counters: ClassVar[tuple[str, ...]] = ()
    #: Further ports of its own that `Core` has too.
    outer_ports: ClassVar[tuple[str, ...]] = ()
    #: What takes the place of `--modem`, under a link that carries no bits.
    own_modem: ClassVar[type[Modem] | None] = None

    def __init__(
        self,
        design: Design,
        modem: Modem,
        *,
        host_rate: float,
        members: Members | None = None,
        pins: Members | None = None,
    ) -> None:
        self.host_rate = host_rate
        self.key_limit = design.key_limit or DEFAULT_KEY_LIMIT
        self.full_duplex = design.full_duplex or modem.split_band
        self.heard: Probe | None = None
        self.probes: dict[str, Probe] = {}
        inputs = ("tick", "keyed", "force_duplex", "noise", "serial_error", "clipping", "tripped")
        super().__init__(
            {
                "from_host": In(stream.Signature(8)),
                "to_host": Out(stream.Signature(8)),
                "line": Out(modem.line.signature.flip()),
                **{name: In(1) for name in inputs},
                **{name: Out(1) for name in ("duplex", "congested", "dropped", "idle", "working")},
                "level": Out(8, init=255),
                **{name: Out(16) for name in self.counters},
                **(members or {}),
            },
            pins,
        )
