"""The iCE40, as nextpnr packed and placed it, on Yosys's cell models."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

from .cells import (
    Bit,
    Cell,
    Netlist,
    cell,
    edited,
    lookup_table,
    number,
    unused_nets,
    with_buses,
    yosys_file,
)

__all__: list[str] = []

NETLIST = "routed.json"
SOURCE_PASSES = "chtype -map SB_GB_IO SB_IO"
PAD = ("SB_IO", "PACKAGE_PIN")
REGISTERS = {"SB_DFF": "Q", "SB_MAC16": "O"}

_RAM_ASLEEP = 36  # clocks: an iCE40's block RAM reads zero for its first 3 us
_GLOBAL = "GLOBAL_BUFFER_OUTPUT"
# A pad's or a PLL's own global buffer is joined to it by nothing but its name.
_OWN_BUFFERS = {"io": _GLOBAL, "pllout_a": "PLLOUT_A_GLOBAL", "pllout_b": "PLLOUT_B_GLOBAL"}
_MAJORITY = 0b11101000
_NOISE = "(32'(%s) * 32'h9e3779b1 + 32'h7f4a7c15) ** 2 >> 13"
_HIGH_IF_OPEN = ("CE", "CEN", "CLOCK_ENABLE", "RCLKE", "WCLKE")
_BLOCKS = {
    "ICESTORM_DSP": "SB_MAC16",
    "ICESTORM_RAM": "SB_RAM40_4K",
    "ICESTORM_SPRAM": "SB_SPRAM256KA",
}
_OUTPUT_BUSES = {"O", "RDATA", "DATAOUT"}

# Verilator has no floating wires. The rest add what Yosys's models leave out or leave unknown.
_EDITS = (
    ("SB_IO", " || CLOCK_ENABLE === 1'bz", ""),
    ("SB_IO", "inout  PACKAGE_PIN", f"input OUTSIDE, output PACKAGE_PIN, DRIVING, {_GLOBAL}"),
    (
        "SB_IO",
        "if (PIN_TYPE[5:4] == 2'b01) assign PACKAGE_PIN = dout;",
        "assign DRIVING = PIN_TYPE[5] ? (PIN_TYPE[4] ? outena_q : OUTPUT_ENABLE) : PIN_TYPE[4];"
        "assign PACKAGE_PIN = DRIVING ? dout : OUTSIDE, GLOBAL_BUFFER_OUTPUT = OUTSIDE;",
    ),
    ("SB_IO", "if (PIN_TYPE[5:4] ==", "// "),
    (
        "SB_RAM40_4K",
        "integer i;",
        f"integer i, age = 0; always @(posedge RCLK) if (age < {_RAM_ASLEEP}) age <= age + 1;",
    ),
    ("SB_RAM40_4K", "RDATA_I <= memory", f"RDATA_I <= age < {_RAM_ASLEEP} ? 0 : memory"),
    # The noise is the same in every copy, or source and netlist would take different times over it.
    (
        "SB_SPRAM256KA",
        "integer i;",
        f"integer i; initial foreach (mem[j]) mem[j] = {_NOISE % 'j'};",
    ),
    ("SB_SPRAM256KA", "DATAOUT <= 16'bx", f"DATAOUT <= {_NOISE % '{DATAOUT, ADDRESS}'}"),
)


def models() -> str:
    return "`define NO_ICE40_DEFAULT_ASSIGNMENTS\n" + edited(
        yosys_file("ice40/cells_sim.v"), _EDITS
    )


def output_enable(pad: Cell) -> Bit:
    mode = number(pad, "PIN_TYPE") >> 4
    return pad["connections"]["OUTPUT_ENABLE"][0] if mode > 1 else str(mode)


def pll_outputs(cell: Cell, clock_hz: Fraction) -> dict[Bit, Fraction] | None:
    """Only the PLL that passes its pin on as port A, which must then be the design's clock."""
    if cell["type"] not in ("SB_PLL40_2_PAD", "ICESTORM_PLL"):
        return None
    fast = clock_hz * (number(cell, "DIVF") + 1) / (number(cell, "DIVR") + 1)
    ports = {"A": clock_hz, "B": fast / 2 ** number(cell, "DIVQ")}
    return {
        bit: ports[name.removesuffix("_GLOBAL")[-1]]
        for name, bits in cell["connections"].items()
        if name.startswith("PLLOUT")
        for bit in bits
    }


