"""A link and a modem: byte streams and sample streams, and no converters."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .design import Design
from .dsp.volume import MultipliedVolume, Volume
from .framing import FRAMINGS
from .frontends import FRONTENDS
from .hosts import HOSTS
from .links import LINKS, Link
from .modems import MODEMS, Modem
from .modems.scrambled import with_scrambler
from .multimode.images import modem_for, settle_image
from .part import Part, choose, forward, forward_pins
from .ports import channels_of, transfer
from .ptt import PttGuard
from .timing import CLOCK_HZ, Timeout

__all__ = ["Core"]

_SERIAL_BAUDS = (115_200, 230_400, 460_800, 921_600, 1_500_000)
_SERIAL_HEADROOM = 1.1  # for a link's own framing
_WATCHDOG_PAUSE = 2  # seconds
# Time enough for a receiver to find a carrier that is already there: the longer of the two.
_LISTEN_SECONDS, _LISTEN_BITS = 0.15, 150


class Core(wiring.Component):
    """The link and modem of `design`, with the PTT watchdog.

    `from_host` and `to_host` carry what the serial port would. `audio_in` and `audio_out` carry
    signed 16-bit samples (or pairs) at `sample_rate`. All time is counted in the samples taken from
    `audio_out`, so the core may be run as fast as it will go.

    - `ptt` keys the radio; `carrier` is carrier detect.
    - `congested` asks the host to pause. `dropped` counts what was lost, and wraps at 16 bits,
      as do the ports that the link names in its `counters`.
    - `idle`: all that the host gave has gone out.
    - `working`: slow work is under way that a board does between samples. A simulation that
      skips idle clocks must let no time pass meanwhile.
    - `force_duplex` is for audio that is looped back. Once it falls, the receiver listens to the
      channel for 0.15 s or 150 bits before a transmission may start.
    - `serial_error` pulses for a bad character, and `overload` for a converter out of range.
    - `pins` holds those of a link or modem that has any. The voice link adds `speech`.

    `design` is the one given, with its defaults filled in. One that cannot work raises ValueError.
    """

    def __init__(self, design: Design) -> None:
        design = choose(HOSTS, design.host, "host port").settle(design)
        if design.modes:
            design = settle_image(design)
        modem_type: Any = choose(MODEMS, design.modem, "modem")
        usual_link = "kiss" if design.unattended else modem_type.default_link
        design = replace(design, link=design.link or usual_link)
        link_type: Any = choose(LINKS, str(design.link), "link")
        if link_type.own_modem and (design.modem != Design.modem or design.baud):
            raise ValueError(f"The {design.link} link uses no modem; leave out --modem and --baud")
        modem_type = link_type.own_modem or modem_type
        framed = "framing" in link_type.options
        if framed:
            design = replace(design, framing=design.framing or modem_type.default_framing)
        _refuse_unused_options(design, modem_type)
        modem = modem_for(design) if design.modes else modem_type(design)
        self.modem: Modem = modem if framed else with_scrambler(modem)
        self.link: Link = link_type(design, self.modem)
        self.sample_rate = self.modem.sample_rate
        self.design = replace(
            design,
            baud=None if link_type.own_modem else self.modem.baud,
            serial_baud=self._serial_baud(design),
            key_limit=self.link.key_limit,
        )
        pins = {**self.link.pins.signature.members, **self.modem.pins.signature.members}
        super().__init__(
            {
                "from_host": In(stream.Signature(8)),
                "to_host": Out(stream.Signature(8)),
                "audio_in": In(stream.Signature(self.modem.audio_in.payload.shape())),
                "audio_out": Out(stream.Signature(self.modem.audio_out.payload.shape())),
                **{name: In(1) for name in ("force_duplex", "serial_error", "overload")},
                **{name: Out(1) for name in ("ptt", "carrier", "congested", "idle", "working")},
                **{name: Out(16) for name in ("dropped", *self.link.counters)},
                **{name: self.link.signature.members[name] for name in self.link.outer_ports},
                "pins": Out(wiring.Signature(pins)),
            }
        )

    def _serial_baud(self, design: Design) -> int:
        needed = 10 * self.link.host_rate
        choices = (self.link.default_serial_baud, *_SERIAL_BAUDS)
        ample = next((baud for baud in choices if baud >= _SERIAL_HEADROOM * needed), choices[-1])
        baud = design.serial_baud or ample
        if baud < needed:
            raise ValueError(
                f"A serial port at {baud} baud cannot carry the {self.link.host_rate:.0f} bytes a "
                f"second that this design receives; use --serial-baud {max(ample, needed):.0f}"
            )
        return baud

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.link = link = self.link
        m.submodules.modem = modem = self.modem
        m.submodules.guard = guard = PttGuard(
            limit=round(link.key_limit * self.sample_rate), pause=_WATCHDOG_PAUSE * self.sample_rate
        )
        forward(m, link, self, link.outer_ports)
        forward_pins(m, link, self)
        forward_pins(m, modem, self)
        wiring.connect(m, wiring.flipped(self.from_host), link.from_host)
        wiring.connect(m, link.to_host, wiring.flipped(self.to_host))
        wiring.connect(m, link.line, modem.line)
        wiring.connect(m, wiring.flipped(self.audio_in), modem.audio_in)
        wiring.connect(m, self._transmit_audio(m, platform), wiring.flipped(self.audio_out))

        deaf = Signal()
        m.d.sync += deaf.eq(guard.ptt & ~link.duplex)
        with m.If(deaf):
            m.d.comb += [Value.cast(modem.audio_in.payload).eq(0), link.line.carrier.eq(0)]
        with m.If(guard.locked):
            m.d.comb += Value.cast(self.audio_out.payload).eq(0)

        unheard = self._channel_unheard(m)
        heard, samples = transfer(self.audio_in), channels_of(self.audio_in.payload)
        near_limit = Cat((sample[-5:] == 0b01111) | (sample[-5:] == 0b10000) for sample in samples)
        # Two boards differ in the noise that they hear, and in what their hosts say.
        noise = heard & samples[0][:8].xor()
        m.d.sync += [
            link.noise.eq(noise ^ (transfer(self.from_host) & self.from_host.payload.xor())),
            link.clipping.eq(((heard & near_limit.any()) | self.overload) & ~deaf),
            self.dropped.eq(self.dropped + link.dropped),
        ]
        m.d.comb += [
            guard.tick.eq(transfer(self.audio_out)),
            guard.request.eq(modem.line.sending),
            modem.cut.eq(guard.locked),
            link.tick.eq(transfer(modem.audio_out)),
            link.keyed.eq(guard.ptt | guard.locked | modem.line.sending | unheard),
            link.tripped.eq(guard.tripped),
            link.force_duplex.eq(self.force_duplex),
            link.serial_error.eq(self.serial_error),
            self.ptt.eq(guard.ptt),
            self.carrier.eq(link.line.carrier),
            self.congested.eq(link.congested),
            self.working.eq(link.working),
            self.idle.eq(link.idle & ~modem.line.sending & ~guard.ptt),
            *(getattr(self, name).eq(getattr(link, name)) for name in link.counters),
        ]
        return m

    def _channel_unheard(self, m: Module) -> Value:
        """High after a loop has ended, while carrier detect still knows nothing of the channel."""
        seconds = max(_LISTEN_SECONDS, _LISTEN_BITS / self.modem.baud)
        m.submodules.listen = listen = Timeout(round(seconds * self.sample_rate))
        was_looped = Signal()
        m.d.sync += was_looped.eq(self.force_duplex | (was_looped & ~listen.expired))
        m.d.comb += [listen.tick.eq(transfer(self.audio_out)), listen.restart.eq(self.force_duplex)]
        return was_looped & ~self.force_duplex

    def _transmit_audio(self, m: Module, platform: Platform | None) -> stream.Interface:
        if not self.link.sets_level:
            return self.modem.audio_out
        clocks = CLOCK_HZ / self.sample_rate
        multiplies = platform is None or getattr(platform, "has_multipliers", False)
        volume_type = MultipliedVolume if multiplies and self.modem.spares_a_multiplier else Volume
        m.submodules.volume = volume = volume_type(
            shape=self.audio_out.payload.shape(),
            bits_per_clock=next((bits for bits in (1, 2, 4) if 8 / bits + 2 <= clocks), 8),
        )
        wiring.connect(m, self.modem.audio_out, volume.i)
        m.d.comb += volume.level.eq(self.link.level)
        return volume.o


def _refuse_unused_options(design: Design, modem: type[Modem]) -> None:
    tables: dict[str, Mapping[str, type[Part]]] = {
        "host": HOSTS,
        "link": LINKS,
        "framing": FRAMINGS,
        "modem": MODEMS,
        "frontend": FRONTENDS,
    }
    parts = [LINKS[str(design.link)], modem, choose(FRONTENDS, design.frontend, "front end")]
    parts.append(HOSTS[design.host])
    if design.framing:
        parts.append(choose(FRAMINGS, design.framing, "framing"))
    for option in design.special_options():
        if not any(option in part.options for part in parts):
            users = [
                f"--{kind} {name}"
                for kind, table in tables.items()
                for name, part in table.items()
                if option in part.options
            ]
            raise ValueError(
                f"{design.flag(option)} would do nothing here; it goes with {' or '.join(users)}"
            )
