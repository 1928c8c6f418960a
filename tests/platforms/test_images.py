"""`--modes`: which modes share an image, which boards take them, and the packed file."""

import json
import re

import click
import pytest

from gateware.core import Core
from gateware.design import Design
from gateware.modes import modes_in
from gateware.multimode.images import image_designs, images_of
from markspace.cli._modes import expand_modes
from platforms import BOARDS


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


@pytest.mark.slow
def test_all_modes_make_one_file_that_the_fpga_can_boot_from(built, markspace):
    folder, report = built("icebreaker", "--modes all")
    packed = (folder / "top.bin").read_bytes()
    assert len(packed) < 0x70000 and len(report["modes"]) == 15
    # Five entries of 32 bytes, for power-up and then each image (Lattice's TN-02001).
    starts = [int.from_bytes(packed[at + 9 : at + 12], "big") for at in range(0, 160, 32)]
    assert starts[0] == starts[1]
    for number, (start, image) in enumerate(zip(starts[1:], report["images"], strict=True)):
        assert packed[start:].startswith((folder / f"image{number}/top.bin").read_bytes())
        assert image["logic_cells"] <= 4700 and image["fmax_mhz"] >= 12
        cells = json.loads((folder / f"image{number}/top.json").read_text())["modules"]["top"][
            "cells"
        ]
        assert [cell["type"] for cell in cells.values()].count("SB_WARMBOOT") == 1
        assert [name for name, cell in cells.items() if "BEL" in cell["attributes"]]

    said = markspace("build", "--board", "icebreaker", "--modes", "all", "--out", folder).stderr
    assert len(re.findall(rb"Image \d of 4: .*\nNothing has changed", said)) == 4
    assert (folder / "top.bin").read_bytes() == packed
