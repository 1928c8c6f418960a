"""Whatever drives the flash port, its pins never ask to change a byte outside two sectors."""

import pytest
from amaranth import Cat, ClockDomain, Const, Fragment, Module, Mux, Signal
from amaranth.hdl import Assert
from amaranth.hdl._ir import build_netlist

from gateware.design import Design
from gateware.drivers import flash
from gateware.multimode.images import image_designs
from gateware.top import Top
from platforms import BOARDS
from platforms.board_top import BoardTop
from tests.formal.prover import opened, verdict, with_bug

pytestmark = pytest.mark.formal

BASE = 0x100000
# From the W25Q data sheet: read status, wake, read and write enable change nothing in the array.
HARMLESS, PROGRAM, ERASE = (0x05, 0xAB, 0x03, 0x06), 0x02, 0x20


def harness(port, *, invariants=False):
    """A watcher that sees only the pins, as the chip does. The port may be reset at any time."""
    m = Module()
    m.domains.sync = sync = ClockDomain()
    m.domains.chip = chip = ClockDomain(reset_less=True)
    m.d.comb += chip.clk.eq(sync.clk)
    m.submodules.port, inside = opened(port)
    pins = port.pins
    heard, count, was_high = Signal(32), Signal(range(33)), Signal()
    rises = pins.flash_sck & ~was_high
    m.d.chip += was_high.eq(pins.flash_sck)
    with m.If(pins.flash_cs_n):
        m.d.chip += [heard.eq(0), count.eq(0)]
    with m.Elif(rises & (count < 32)):
        m.d.chip += [heard.eq(heard | (Cat(Const(0, 31), pins.flash_mosi) >> count))]
        m.d.chip += count.eq(count + 1)
    opcode, address = heard[24:], heard[:24]
    m.d.comb += [
        Assert((count < 8) | opcode.matches(*HARMLESS, PROGRAM, ERASE)),
        Assert((count < 32) | ((address >= BASE) & (address < BASE + 8192))),
    ]
    if invariants:
        place, sent, shifting = (inside[name] for name in ("place", "bits_sent", "shifting"))
        # What has been heard, and then what is still to come of this byte.
        rest = (port.received & Mux(shifting, 0xFF << sent, 0))[:8]
        whole = (heard | (Cat(Const(0, 24), rest) >> count))[:32]
        begun = (count + Mux(shifting, 8 - sent, 0))[:6]
        m.d.comb += [
            Assert(~rises | shifting),
            Assert(pins.flash_sck == rises),
            Assert(shifting | (sent == 0)),
            Assert((place <= 4) & (count <= 32) & (pins.flash_cs_n == (place == 0))),
            Assert(~pins.flash_cs_n | ~shifting),
        ]
        with m.If(~pins.flash_cs_n):
            m.d.comb += [
                Assert((heard << count)[:32] == 0),
                Assert((count == 32) | (begun == 8 * place)),
                Assert((count < 32) | (place == 4)),
                Assert(whole[24:].matches(*HARMLESS, PROGRAM, ERASE)),
                Assert((place < 2) | ((whole[:24] & ~0x1000) == BASE)),
            ]
    inputs = [port.i.valid, port.i.payload.as_value(), pins.flash_miso]
    return m, [sync.clk, sync.rst, *inputs]


def port_of(top):
    return top.core.link.switcher._keeper.store._port


def image(number):
    return Top(image_designs(Design(modes="all"))[number], clock_hz=12e6)


def test_holds_for_all_time(tmp_path):
    proof = harness(port_of(image(0)), invariants=True)
    assert verdict(*proof, tmp_path, mode="prove", depth=3) == "PASS"


@pytest.mark.parametrize(("number", "board"), list(enumerate(2 * ["icebreaker", "icesugar"])))
def test_in_each_image_only_that_port_drives_the_flash(number, board):
    top, board = image(number), BOARDS[board]
    port = port_of(top)
    assert (type(port), port.base) == (flash.FlashPort, BASE)
    netlist = build_netlist(Fragment.get(BoardTop(top, board), board.platform()), ports=())
    pads = {
        netlist.modules[cell.module_idx].name[-1]: cell.ports_i
        for cell in netlist.cells
        if getattr(cell, "type", None) == "SB_IO"
    }
    for name in ("flash_cs_n", "flash_sck", "flash_mosi"):
        assert pads[name]["D_OUT_0"] == netlist.signals[getattr(port.pins, name)]


@pytest.mark.parametrize(
    "bug",
    [("given[0] << 4", "given[:2] << 4"), ("0x20, 0x05, 0x05", "0x20, 0x05, 0xC7")],
    ids=["four sectors", "chip erase"],
)
def test_finds_a_planted_bug(bug, tmp_path):
    port = with_bug(flash, *bug).FlashPort(base=BASE)
    assert verdict(*harness(port), tmp_path, mode="bmc", depth=72) == "FAIL"
