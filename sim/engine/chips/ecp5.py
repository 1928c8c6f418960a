"""The ECP5, as Yosys synthesised it."""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from .cells import Bit, Cell, Netlist, cell, edited, lookup_table, number, with_buses, yosys_file

__all__: list[str] = []

NETLIST = "top.json"
SOURCE_PASSES = "techmap -map +/lattice/cells_io.vh t:IB t:OB t:OBZ t:BB"
PAD = ("TRELLIS_IO", "B")
REGISTERS = {"TRELLIS_FF": "Q"}

_NUMBERED = r"([A-Z]+)(\d+)"
_EDITS = (
    ("TRELLIS_IO", "module ", "module unused_"),  # ecp5.v has another
    ("TRELLIS_FF", "initial Q = srval", 'initial Q = REGSET == "SET"'),  # srval is not yet set
)


def models() -> str:
    common = edited(yosys_file("lattice/common_sim.vh").replace("`include", "// "), _EDITS)
    ours = Path(__file__).with_suffix(".v").read_text()
    return common + yosys_file("lattice/ccu2c_sim.vh") + ours


def output_enable(pad: Cell) -> Bit:
    (floating,) = pad["connections"].get("T", ["0"])
    if pad["parameters"]["DIR"] == "INPUT" or floating == "1":
        return "0"
    return "1" if floating == "0" else floating


def pll_outputs(cell: Cell, clock_hz: Fraction) -> dict[Bit, Fraction] | None:
    """Only a PLL whose CLKOP is its feedback and nothing else."""
    if cell["type"] != "EHXPLLL":
        return None
    oscillator = Fraction(cell["attributes"]["FREQUENCY_PIN_CLKI"].strip()) * 1_000_000
    feedback = oscillator * number(cell, "CLKFB_DIV") / number(cell, "CLKI_DIV")
    return {
        bit: feedback * number(cell, "CLKOP_DIV") / number(cell, f"{name}_DIV")
        for name, bits in cell["connections"].items()
        if name.startswith("CLKOS")
        for bit in bits
    }


def plain_cells(netlist: Netlist) -> Iterator[Cell]:
    for each in netlist["cells"].values():
        ports, parameters = each["connections"], dict(each["parameters"])
        match each["type"]:
            case "LUT4":
                inputs = [ports[name][0] for name in "ABCD"]
                yield lookup_table(number(each, "INIT"), inputs, ports["Z"])
            case "DP16KD":
                rows = sorted((name for name in parameters if "INITVAL" in name), reverse=True)
                parameters["INIT"] = "".join(parameters.pop(name).zfill(320) for name in rows)
                yield cell("DP16KD", parameters, **with_buses(each, _NUMBERED))
            case "MULT18X18D":
                yield cell("MULT18X18D", parameters, **with_buses(each, _NUMBERED))
            case _:
                yield each