def plain_cells(netlist: Netlist) -> Iterator[Cell]:
    spare, cells = unused_nets(netlist), netlist["cells"]
    constants = _constants(cells.values())
    for name, each in cells.items():
        ports = {
            port: [constants.get(bit, bit) for bit in bits] if port != "O" else bits
            for port, bits in each["connections"].items()
        }
        ports |= {port: ["1"] for port in _HIGH_IF_OPEN if ports.get(port) == []}
        for suffix, port in _OWN_BUFFERS.items():
            if buffer := cells.get(f"$gbuf_{name.removesuffix('_PLL')}_{suffix}"):
                ports[port] = buffer["connections"][_GLOBAL]
        each = {**each, "connections": ports}
        if each["type"] == "ICESTORM_LC":
            yield from _logic_cell(each, spare)
        elif each["type"] in _BLOCKS:
            yield _block(each, spare)
        elif ports.get("USER_SIGNAL_TO_GLOBAL_BUFFER") != []:  # else one of `_OWN_BUFFERS`
            yield each


def _constants(cells: Iterable[Cell]) -> dict[Bit, Bit]:
    """The nets of the logic cells that nextpnr adds to make ones and zeros."""
    return {
        bit: str(number(each, "LUT_INIT") & 1)
        for each in cells
        if each["type"] == "ICESTORM_LC" and not number(each, "DFF_ENABLE")
        if not any(each["connections"][f"I{index}"] for index in range(4))
        for bit in each["connections"]["O"]
    }


def _logic_cell(packed: Cell, spare: Iterator[int]) -> Iterator[Cell]:
    """Yosys's model of the whole cell would give each flip-flop a clock of its own to test."""
    ports = packed["connections"]
    inputs = [(ports[f"I{index}"] or ["0"])[0] for index in range(4)]
    registered = number(packed, "DFF_ENABLE")
    looked_up = [next(spare)] if registered else ports["O"]
    for output in filter(None, (looked_up, ports["LO"])):
        yield lookup_table(number(packed, "LUT_INIT"), inputs, output)
    if number(packed, "CARRY_ENABLE") and ports["COUT"]:
        given = [str(number(packed, "CIN_SET"))] if number(packed, "CIN_CONST") else ports["CIN"]
        yield lookup_table(_MAJORITY, [*inputs[1:3], *(given or ["0"])], ports["COUT"])
    if registered:
        edge = "N" if number(packed, "NEG_CLK") else ""
        timing = "" if number(packed, "ASYNC_SR") else "S"
        action = "S" if number(packed, "SET_NORESET") else "R"
        wires = {"C": ports["CLK"], "E": ports["CEN"], action: ports["SR"] or ["0"]}
        yield cell(f"SB_DFF{edge}E{timing}{action}", None, D=looked_up, Q=ports["O"], **wires)


def _block(packed: Cell, spare: Iterator[int]) -> Cell:
    ports = with_buses(packed, r"(\w+)_(\d+)")
    for name in _OUTPUT_BUSES & ports.keys():
        ports[name] = [next(spare) if bit == "0" else bit for bit in ports[name]]
    parameters = dict(packed["parameters"])
    read, write = ("1" in parameters.pop(f"NEG_CLK_{side}", "0") for side in "RW")
    assert not read and not write, "a block RAM on the falling edge"
    return cell(_BLOCKS[packed["type"]], parameters, **ports)
