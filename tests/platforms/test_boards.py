"""Board files and pins, short of a build."""

import json
import os
import re
from dataclasses import replace
from itertools import product
from pathlib import Path

import pytest
from amaranth.back import rtlil

from gateware.design import Design
from gateware.errors import UserError
from gateware.frontends import FRONTENDS
from gateware.links import LINKS
from gateware.modems import MODEMS
from gateware.top import Top
from platforms import BOARDS, Pin, find_board
from platforms.board_top import BoardTop
from platforms.toolchain.tools import run_tool

EXAMPLE = Path(__file__).parents[2] / "docs/examples/my_board.py"

#: From Xilinx's UG230 and UG334, and the Trento design's own constraints.
KIT_SIGNALS = "spi_mosi spi_sck spi_miso adc_conv dac_cs_n dac_clr_n amp_cs_n amp_shdn serial_rx"
KIT_PINS = {
    "spartan3e": ("C9", "T4 U16 N10 P11 N8 P8 N7 P7 R7"),
    "spartan3an": ("E12", "AB14 AA20 D16 Y6 W7 AB13 W6 W15 W16"),
}


@pytest.mark.parametrize("frontend", FRONTENDS)
@pytest.mark.parametrize(
    "name", ["icebreaker", "icebreaker-bitsy", "icesugar", "upduino-v3", "icestick", "ulx3s"]
)
def test_every_front_end_has_its_own_pins(name, frontend):
    board = BOARDS[name]
    link = "serial" if name == "icesugar" else "bits"  # its one free Pmod serves for either
    top = Top(Design(link=link, modem="delay", frontend=frontend), clock_hz=board.clock_hz)
    places = [place for pin in BoardTop(top, board).placed.values() for place in pin.places]
    assert len(places) == len(set(places)) >= 7


@pytest.fixture(scope="module")
def pin_sets():
    """The inputs and outputs of every kind of design."""
    cores = [{"modem": "delay"}, {"modem": "delay", "link": "bits"}, {"modem": "external"}]
    designs = [
        Design(frontend=frontend, flow=flow, buffer=512, **core)
        for core, frontend, flow in product(cores, FRONTENDS, ("none", "rtscts"))
        if core["modem"] != "external" or frontend != "loopback"
    ]
    designs.append(Design(modem="msk", frontend="parallel", link="bits"))
    return [Top(design, clock_hz=12e6).pins.signature.members for design in designs]


@pytest.mark.parametrize("name", BOARDS)
def test_nothing_on_a_board_asserts_ptt_or_an_active_low_input(name, pin_sets):
    board, tried = BOARDS[name], 0
    for members in pin_sets:
        try:
            placed = replace(board, wired={}).place(members)
        except ValueError:  # the board has too few pins for this design
            continue
        tried += 1
        assert board.place(members) == placed
        for signal, pin in placed.items():
            if signal == "ptt" or (pin.invert and members[signal].flow.name == "In"):
                wired = board.wired.get(pin.package)
                assert not wired or wired.pulls == pin.invert, signal
    assert tried >= 3 and board.wired


@pytest.mark.parametrize(
    ("signal", "pin"),
    [
        ("bits_ptt", Pin("19", "PMOD2 pin 4", invert=True)),
        ("modem_carrier", Pin("20", "PMOD2 pin 9", invert=True)),
        ("ptt", Pin("18", "PMOD2 pin 10", invert=True)),
        ("ptt", Pin("37", "the green LED")),
    ],
)
def test_a_pin_that_the_board_would_assert_is_refused(signal, pin):
    board = replace(BOARDS["icebreaker"], pins={signal: pin})
    with pytest.raises(ValueError, match=f"{signal} would be asserted by"):
        board.place([signal])
    assert replace(board, wired={}).place([signal]) == {signal: pin}


def test_the_icebreakers_differ_only_in_rts_and_cts():
    old, new = BOARDS["icebreaker"].pins, BOARDS["icebreaker-v1.1a"].pins
    moved = {name: pin.package for name, pin in new.items() if pin != old[name]}
    assert moved == {"serial_rts_n": "19", "serial_cts_n": "18"}


def test_the_icesugars_pins_have_the_makers_names():
    # From src/common/io.pcf in the maker's repository.
    makers = {"P2_1": "46", "P2_10": "38", "P2_11": "43", "P2_12": "45", "P3_9": "23"}
    ours = {}
    for pin in BOARDS["icesugar"].pins.values():
        ours.update(zip(re.findall(r"maker's (\w+)", pin.label), pin.places, strict=False))
    assert makers.items() <= ours.items()


def test_the_ulx3s_pulls_up_the_esp32s_gpio0_on_every_revision():
    board = BOARDS["ulx3s"]
    top = Top(Design(link="audio", buffer=512), clock_hz=board.clock_hz)
    constraints = board.platform().prepare(BoardTop(top, board), "top").files["top.lpf"]
    for site in ("L2", "F1"):
        (port,) = re.findall(rf'COMP ("\w+") SITE "{site}"', constraints)
        assert re.search(rf"PORT {port}[^;]*PULLMODE=UP", constraints)


def test_a_boards_default_is_not_blamed_on_the_user(markspace):
    assert BOARDS["icestick"].defaults_beside({"link": "audio"}) == {"buffer": 2048}
    said = markspace("build", "--board", "icestick", "--modem", "g3ruh", status=1).stderr
    assert b"this board defaults to --link async" in said


def test_the_upduino_runs_on_its_crystal():
    assert BOARDS["upduino-v3"].platform().default_clk == "clk12"


