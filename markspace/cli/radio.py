"""`radio`: a radio's channel lines, signal strength and control port."""

import dataclasses
import json
import os
import queue
import re
import sys
import threading
import time
from typing import Any

import click

from gateware.radio.protocol import PIN_COUNT, period_setting

from ..radio import CHANNELS, PIN_MODES, POLL_EVERY, Radio
from ..sa818 import Sa818, setup_commands
from ..tnc import Tnc
from ._port import port_options
from ._stop import stop_signal

__all__ = ["command"]

#: The options that go with each action.
_OPTIONS = {
    None: ("channel", "spacing", "pin", "json"),
    "uart": ("baud", "crlf", "wait"),
    "sa818": ("frequency", "tx_frequency", "spacing", "ctcss", "squelch", "volume", "filters"),
}


def _pin_modes(ctx: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> Any:
    modes = {}
    for text in texts:
        found = re.fullmatch(r"([0-9])=(\w+)", text.lower())
        mode = found and {"0": "low", "1": "high", "in": "input"}.get(found[2], found[2])
        if not found or int(found[1]) >= PIN_COUNT or mode not in PIN_MODES:
            raise click.BadParameter(
                f"{text!r} is not a pin from 0 to {PIN_COUNT - 1} and high, low or input, as 0=high"
            )
        modes[int(found[1])] = mode
    return modes or None


@click.command("radio")
@click.argument("action", required=False, type=click.Choice(["uart", "sa818"]))
@port_options()
@click.option("--channel", type=click.IntRange(0, CHANNELS[-1]), help="Set the channel lines.")
@click.option(
    "--spacing",
    type=click.Choice(["12.5", "25"]),
    help="Set the spacing line, in kHz. With sa818, its bandwidth; default: 12.5.",
)
@click.option(
    "--pin",
    multiple=True,
    callback=_pin_modes,
    metavar="N=high|low|input",
    help="Set a general-purpose pin. May be repeated.",
)
@click.option("--json", is_flag=True, default=None, help="Print one JSON object.")
@click.option("--baud", type=int, help="uart: set its rate, which is 9600 at power-up.")
@click.option("--crlf", is_flag=True, default=None, help="uart: end each line sent with CR LF.")
@click.option(
    "--wait",
    type=click.FloatRange(min=0),
    help="uart: seconds of silence to wait for, after the input ends. Default: 1.",
)
@click.option("--frequency", type=float, help="sa818: in MHz.")
@click.option("--tx-frequency", type=float, help="sa818: to send on. Default: --frequency.")
@click.option("--ctcss", type=float, help="sa818: the tone to send, in Hz. Default: none.")
@click.option("--squelch", type=click.IntRange(0, 8), help="sa818. Default: 0, which is open.")
@click.option("--volume", type=click.IntRange(1, 8), help="sa818. Default: 4.")
@click.option(
    "--filters", is_flag=True, default=None, help="sa818: keep its emphasis and voice filters."
)
def command(action: str | None, port: str | None, serial_baud: int, **options: Any) -> None:
    """Control the radio of a board built with --link kiss --radio-port.

    Alone, it sets what is asked and shows the channel, the signal strength and the pins. `uart`
    joins standard input and output to the radio's UART. `sa818` sets up that module, or with no
    options shows its signal strength.
    """
    given = {name: value for name, value in options.items() if value is not None}
    for name in given.keys() - _OPTIONS[action]:
        owner = next(each for each in _OPTIONS if name in _OPTIONS[each])
        where = f"`radio {owner}`" if owner else "`radio` alone"
        raise click.UsageError(f"--{name.replace('_', '-')} goes with {where}")
    if "spacing" in given:
        given["spacing_khz"] = float(given.pop("spacing"))
    # Mistakes are caught before anything on the board has changed.
    if action == "sa818" and given:
        if "frequency" not in given:
            raise click.UsageError("the SA818 takes its settings together; give --frequency too")
        given = {"commands": setup_commands(**given)}
    if "baud" in given:
        period_setting(given["baud"])
    with Tnc.open(port, baud=serial_baud) as tnc:
        if action == "sa818":
            _set_up_sa818(Radio(tnc), **given)
        elif action == "uart":
            _relay(Radio(tnc), **given)
        else:
            _set_and_show(Radio(tnc), given)


def _set_and_show(radio: Radio, given: dict[str, Any]) -> None:
    if "channel" in given or "spacing_khz" in given:
        radio.set_channel(given.get("channel"), spacing_khz=given.get("spacing_khz"))
    for pin, mode in given.get("pin", {}).items():
        radio.set_pin(pin, mode)
    readings = radio.readings()
    if given.get("json"):
        click.echo(json.dumps(dataclasses.asdict(readings)))
        return
    click.echo(f"channel  {readings.channel}\nspacing  {readings.spacing_khz:g} kHz")
    click.echo(f"signal   {readings.signal_volts:.2f} V")
    for pin, (level, mode) in enumerate(zip(readings.pins, readings.pin_modes, strict=True)):
        setting = mode if mode == "input" else f"driven {mode}"
        click.echo(f"pin {pin}    {('low', 'high')[level]} ({setting})")


def _set_up_sa818(radio: Radio, commands: list[str] | None = None) -> None:
    module = Sa818(radio)
    if commands:
        module.set_up(commands)
        click.echo(f"The SA818 took {' '.join(commands)}", err=True)
    if (strength := module.strength()) is not None:
        click.echo(f"signal   {strength} of 255")
    elif not commands:
        click.echo("The module answers, but does not give its signal strength", err=True)


def _relay(radio: Radio, baud: int | None = None, crlf: bool = False, wait: float = 1) -> None:
    if baud:
        radio.set_baud(baud)
    typed: queue.Queue[bytes] = queue.Queue(maxsize=4)

    def read_input() -> None:
        while chunk := os.read(sys.stdin.fileno(), 256):
            typed.put(chunk.replace(b"\r", b"").replace(b"\n", b"\r\n") if crlf else chunk)

    reader = threading.Thread(target=read_input, daemon=True)
    reader.start()
    with stop_signal() as stopped:
        active_at = time.monotonic()
        while not stopped():
            busy = reader.is_alive() or not typed.empty()
            if typed.empty():
                time.sleep(POLL_EVERY)
            else:
                radio.write(typed.get())
            received = radio.read()
            sys.stdout.buffer.write(received)
            sys.stdout.buffer.flush()
            if busy or received:
                active_at = time.monotonic()
            elif time.monotonic() > active_at + wait:
                return
