"""`serve`: a virtual board."""

import contextlib
from pathlib import Path

import click

from gateware.design import Design
from sim.audio import write_audio
from sim.audio.conditioning import resample_samples
from sim.audio.files import unread_bytes
from sim.audio.live import LiveAudio
from sim.board.core import CoreSimulation
from sim.board.flash_file import FlashFile
from sim.board.multimode import MultimodeSimulation
from sim.board.virtual import VirtualBoard, run_boards

from ..keyer import Keyer
from ..switchboard import ByteSwitchboard, KissSwitchboard
from ._modes import modes_option
from ._options import design_options
from ._stop import stop_signal

__all__ = ["command"]


def _address(ctx: click.Context, parameter: click.Parameter, text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not (port.isascii() and port.isdigit() and int(port) < 65535):
        raise click.BadParameter(f"{text!r} is not PORT or HOST:PORT")
    return host.strip("[]") or "127.0.0.1", int(port)


@click.command("serve")
@click.option(
    "--tcp",
    default="8001",
    callback=_address,
    metavar="[HOST:]PORT",
    help="Where to listen; 0 takes a free port. Default: 127.0.0.1:8001.",
)
@click.option("--pty", type=click.Path(path_type=Path), help="Make a link to the pseudo-terminal.")
@click.option("--audio-in", help="Audio file to hear, or a pipe (-) of raw samples or WAV.")
@click.option("--audio-out", help="Audio file to write, or a pipe (-) for raw samples.")
@click.option(
    "--rate",
    type=click.IntRange(8000, 10_000_000),
    help="Rate of raw input, and of the output. Raw samples are 16-bit. Default: the modem's.",
)
@click.option(
    "--channel", type=click.IntRange(min=1), help="Of the input, from 1. Default: the liveliest."
)
@click.option(
    "--ptt",
    metavar="LINE",
    help="Key a radio through rigctld, rigctld:HOST:PORT, rts:PORT or dtr:PORT.",
)
@click.option(
    "--audio-latency",
    type=click.FloatRange(0, 5),
    default=0.15,
    help="Seconds of audio that the player holds, by which PTT is let go late. Default: 0.15.",
)
@click.option("--loop", is_flag=True, help="Hear its own output.")
@click.option("--pair", is_flag=True, help="Add a second board, on the next port and on PTY2.")
@click.option(
    "--snr",
    type=click.FloatRange(-20, 200),
    help="Eb/N0 between the pair, in dB. Default: 30.",
)
@click.option(
    "--flash",
    type=click.Path(dir_okay=False, path_type=Path),
    help="File that keeps the saved settings of a board with --modes.",
)
@modes_option
@design_options
def command(
    tcp: tuple[str, int],
    pty: Path | None,
    audio_in: str | None,
    audio_out: str | None,
    rate: int | None,
    channel: int | None,
    ptt: str | None,
    audio_latency: float,
    loop: bool,
    pair: bool,
    snr: float | None,
    flash: Path | None,
    design: Design,
) -> None:
    """Run the gateware as a board on a pseudo-terminal and TCP, in real time, until Ctrl-C.

    An audio file starts when the first client connects.
    """
    if loop + pair + bool(audio_in) > 1:
        raise click.UsageError("a board has one input: choose --audio-in, --loop or --pair")
    if snr is not None and not pair:
        raise click.UsageError("--snr goes with --pair")
    if ptt and not audio_out:
        raise click.UsageError(
            "--ptt needs --audio-out, or the radio would be keyed with no signal"
        )
    if flash and not design.modes:
        raise click.UsageError("--flash goes with --modes, since only such a board saves settings")
    host, port = tcp
    with contextlib.ExitStack() as stack:
        keyer = stack.enter_context(Keyer(ptt)) if ptt else None

        def add_board(
            design: Design, port: int, link: Path | None, flash: Path | None
        ) -> VirtualBoard:
            core = (
                MultimodeSimulation(design, FlashFile(flash))
                if design.modes
                else CoreSimulation(design)
            )
            kind = KissSwitchboard if core.design.link == "kiss" else ByteSwitchboard
            return VirtualBoard(core, stack.enter_context(kind(host=host, port=port, link=link)))

        boards = [first := add_board(design, port, pty, flash)]
        rate = rate or first.core.sample_rate
        if pair:
            paths = (path and Path(f"{path}2") for path in (pty, flash))
            boards.append(add_board(design.far_end(), port and port + 1, *paths))
            for seed, (board, other) in enumerate((boards, boards[::-1])):
                board.hear_board(other, eb_n0_db=30 if snr is None else snr, seed=seed)
        elif audio_in:
            first.hear_audio(LiveAudio(audio_in, first.core, raw_rate=rate, channel=channel))
        elif loop or design.frontend == "loopback":
            first.hear_itself()

        stopped = stack.enter_context(stop_signal())
        hint = "" if design.link else "; KISS clients need --link kiss"
        summary = first.core.core.link.summary
        click.echo(f"Running --link {first.core.design.link}, {summary}{hint}", err=True)
        for number, board in enumerate(boards, 1):
            click.echo(f"Board {number} is at {' and '.join(board.endpoints.names)}", err=True)
        audio = run_boards(boards, until=stopped)
        if audio_out:
            channels = first.core.output_channels
            if keyer:
                byte_rate = 2 * channels * rate
                audio = keyer.following(
                    audio,
                    keyed=lambda: bool(first.core["ptt"]),
                    latency=lambda: audio_latency + unread_bytes(audio_out) / byte_rate,
                )
            audio = resample_samples(
                audio, source=first.core.sample_rate, target=rate, channels=channels, live=True
            )
            write_audio(audio_out, audio, rate=rate, channels=channels, raw_pipe=True)
        else:
            for _ in audio:
                pass