def test_list_shows_every_choice_and_the_pins(markspace):
    said = markspace("list").stdout.decode()
    for name in (*LINKS, *MODEMS, *FRONTENDS, *BOARDS):
        assert f"\n  {name} " in said
    assert re.search(r"adc_in +4 +PMOD1A pin 1; reference on pin 7", said)


def test_a_board_file_of_ones_own(markspace):
    assert re.search(rb"ptt +48 ", markspace("list", "--board", EXAMPLE).stdout)
    board = find_board(str(EXAMPLE))
    top = Top(Design(**board.defaults), clock_hz=board.clock_hz)
    assert (board.name, top.design.link) == ("my_board", "kiss")
    assert BoardTop(top, board).placed["ptt"].package == "48"


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("x = 1", "must set BOARD"),
        ("x\0", "save it as UTF-8"),
        ("\n1 / 0", "line 2: ZeroDivision"),
        ("BOARD = (", "SyntaxError"),
    ],
)
def test_a_bad_board_file_gets_one_line(tmp_path, text, complaint):
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(UserError, match=complaint):
        find_board(str(tmp_path / "mine.py"))


@pytest.mark.parametrize("name", ["icestick", "upduino-v3", "spartan3e"])
def test_usb_is_refused_on_a_board_without_it(name):
    with pytest.raises(ValueError, match="no clock for --host usb; use --host uart"):
        BoardTop(Top(Design(host="usb", link="audio"), clock_hz=12e6), BOARDS[name])


@pytest.mark.parametrize(
    "name", ["icebreaker", "icebreaker-bitsy", "icesugar", "upduino-v3", "ulx3s"]
)
def test_the_radio_port_has_pins_beside_either_host_port(name):
    for host in {"uart", "usb" if "usb_dp" in BOARDS[name].pins else "uart"}:
        top = Top(Design(link="kiss", modem="delay", radio_port=True, host=host), clock_hz=12e6)
        assert BoardTop(top, BOARDS[name]).placed["rssi_in"].negative


def test_a_pin_that_the_board_lacks_is_refused():
    with pytest.raises(ValueError, match="has no pin for serial_rts_n"):
        BoardTop(Top(Design(modem="trento", flow="rtscts"), clock_hz=12e6), BOARDS["icesugar"])


@pytest.mark.parametrize("board", KIT_PINS)
def test_spartan_kits_get_sound_verilog_and_the_published_pins(markspace, tmp_path, board):
    command = ("build", "--board", board, "--modem", "trento", "--out", tmp_path)
    done = markspace(*command, env={"PATH": str(tmp_path), "HOME": str(Path.home())})
    assert b"ISE was not found" in done.stderr and (tmp_path / "build_top.sh").exists()
    placed = dict(re.findall(r'NET "(\w+)" LOC=(\w+)', (tmp_path / "top.ucf").read_text()))
    clock, pins = KIT_PINS[board]
    assert placed["clk50_0__io"] == clock
    assert [placed[f"pin_{name}_0__io"] for name in KIT_SIGNALS.split()] == pins.split()
    script = (
        "read_verilog -lib +/xilinx/cells_sim.v +/xilinx/cells_xtra.v; read_verilog top.v; "
        "hierarchy -check -top top; proc; flatten; opt_clean; check -assert; json -o top.json top"
    )
    run_tool("yosys", ["-q", "-p", script], folder=tmp_path)
    ports = json.loads((tmp_path / "top.json").read_text())["modules"]["top"]["ports"]
    assert set(ports) == set(placed)


@pytest.mark.parametrize(("score", "status"), [(0, 0), (17, 1)])
def test_ise_is_run_where_it_is_found(markspace, tmp_path, score, status):
    stand_ins = {"par": f"echo Timing Score: {score}", "bitgen": "echo bits > top.bin"}
    for tool in ("xst", "ngdbuild", "map", "par", "bitgen"):
        (tmp_path / tool).write_text(f"#!/bin/sh\n{stand_ins.get(tool, '')}\n")
        (tmp_path / tool).chmod(0o755)
    environment = {**os.environ, "PATH": f"{tmp_path}:{os.environ['PATH']}"}
    command = ("build", "--board", "spartan3e", "--link", "audio", "--out", tmp_path / "out")
    done = markspace(*command, env=environment, status=status)
    assert (
        (tmp_path / "out/top.bin").exists() == (b"timing missed" not in done.stderr) == (not score)
    )


@pytest.mark.parametrize(
    "options",
    [
        {"modem": "delay", "flow": "rtscts"},
        {"modem": "delay", "link": "bits", "frontend": "i2s"},
        {"modem": "external", "frontend": "ltc"},
        {"modem": "msk", "frontend": "parallel"},
    ],
)
def test_every_input_passes_two_flip_flops_first(tmp_path, options):
    top = Top(Design(buffer=512, **options), clock_hz=12e6)
    (tmp_path / "top.il").write_text(rtlil.convert(top, emit_src=False))
    script = "read_rtlil top.il; proc; flatten; opt_clean; write_json top.json"
    run_tool("yosys", ["-q", "-p", script], folder=tmp_path)
    module = json.loads((tmp_path / "top.json").read_text())["modules"]["top"]

    def readers(bit):
        return [
            cell
            for cell in module["cells"].values()
            for port, bits in cell["connections"].items()
            if bit in bits and cell["port_directions"][port] == "input"
        ]

    used = {
        name: port["bits"][0]
        for name, port in module["ports"].items()
        if name.startswith("pins") and port["direction"] == "input" and readers(port["bits"][0])
    }
    assert len(used) >= 4
    for name, bit in used.items():
        for _ in range(2):
            assert [cell["type"] for cell in readers(bit)] == ["$dff"], name
            (bit,) = readers(bit)[0]["connections"]["Q"]
