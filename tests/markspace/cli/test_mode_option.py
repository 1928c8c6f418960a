"""`--mode`, and the table behind it."""

import re
from pathlib import Path

import click
import pytest

from gateware.design import Design
from gateware.modes import MODES, NINOTNC_MODES, find_mode
from markspace.cli._options import design_options

# From the NinoTNC's release notes: modem, bits a second and framing, by mode number.
NINOTNC = """g3ruh 9600 hdlc, c4fsk 19200 il2p-crc, g3ruh 9600 il2p-crc, c4fsk 9600 il2p-crc,
    g3ruh 4800 il2p-crc, qpsk 3600 il2p-crc, bell202 1200 hdlc, bell202 1200 il2p-crc,
    bpsk 300 il2p-crc, qpsk 600 il2p-crc, bpsk 1200 il2p-crc, qpsk 2400 il2p-crc,
    bell202 300 hdlc, bell202 300 il2p, bell202 300 il2p-crc"""


def design_for(words):
    command = click.command()(design_options(lambda design: design))
    return command(words.split(), standalone_mode=False)


def test_the_numbers_are_the_ninotncs():
    ours = [design_for(f"--mode {number}") for number in range(15)]
    assert [f"{d.modem} {d.baud} {d.framing}" for d in ours] == re.split(r",\s+", NINOTNC)
    assert [(d.mark, d.space) for d in ours] == [(None, None)] * 12 + [(1600, 1800)] * 3
    assert [design_for(f"--mode {mode.name.upper()}") for mode in NINOTNC_MODES] == ours


def test_other_options_go_with_it():
    assert design_for("--mode afsk300 --baud 300 --link async") == Design(
        link="async", baud=300, mark=1600, space=1800
    )
    assert design_for("--mode 7 --framing hdlc").framing == "hdlc"


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("--mode 15", "no mode '15'; give a NinoTNC's number"),
        ("--mode bpsk", "one of afsk1200, "),
        ("--mode 8 --baud 1200", "bpsk300 means --baud 300"),
        ("--mode 0 --modem bell202", "means --modem g3ruh"),
        ("--mode 7 --link async", "the async link has none"),
    ],
)
def test_a_contradiction_is_refused(words, complaint):
    with pytest.raises((ValueError, click.UsageError), match=complaint):
        design_for(words)


def test_list_and_the_manual_show_every_mode(markspace):
    said = markspace("list", "--long").stdout.decode()
    page = (Path(__file__).parents[3] / "docs/modes.md").read_text()
    for name, mode in MODES.items():
        assert find_mode(mode.number) is mode
        assert re.search(rf"\n  {name} +{mode.number} +{mode.modem} +{mode.baud} ", said)
        assert re.search(rf"\| {mode.number} \| `{name}` .* {mode.baud} \| `{mode.framing}`", page)
