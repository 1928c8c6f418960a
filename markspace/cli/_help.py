"""Each command's `--help`: examples first, then its own options, then the design's by topic."""

import dataclasses
from collections import defaultdict

import click

from gateware.design import Design

__all__ = ["EXAMPLES", "ExplainedCommand", "write_examples"]

#: By command, with "" for the program itself.
EXAMPLES: dict[str, tuple[str, ...]] = {
    "": (
        "echo 'N0CALL>APRS:>hello' | markspace encode --format monitor -o hello.wav",
        "markspace decode hello.wav",
        "markspace flash --board icebreaker --link kiss",
        "markspace monitor",
    ),
    "build": (
        "markspace build --board icebreaker --link kiss",
        "markspace build --board icebreaker --link kiss --modem g3ruh",
    ),
    "config": (
        "markspace config",
        "markspace config --port /dev/ttyUSB1 mode bpsk300",
        "markspace config txdelay 200 level 40 --save",
    ),
    "decode": (
        "markspace decode heard.wav",
        "markspace decode --mode auto --format json pass1.wav pass2.wav",
        "rtl_fm -f 144.8M -s 24000 - | markspace decode --rate 24000 -",
    ),
    "encode": (
        "echo 'N0CALL>APRS,WIDE2-1:>hello' | markspace encode --format monitor -o a.wav",
        "markspace encode --call N0CALL -o notes.wav notes.txt",
    ),
    "export": ("markspace export --link kiss -o tnc.v",),
    "flash": (
        "markspace flash --board icebreaker --link kiss",
        "markspace flash --board icebreaker --modes all",
        "markspace flash --board icebreaker --frontend loopback --sram",
    ),
    "list": ("markspace list", "markspace list --board icebreaker"),
    "monitor": ("markspace monitor", "markspace monitor --port 127.0.0.1:8001 --pcap heard.pcap"),
    "play": ("markspace play --port /dev/ttyUSB1 hello.wav",),
    "plot": (
        "markspace plot heard.wav -o heard.png",
        "markspace plot heard.wav --start 0.3 --duration 0.05 --vcd heard.vcd",
    ),
    "radio": (
        "markspace radio --channel 3 --pin 0=high",
        "markspace radio sa818 --frequency 144.8",
        "echo AT+VERSION | markspace radio uart --baud 9600 --crlf",
    ),
    "record": ("markspace record --port /dev/ttyUSB1 --seconds 60 -o heard.wav",),
    "selftest": ("markspace selftest --port /dev/ttyUSB1",),
    "send": (
        "markspace send 'N0CALL-9>APRS,WIDE2-1:>on the air'",
        "markspace send --port 127.0.0.1:8001 packets.txt",
    ),
    "serve": (
        "markspace serve --link kiss --loop",
        "markspace serve --modes all --flash settings.bin --loop",
        "markspace serve --link kiss --audio-in heard.wav --audio-out sent.wav",
        "markspace serve --link kiss --ptt rts:/dev/ttyUSB0 --audio-in - --audio-out -",
    ),
    "status": ("markspace status", "markspace status --port /dev/ttyUSB1 --json"),
    "tune": ("markspace tune", "markspace tune --tone mark --level 50"),
}


def write_examples(name: str, formatter: click.HelpFormatter) -> None:
    if examples := EXAMPLES.get(name):
        with formatter.section("Examples"):
            for example in examples:
                formatter.write(f"  {example}\n")


def _heading(option: click.Parameter) -> str:
    """Where an option is listed. One that only some parts read goes under their names."""
    from ._options import PART_TABLES  # slow to import, and only help needs it here

    if option.name not in (field.name for field in dataclasses.fields(Design)):
        return "Options"
    users = []
    for kind, table in PART_TABLES.items():
        if names := [name for name, part in table.items() if option.name in part.options]:
            users.append(f"{Design.flag(kind)} {'|'.join(names)}")
    if option.name in PART_TABLES or not users:
        return "Design"
    return f"Design, with {' or '.join(users)}"


class ExplainedCommand(click.Command):
    """`command`, with that help."""

    def __init__(self, command: click.Command) -> None:
        vars(self).update(vars(command))

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        write_examples(str(self.name), formatter)
        sections = defaultdict(list)
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (row := option.get_help_record(ctx)):
                sections[_heading(option)].append(row)
        # A stable sort, so those with parts in their headings stay in the order of the fields.
        for heading in sorted(sections, key=lambda name: (name != "Options", name != "Design")):
            with formatter.section(heading):
                formatter.write_dl(sections[heading], col_max=24)
