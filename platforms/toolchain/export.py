"""A design's core as one Verilog module, for use in another design."""

import re
import textwrap

from amaranth import Module, Signal, Value
from amaranth.back import rtlil
from amaranth.lib import wiring

import gateware
from gateware.core import Core
from gateware.design import Design

from .nextpnr import DEFINE_RAM
from .verilog import to_verilog

__all__ = ["export_core"]

# `setundef` gives the memories' output registers the initial value that Amaranth's simulator does.
_PASSES = (
    "hierarchy -auto-top; proc -norom; flatten -noscopeinfo; memory_collect; "
    "setundef -zero -params; opt_clean -purge"
)

_PREFACE = """\
markspace {version} export {options}

One clock, clk, of 12 MHz or more; rst is synchronous and active high. Registers and memories have
initial values, so rst may be tied low. A stream moves its payload at each rising edge at which
valid and ready are both high.

  from_host, to_host    the bytes of the link's serial protocol
  audio_in, audio_out   signed 16-bit samples, {rate} a second; a pair has I in the low half.
                        Taking audio_out is the core's only measure of time, so never pause it.
  ptt, carrier          key the radio; carrier detect
  congested             the queue is filling: ask the host to pause
  dropped               counts what was lost, and wraps
  idle                  all that the host gave has gone out
  force_duplex          high if the audio is looped back; else tie it low
  serial_error          pulse it for a bad character from the host, or tie it low
  overload              high while your converter is out of range, or tie it low

For an iCE40:

- Block RAM reads zero for its first 3 us, so hold rst high until then.
- Yosys 0.71's plain synth_ice40 corrupts this module's tables, and gives no warning. Use these
  commands in its place, with your own top module, and without -dsp for an LP or HX part:

    synth_ice40 -dsp -top {name} -run :map_ram
{define_ram}
    synth_ice40 -dsp -run map_ram:
"""


def export_core(design: Design, *, name: str = "markspace") -> str:
    """The module `name`. A port is named for its path in `Core`, as in `from_host_valid`."""
    if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
        raise ValueError(f"{name!r} cannot name a module; use letters, digits and underscores")
    core = Core(design)
    m = Module()
    m.submodules.core = core
    ports = []
    for path, member, value in core.signature.flatten(core):
        inner = Value.cast(value)
        ports.append(port := Signal(inner.shape(), name="_".join(map(str, path))))
        m.d.comb += inner.eq(port) if member.flow == wiring.In else port.eq(inner)
    netlist = rtlil.convert(m, name=name, ports=ports, emit_src=False)
    preface = _PREFACE.format(
        version=gateware.__version__,
        options=core.design.describe(),
        rate=core.sample_rate,
        name=name,
        define_ram=textwrap.indent(DEFINE_RAM, "    "),
    )
    return textwrap.indent(preface, "// ") + to_verilog(netlist, _PASSES, options="-noattr")
