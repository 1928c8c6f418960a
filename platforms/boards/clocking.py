"""A 12 MHz domain for boards whose oscillator is something else, and 48 MHz for USB.

Every modem's sample rate divides 12 MHz, and it is the clock at which designs are simulated.
"""

from fractions import Fraction
from typing import Any

from amaranth import ClockDomain, Instance, Module, Signal, Value
from amaranth.lib import io
from amaranth.lib.cdc import ResetSynchronizer

from gateware.hosts.usb.line import SAMPLE_HZ
from gateware.timing import CLOCK_HZ

__all__ = ["Ecp5Clock", "Ice40UsbClocks", "Spartan3Clock"]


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


class _UsbClocks:
    """A platform mix-in that can make the 48 MHz of `--host usb`, and `sync` with it."""

    def _synthesise_both(self, m: Module, port: io.PortLike, sync: Signal, usb: Signal) -> Signal:
        """Drive both clocks from the oscillator's `port`. Returns what says they are steady."""
        raise NotImplementedError

    def make_usb_domains(self: Any, m: Module) -> None:
        m.domains.sync = sync = ClockDomain()
        m.domains.usb = usb = ClockDomain(reset_less=True)  # an idle bus puts it right
        port = self.request(self.default_clk, dir="-")
        m.submodules.reset = ResetSynchronizer(~self._synthesise_both(m, port, sync.clk, usb.clk))


class Ice40UsbClocks(_UsbClocks):
    """From 12 MHz on the PLL's own pad, which it passes on: 768 MHz, divided by 16."""

    def _synthesise_both(self, m: Module, port: io.PortLike, sync: Signal, usb: Signal) -> Signal:
        locked = Signal()
        m.submodules.pll = Instance(
            "SB_PLL40_2_PAD",
            p_FEEDBACK_PATH="SIMPLE",
            p_DIVR=0,
            p_DIVF=63,
            p_DIVQ=4,
            p_FILTER_RANGE=1,
            p_PLLOUT_SELECT_PORTB="GENCLK",
            i_PACKAGEPIN=port.io,
            i_RESETB=1,
            i_BYPASS=0,
            o_PLLOUTGLOBALA=sync,
            o_PLLOUTGLOBALB=usb,
            o_LOCK=locked,
        )
        # nextpnr works out the frequency of every PLL output but this one.
        self.add_clock_constraint(usb, SAMPLE_HZ)  # type: ignore[attr-defined]
        return locked


class Ecp5Clock(_SynthesisedClock, _UsbClocks):
    """From 25 MHz: a PLL at 600 MHz, or with USB at 480 MHz, divided down."""

    def _synthesise(self, m: Module, source: Value, clock: Signal, locked: Signal) -> None:
        m.submodules.pll = _ecp5_pll(source, locked, 600, CLKOS=(clock, CLOCK_HZ))

    def _synthesise_both(self, m: Module, port: io.PortLike, sync: Signal, usb: Signal) -> Signal:
        m.submodules.oscillator = oscillator = io.Buffer("i", port)
        locked = Signal()
        m.submodules.pll = _ecp5_pll(
            oscillator.i, locked, 480, CLKOS=(sync, CLOCK_HZ), CLKOS2=(usb, SAMPLE_HZ)
        )
        return locked


def _ecp5_pll(
    source: Value, locked: Signal, vco_mhz: int, **clocks: tuple[Signal, float]
) -> Instance:
    """`clocks` has a signal and its frequency for each output but CLKOP, which is fed back."""
    feedback, feedback_mhz = Signal(), vco_mhz // 24
    ratio = Fraction(feedback_mhz, 25)
    outputs: dict[str, Any] = {}
    for name, (clock, hz) in {"CLKOP": (feedback, feedback_mhz * 1e6), **clocks}.items():
        outputs |= {
            f"a_FREQUENCY_PIN_{name}": f"{hz / 1e6:g}",
            f"p_{name}_ENABLE": "ENABLED",
            f"p_{name}_DIV": round(vco_mhz * 1e6 / hz),
            f"p_{name}_CPHASE": min(11, round(vco_mhz * 1e6 / hz) - 1),
            f"o_{name}": clock,
        }
    return Instance(
        "EHXPLLL",
        a_FREQUENCY_PIN_CLKI="25",
        a_ICP_CURRENT="12",
        a_LPF_RESISTOR="8",
        a_MFG_ENABLE_FILTEROPAMP="1",
        a_MFG_GMCREF_SEL="2",
        p_FEEDBK_PATH="CLKOP",
        p_CLKI_DIV=ratio.denominator,
        p_CLKFB_DIV=ratio.numerator,
        i_CLKI=source,
        i_CLKFB=feedback,
        i_RST=0,
        i_STDBY=0,
        o_LOCK=locked,
        **outputs,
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
