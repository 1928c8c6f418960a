"""When to transmit: p-persistent access, as in the KISS paper of Chepponis and Karn."""

from fractions import Fraction

from amaranth import Cat, Module, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..design import Design
from ..modems.base import Modem
from ..timing import Divider, count_down, reached
from .entries import Setting
from .key_limit import key_limit_for

__all__ = ["ACCESS_SETTINGS", "TIME_UNIT", "ChannelAccess", "time_unit_divider"]

TIME_UNIT = 0.01  # seconds

#: Times are in `TIME_UNIT`s. A free slot is taken with a chance of `(persistence + 1) / 256`.
ACCESS_SETTINGS = data.StructLayout({"delay": 8, "persistence": 8, "slot": 8, "tail": 8})

_REST_UNITS = 50


def default_settings(design: Design) -> dict[str, int]:
    """The `ACCESS_SETTINGS` that hold until a host changes them."""
    return {"delay": round(design.tx_delay / TIME_UNIT), "persistence": 63, "slot": 10, "tail": 2}


def time_unit_divider(sample_rate: int) -> Divider:
    """Turns a tick for each sample into one for each `TIME_UNIT`."""
    return Divider(Fraction(round(sample_rate * TIME_UNIT)))


class ChannelAccess(wiring.Component):
    """Raise `key` for a transmission when a frame is `pending`, and `send` while frames may begin.

    Unless `duplex` is high it first waits for `carrier` to be low and for a lucky slot. `send`
    follows `key` by the delay. The tail starts when nothing is pending or `in_frame`. No frame
    begins later than `budget` seconds after `key`, unless `overtime` is high: the rest wait half a
    second, for the next transmission. None starts while `keyed` is high. `tick` pulses for each
    sample, and `unit` for each `TIME_UNIT`. The draws come from a register that `noise` stirs.

    It reads one of the `settings` at a time, so they may come from a memory: while `asking` is
    high it waits for `known`, and then reads the one whose number is `wanted`.
    """

    def __init__(self, *, sample_rate: int, budget: float) -> None:
        self._sample_rate = sample_rate
        self._budget_units = int(budget / TIME_UNIT)
        inputs = ("tick", "noise", "pending", "in_frame", "carrier", "duplex", "keyed", "overtime")
        super().__init__(
            {
                "settings": In(ACCESS_SETTINGS),
                "known": In(1, init=1),
                "wanted": Out(range(Setting.TAIL + 1)),
                **{name: In(1) for name in inputs},
                **{name: Out(1) for name in ("key", "send", "unit", "asking")},
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.unit = unit = time_unit_divider(self._sample_rate)
        m.submodules.wait_unit = wait_unit = time_unit_divider(self._sample_rate)
        loading, left, setting = Signal(), Signal(8), Signal(8)
        m.d.comb += [
            unit.tick.eq(self.tick),
            self.unit.eq(unit.o),
            wait_unit.tick.eq(self.tick),
            wait_unit.restart.eq(loading),
        ]

        # x^15 + x^14 + 1, with `noise` mixed in. From all zeros, noise alone would not move it.
        random = Signal(15, init=1)
        with m.If(self.tick | self.noise | self.asking):
            m.d.sync += random.eq(Cat(~(random[14] ^ random[13] ^ self.noise), random))

        waited = ~loading & (left == 0)
        with m.If(loading | wait_unit.o):
            m.d.sync += left.eq(count_down(left, load=loading, value=setting))
        with m.If(self.known):
            m.d.sync += loading.eq(0)

        def wait_in(state: str) -> None:
            m.d.sync += loading.eq(1)
            m.next = state

        def read(name: str, *, when: Value = loading) -> None:
            m.d.comb += [
                self.asking.eq(when),
                self.wanted.eq(Setting[name.upper()]),
                setting.eq(self.settings[name]),
            ]

        # One counter times the budget, and then the rest.
        elapsed = Signal(range(max(self._budget_units, _REST_UNITS + 1) + 1))
        spent = reached(elapsed, self._budget_units)
        with m.If(self.unit & ~spent):
            m.d.sync += elapsed.eq(elapsed + 1)

        more = self.pending & (~spent | self.overtime)
        with m.FSM():
            with m.State("idle"):
                m.d.sync += elapsed.eq(0)
                read("persistence", when=self.pending & ~self.keyed & (self.duplex | ~self.carrier))
                with m.If(self.asking & self.known):
                    with m.If(self.duplex | (random[:8] <= self.settings.persistence)):
                        wait_in("delay")
                    with m.Else():
                        wait_in("listen")
            with m.State("listen"):
                read("slot")
                with m.If(waited):
                    m.next = "idle"
            with m.State("delay"):
                read("delay")
                m.d.comb += self.key.eq(1)
                with m.If(waited):
                    m.next = "send"
            with m.State("send"):
                m.d.comb += [self.key.eq(1), self.send.eq(more)]
                with m.If(~more & ~self.in_frame):
                    wait_in("tail")
            with m.State("tail"):
                read("tail")
                m.d.comb += self.key.eq(1)
                with m.If(more):
                    m.next = "send"
                with m.Elif(waited):
                    m.next = "release"
            with m.State("release"), m.If(~self.keyed):
                with m.If(spent):
                    m.d.sync += elapsed.eq(0)
                    m.next = "rest"
                with m.Elif(self.duplex):
                    m.next = "idle"
                with m.Else():
                    # The receiver was muted, and needs a slot to hear anyone who began meanwhile.
                    wait_in("listen")
            with m.State("rest"):
                with m.If(self.unit):
                    m.d.sync += elapsed.eq(elapsed + 1)
                with m.If(reached(elapsed, _REST_UNITS + 1)):
                    m.next = "idle"
        return m


def access_for(
    design: Design,
    modem: Modem,
    *,
    max_frame: int,
    frame_bits: float,
    max_delay: int,
    max_tail: int,
) -> tuple[float, ChannelAccess]:
    """The watchdog's limit, and a `ChannelAccess` that never reaches it.

    That holds for frames of up to `frame_bits`, and a delay and tail of up to so many `TIME_UNIT`s.
    """
    ending = frame_bits / modem.baud + (max_tail + 3) * TIME_UNIT
    key_limit = key_limit_for(
        design,
        seconds=(max_delay + 3) * TIME_UNIT + 32 / modem.baud + ending,
        what=f"One {max_frame}-byte frame with its delay and tail",
    )
    return key_limit, ChannelAccess(sample_rate=modem.sample_rate, budget=key_limit - ending)
