"""The write-only SPI port that Linear Technology's DAC and preamplifier share."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from .rules import ChipModel

__all__ = ["SpiRegisterModel"]


class SpiRegisterModel(ChipModel):
    """Takes `mosi` as `sck` rises while `cs_n` is low, and acts when `cs_n` rises."""

    def __init__(
        self,
        members: dict[str, wiring.Member],
        *,
        clock_hz: float,
        lengths: tuple[int, ...],
        half_period: float,
        setup: float,
        rules: dict[str, str],
    ) -> None:
        self._lengths, self._half_period, self._setup = lengths, half_period, setup
        super().__init__(
            {"cs_n": In(1, init=1), "sck": In(1), "mosi": In(1), **members},
            clock_hz=clock_hz,
            rules={
                "pace": "SCK is high or low for too short a time",
                "setup": "data or CS changes too close to a rising SCK",
                "select": "CS changes while SCK is high",
                "length": "a word has the wrong number of bits",
                **rules,
            },
        )

    def receive(self, m: Module) -> tuple[Signal, Value]:
        """The latest bits, and a strobe for when they are a whole word."""
        rose, fell = self.edges(m, self.sck)
        released, selected = self.edges(m, self.cs_n, idle=1)
        changed = Cat(self.edges(m, self.mosi)).any() | selected
        word, count = Signal(max(self._lengths)), Signal(8)
        with m.If(self.cs_n):
            m.d.sync += count.eq(0)
        with m.Elif(rose):
            m.d.sync += [word.eq(Cat(self.mosi, word)), count.eq(count + 1)]
        hurried = self.within(m, rose | fell, self._half_period)
        unsettled = changed | self.within(m, changed, self._setup)
        self.forbid(m, "pace", ~self.cs_n & (rose | fell) & hurried)
        self.forbid(m, "setup", ~self.cs_n & rose & unsettled)
        self.forbid(m, "select", (released | selected) & self.sck)
        self.forbid(m, "length", released & ~count.matches(*self._lengths))
        return word, released
