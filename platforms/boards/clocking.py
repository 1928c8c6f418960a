"""A 12 MHz domain for boards whose oscillator is something else.

Every modem's sample rate divides 12 MHz, and it is the clock at which designs are simulated.
"""

from amaranth import ClockDomain, Instance, Module, Signal, Value
from amaranth.lib import io
from amaranth.lib.cdc import ResetSynchronizer

from gateware.timing import CLOCK_HZ

__all__ = ["Ecp5Clock", "Spartan3Clock"]


class _SynthesisedClock:
    """A platform mix-in that makes `sync` from the default clock, in reset until it is steady."""

    sync_frequency = CLOCK_HZ

    def _synthesise(self, m: Module, source: Value, clock: Signal, locked: Signal) -> None:
        raise NotImplementedError

    def create_missing_domain(self, name: str) -> Module | None:
        if name != "sync":
            return None
        m = Module()
        port = self.request(self.default_clk, dir="-")  # type: ignore[attr-defined]
        m.submodules.oscillator = oscillator = io.Buffer("i", port)
        m.domains.sync = domain = ClockDomain()
        locked = Signal()
        self._synthesise(m, oscillator.i, domain.clk, locked)
        m.submodules.reset = ResetSynchronizer(~locked)
        return m


class Ecp5Clock(_SynthesisedClock):
    """From 25 MHz: a PLL at 600 MHz, divided by 50."""

    def _synthesise(self, m: Module, source: Value, clock: Signal, locked: Signal) -> None:
        feedback = Signal()
        m.submodules.pll = Instance(
            "EHXPLLL",
            a_FREQUENCY_PIN_CLKI="25",
            a_FREQUENCY_PIN_CLKOP="25",
            a_FREQUENCY_PIN_CLKOS="12",
            a_ICP_CURRENT="12",
            a_LPF_RESISTOR="8",
            a_MFG_ENABLE_FILTEROPAMP="1",
            a_MFG_GMCREF_SEL="2",
            p_FEEDBK_PATH="CLKOP",
            p_CLKI_DIV=1,
            p_CLKFB_DIV=1,
            p_CLKOP_ENABLE="ENABLED",
            p_CLKOP_DIV=24,
            p_CLKOP_CPHASE=11,
            p_CLKOS_ENABLE="ENABLED",
            p_CLKOS_DIV=50,
            p_CLKOS_CPHASE=11,
            i_CLKI=source,
            i_CLKFB=feedback,
            i_RST=0,
            i_STDBY=0,
            o_CLKOP=feedback,
            o_CLKOS=clock,
            o_LOCK=locked,
        )


class Spartan3Clock(_SynthesisedClock):
    """From 50 MHz: a digital clock manager's 6/25."""

    def _synthesise(self, m: Module, source: Value, clock: Signal, locked: Signal) -> None:
        unbuffered = Signal()
        m.submodules.dcm = Instance(
            "DCM_SP",
            p_CLKIN_PERIOD=20.0,
            p_CLK_FEEDBACK="NONE",
            p_CLKFX_MULTIPLY=6,
            p_CLKFX_DIVIDE=25,
            i_CLKIN=source,
            i_RST=0,
            i_PSEN=0,
            o_CLKFX=unbuffered,
            o_LOCKED=locked,
        )
        m.submodules.buffer = Instance("BUFG", i_I=unbuffered, o_O=clock)
