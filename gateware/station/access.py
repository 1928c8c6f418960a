"""When to transmit: p-persistent access, as in the KISS paper of Chepponis and Karn."""

from fractions import Fraction

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..design import Design
from ..modems.base import Modem
from ..timing import Divider, Timeout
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
    begins later than `budget` seconds after `key`: the rest wait half a second, for the next
    transmission. None starts while `keyed` is high. `tick` pulses for each sample, and `unit` for
    each `TIME_UNIT`. The draws come from a register that every clock stirs with `noise`.
    """

    def __init__(self, *, sample_rate: int, budget: float) -> None:
        self._sample_rate = sample_rate
        self._budget_units = int(budget / TIME_UNIT)
        inputs = ("tick", "noise", "pending", "in_frame", "carrier", "duplex", "keyed")
        super().__init__(
            {
                "settings": In(ACCESS_SETTINGS),
                **{name: In(1) for name in inputs},
                **{name: Out(1) for name in ("key", "send", "unit")},
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.unit = unit = time_unit_divider(self._sample_rate)
        m.submodules.wait_unit = wait_unit = time_unit_divider(self._sample_rate)
        m.submodules.budget = budget = Timeout(self._budget_units)
        m.d.comb += [
            unit.tick.eq(self.tick),
            wait_unit.tick.eq(self.tick),
            self.unit.eq(unit.o),
            budget.tick.eq(unit.o),
        ]

        # x^23 + x^18 + 1, in the form that all zeros cannot stop.
        random = Signal(23)
        m.d.sync += random.eq(Cat(~(random[22] ^ random[17] ^ self.noise), random))
        lucky = Signal()
        m.d.sync += lucky.eq(random[:8] <= self.settings.persistence)

        left = Signal(8)
        waited = left == 0
        with m.If(wait_unit.o & ~waited):
            m.d.sync += left.eq(left - 1)

        def wait(units: Value, state: str) -> None:
            m.d.comb += wait_unit.restart.eq(1)
            m.d.sync += left.eq(units)
            m.next = state

        more = self.pending & ~budget.expired
        with m.FSM():
            with m.State("idle"):
                m.d.comb += budget.restart.eq(1)
                with m.If(self.pending & ~self.keyed & (self.duplex | ~self.carrier)):
                    with m.If(self.duplex | lucky):
                        wait(self.settings.delay, "delay")
                    with m.Else():
                        wait(self.settings.slot, "listen")
            with m.State("listen"):
                with m.If(waited):
                    m.next = "idle"
            with m.State("delay"):
                m.d.comb += self.key.eq(1)
                with m.If(waited):
                    m.next = "send"
            with m.State("send"):
                m.d.comb += [self.key.eq(1), self.send.eq(more)]
                with m.If(~more & ~self.in_frame):
                    wait(self.settings.tail, "tail")
            with m.State("tail"):
                m.d.comb += self.key.eq(1)
                with m.If(more):
                    m.next = "send"
                with m.Elif(waited):
                    m.next = "release"
            with m.State("release"):
                # The receiver was muted, and needs a slot to hear anyone who began meanwhile.
                listen = Mux(self.duplex, 0, self.settings.slot)
                with m.If(~self.keyed):
                    wait(Mux(budget.expired, _REST_UNITS, listen), "listen")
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
