"""`--modes`: which modes share an image, which boards take them, and the packed file."""

import json
import re
from math import ceil

import click
import pytest
from amaranth.hdl import Fragment, MemoryInstance, Shape

from gateware.core import Core
from gateware.design import Design
from gateware.modes import modes_in
from gateware.multimode.images import image_designs, images_of
from gateware.top import Top
from markspace.cli._modes import expand_modes
from platforms import BOARDS
from platforms.board_top import BoardTop
from platforms.toolchain import images
from platforms.toolchain.flow import RESOURCES
from platforms.toolchain.tools import ToolError


def test_the_ninotncs_modes_fill_four_images():
    numbers = [[mode.number for mode in image] for image in images_of("all")]
    assert numbers == [[6, 7], [0, 1, 2, 3, 4], [5, 8, 9, 10, 11], [12, 13, 14]]
    assert len(images_of("all, afsk1200-fx25, 34 35,36")) == 4
    assert expand_modes("8", {"modes": "6, ALL,6"})["modes"] == "bpsk300,afsk1200,all"


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"modes": "all,gfsk19200"}, "need 5 images.*; gfsk19200$"),
        ({"modes": ","}, "takes `all`, or a list"),
        ({"modes": "6,nope"}, "no mode 'nope'"),
        ({"modes": "6", "link": "serial"}, "makes a KISS TNC"),
        ({"modes": "6,8", "host": "usb"}, "drop off the bus"),
        ({"modes": "6", "baud": 300}, "has its own --baud"),
    ],
)
def test_what_cannot_work_is_refused(options, complaint):
    with pytest.raises((ValueError, click.UsageError), match=complaint):
        Core(Design(**expand_modes(None, options)))


@pytest.mark.parametrize(
    ("options", "repeats"),
    [
        ({}, True),
        ({"beacon": ">hello", "call": "N0CALL-1"}, False),
        ({"beacon": ">hello", "digipeater": True}, True),
        ({"buffer": 2048}, False),
        ({"host": "usb"}, False),
        ({"radio_port": True}, False),
    ],
)
def test_the_digipeater_is_there_unless_it_would_be_unwelcome(options, repeats):
    (image,) = image_designs(Design(modes="6,7", **options))
    assert image.digipeater == repeats


def test_the_version_holds_the_longest_list():
    names = ",".join(mode.name for mode in modes_in("all,32,33,34,35,36"))
    design = Design(modes=names, digipeater=True, call="N0CALL-10", beacon="x" * 256)
    text = Core(design).link._table.text.decode()
    assert modes_in(re.search(r"--modes (\S+) --digipeater --beacon ", text)[1]) == modes_in(names)


@pytest.mark.parametrize("name", BOARDS)
def test_a_board_takes_modes_or_says_why_not(name):
    reasons = {"upduino-v3": "shares its wires", "icebreaker-bitsy": "its bootloader"}
    if name in ("icebreaker", "icebreaker-v1.1a", "icesugar"):
        return BOARDS[name].require_warm_boot()
    with pytest.raises(ValueError, match=reasons.get(name, "needs an iCE40UP5K")):
        BOARDS[name].require_warm_boot()


def block_rams(fragment):
    """As Yosys maps them: each memory in the best one of the four shapes."""
    if isinstance(fragment, MemoryInstance):
        width, depth = Shape.cast(fragment._data.shape).width, fragment._data.depth
        return min(ceil(width / bits) * ceil(depth * bits / 4096) for bits in (2, 4, 8, 16))
    return sum(block_rams(inner) for inner, *_ in fragment.subfragments)


def test_the_fullest_image_has_the_block_ram_that_it_needs():
    """It has none to spare, and building all four is too slow for CI."""
    board, (*_, image) = BOARDS["icebreaker"], image_designs(Design(modes="all"))
    wired = BoardTop(Top(image, clock_hz=board.clock_hz), board)
    assert 20 < block_rams(Fragment.get(wired, board.platform())) <= 30


def images_in(packed):
    """Five entries of 32 bytes, for power-up and then each image (Lattice's TN-02001)."""
    starts = [int.from_bytes(packed[at + 9 : at + 12], "big") for at in range(0, 160, 32)]
    assert starts[0] == starts[1]
    return [packed[start:] for start in starts[1:]]


def test_images_are_packed_in_order_and_a_failure_leaves_no_file(monkeypatch, tmp_path):
    def build(design, board, folder):
        if design.modem == "qpsk":
            raise ToolError("the design does not fit: it needs 31 of 30 block RAMs; use a saw")
        folder.mkdir(exist_ok=True)
        (folder / "top.bin").write_text(design.modem)
        return {**dict.fromkeys(RESOURCES, design.image), "fmax_mhz": 20 - design.image}

    monkeypatch.setattr(images, "build", build)
    report = images.build_images(Design(modes="8,0"), BOARDS["icesugar"], tmp_path)
    first, second, *_ = images_in((tmp_path / "top.bin").read_bytes())
    assert (first[:4], second[:5]) == (b"bpsk", b"g3ruh")
    assert (report["logic_cells"], report["fmax_mhz"]) == (1, 19)
    assert [image["modes"] for image in report["images"]] == [["bpsk300"], ["gfsk9600"]]
    with pytest.raises(ToolError, match=r"image for qpsk600: .* block RAMs; leave out"):
        images.build_images(Design(modes="0,9"), BOARDS["icesugar"], tmp_path)
    assert not (tmp_path / "top.bin").exists()


@pytest.mark.images
def test_all_modes_make_one_file_and_a_second_flash_builds_nothing(built, markspace, tmp_path):
    folder, report = built("icebreaker", "--modes all")
    packed = (folder / "top.bin").read_bytes()
    assert len(packed) < 0x70000 and len(report["modes"]) == 15
    for number, (held, image) in enumerate(zip(images_in(packed), report["images"], strict=True)):
        assert held.startswith((folder / f"image{number}/top.bin").read_bytes())
        assert image["logic_cells"] <= 4700 and image["fmax_mhz"] >= 12
        routed = json.loads((folder / f"image{number}/routed.json").read_text())
        cells = routed["modules"]["top"]["cells"]
        assert [cell["type"] for cell in cells.values()].count("SB_WARMBOOT") == 1
        (kept,) = (
            cell
            for name, cell in cells.items()
            if "sequencer.ram.bank0" in name and "SPRAM" in cell["type"]
        )
        assert kept["attributes"]["NEXTPNR_BEL"] == "X0/Y0/spram_1"

    (tmp_path / "iceprog").write_text(f'#!/bin/sh\necho "$@" > {tmp_path}/arguments\n')
    (tmp_path / "iceprog").chmod(0o755)
    options = ("--board", "icebreaker", "--modes", "all", "--out", folder)
    said = markspace("flash", *options, env={"PATH": str(tmp_path)}).stderr
    assert len(re.findall(rb"Image \d of 4: .*\nNothing has changed", said)) == 4
    # With no option, iceprog erases only the blocks that it writes, so saved settings stay.
    assert (tmp_path / "arguments").read_text() == f"{folder / 'top.bin'}\n"
    assert (folder / "top.bin").read_bytes() == packed
