"""`decode`: audio in, and what the link makes of it out."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import click
from tqdm import tqdm

from gateware.core import Core
from gateware.design import Design
from gateware.ports import channels_of
from sim.audio import AudioError, AudioReader
from sim.audio.conditioning import Block, Survey
from sim.audio.files import raw_format
from sim.board.core import CoreSimulation

from ..callerid import caller_id_lines
from ..kiss import peak_dbfs, twist_db
from ..listener import Heard, Listener, conditioner_for, mode_of
from ._advice import Excerpt
from ._frames import FRAME_FORMATS, Facts, details_option, frame_line
from ._options import audio_input_options, design_options
from ._progress import count_of, with_progress
from ._voice import decode_speech

__all__ = ["command"]

_Blocks = Callable[[], Iterator[Block]]
_Say = Callable[[str], None]
_MODE_OPTIONS = ("modem", "baud", "mark", "space", "framing")


@click.command("decode")
@click.argument("file", nargs=-1, required=True)
@click.option(
    "--format",
    "format_name",
    type=click.Choice([*FRAME_FORMATS, "callerid", "raw"]),
    help="Default: monitor, or raw for a link with no frames.",
)
@click.option("-o", "--out", help="With --link voice: audio file to write. Default: WAV on a pipe.")
@details_option
@audio_input_options
@design_options
def command(
    file: tuple[str, ...],
    format_name: str | None,
    out: str | None,
    details: bool,
    raw_rate: int | None,
    channel: int | None,
    gain_db: float | None,
    design: Design,
    auto_mode: bool,
) -> None:
    """Run audio through the gateware's receiver; --mode auto finds the mode.

    Each FILE is WAV, FLAC, Ogg, AU, MP3 or raw samples, or - for a pipe. `monitor` prints
    SRC>DST,PATH:text, `hex` one frame a line with no FCS, `json` an object a line with its time and
    levels, `callerid` a telephone's date, number and name, and `raw` exactly the bytes that the
    link sends to the host. --link voice gives speech, as WAV.
    """
    if design.link == "voice":
        if format_name or details or auto_mode:
            raise click.UsageError(
                "the voice link gives audio; leave out --format, --details and --mode"
            )
        return decode_speech(
            design, file, out or "-", raw_rate=raw_rate, channel=channel, gain_db=gain_db
        )
    if out:
        raise click.UsageError("--out goes with --link voice; other links print what they hear")
    design = _with_link(design, format_name, auto_mode)
    core = Core(design)
    format_name = _format_for(core, "monitor" if auto_mode and not format_name else format_name)
    job = _Job(design, core, format_name, details, raw_rate, channel, gain_db, auto_mode)
    if len(file) == 1:
        job.decode(file[0])
        return
    failures = 0
    for path in file:
        try:
            job.decode(path, label=f"{path}: ")
        except AudioError as error:
            _say(f"error: {error}")
            failures += 1
    if failures:
        raise click.ClickException(f"{failures} of {len(file)} files could not be read in full")


def _with_link(design: Design, format_name: str | None, auto: bool) -> Design:
    """If no link is chosen, the one that suits the format."""
    if auto:
        if given := [
            name for name in _MODE_OPTIONS if getattr(design, name) != getattr(Design, name)
        ]:
            raise click.UsageError(f"--mode auto chooses {Design.flag(given[0])}; leave one out")
        if format_name not in (None, *FRAME_FORMATS):
            raise click.UsageError("--mode auto finds frames; use --format monitor, hex or json")
    if not design.link and (auto or format_name not in (None, "raw")):
        design = replace(design, link="async" if format_name == "callerid" else "serial")
    return design


def _format_for(core: Core, format_name: str | None) -> str:
    link = core.link
    format_name = format_name or ("monitor" if link.heard else "raw")
    if format_name != "raw" and (format_name in FRAME_FORMATS) != bool(link.heard):
        things, remedy = ("messages", "async") if link.heard else ("frames", "serial")
        raise click.UsageError(
            f"the {core.design.link} link gives no {things}; use --format raw, or --link {remedy}"
        )
    return format_name


@dataclass(frozen=True)
class _Job:
    """The command's options, for each file in turn."""

    design: Design
    core: Core
    format_name: str
    details: bool
    raw_rate: int | None
    channel: int | None
    gain_db: float | None
    auto: bool

    def decode(self, path: str, *, label: str = "") -> None:
        channels = len(channels_of(self.core.audio_in.payload))
        with AudioReader(path, raw=raw_format(self.raw_rate, channels)) as reader:
            decode = self._frames if self.format_name in FRAME_FORMATS else self._bytes
            survey, excerpt = Survey(reader), Excerpt(reader.rate, self.channel)
            seconds = reader.frames / reader.rate if reader.frames else None

            def blocks() -> Iterator[Block]:
                kept = excerpt.kept_from(survey.blocks())
                return with_progress(kept, rate=reader.rate, seconds=seconds)

            if not decode(survey, blocks, lambda line: _say(label + line)):
                tried, framed = mode_of(self.core.design, "hdlc"), bool(self.core.link.heard)
                for line in excerpt.advice(tried=tried, auto=self.auto, framed=framed):
                    _say(label + line)

    def _frames(self, survey: Survey, blocks: _Blocks, say: _Say) -> bool:
        """Prints them and a summary, and returns whether anything was heard."""
        listener = Listener(
            survey, self.design, auto=self.auto, channel=self.channel, gain_db=self.gain_db
        )
        modes: Counter[str | None] = Counter()
        mended_frames = mended_bytes = 0
        for heard in listener.frames(blocks):
            facts = _facts_of(heard)
            if self.auto and facts.mode not in modes:
                say(f"Found --mode {facts.mode} at {heard.start:.1f} s")
            modes[facts.mode] += 1
            mended_frames += heard.frame.corrected > 0
            mended_bytes += heard.frame.corrected
            where = {"file": survey.reader.name, "channel": heard.channel}
            line = frame_line(self.format_name, heard.frame, facts, details=self.details, **where)
            _write(f"{line}\n".encode())
        shares = ", ".join(f"{count} in {mode}" for mode, count in modes.items())
        summary = f"{count_of(modes.total(), 'frames')} decoded"
        say(f"{summary}: {shares}" if self.auto and modes else summary)
        if mended_frames:
            among = count_of(mended_frames, "frames")
            say(f"{count_of(mended_bytes, 'bytes')} corrected, in {among}")
        return self._tell_losses(listener.events, say) or bool(modes)

    def _bytes(self, survey: Survey, blocks: _Blocks, say: _Say) -> bool:
        """As `_frames`, for what the link sends to the host."""
        board, count = CoreSimulation(self.design), 0
        conditioner = conditioner_for(board, survey, channel=self.channel, gain_db=self.gain_db)
        chunks = (part.host_bytes for part in board.decode(conditioner.samples(blocks())))
        if self.format_name == "callerid":
            for line in caller_id_lines(chunks):
                _write(f"{line}\n".encode())
                count += 1
        else:
            for chunk in chunks:
                _write(chunk)
                count += len(chunk)
            if count and sys.stdout.isatty():
                click.echo(err=True)
        if not self.channel and survey.live_channels > board.input_channels:
            say(f"Only channel {conditioner.channel} was used; --channel chooses another")
        say(f"{count_of(count, 'bytes' if self.format_name == 'raw' else 'messages')} decoded")
        for counter in board.core.link.counters:
            if board[counter]:
                say(count_of(board[counter], counter.replace("_", " ")))
        return self._tell_losses(board.events, say) or bool(count)

    def _tell_losses(self, events: Counter[str], say: _Say) -> bool:
        causes = {"heard_too_long": f"too long, being over --max-frame {self.design.max_frame}"}
        if not self.auto:  # where a receiver may have started on another mode's frame
            causes["beyond_repair"] = "beyond repair"
        for name, cause in causes.items():
            if events[name]:
                say(f"{count_of(events[name], 'frames')} heard but dropped as {cause}")
        return bool(events["heard_too_long"])


def _facts_of(heard: Heard) -> Facts:
    frame = heard.frame
    tones = frame.mark_level / heard.gain, frame.space_level / heard.gain
    return Facts(
        time=heard.end,
        mode=heard.mode.name if heard.mode else None,
        framing=frame.framing.label,
        corrected=frame.corrected,
        level=peak_dbfs(*tones),
        twist=twist_db(frame.mark_level, frame.space_level) if all(tones) else None,
        offset=frame.offset,
    )


def _say(line: str) -> None:
    with tqdm.external_write_mode(sys.stderr):
        click.echo(line, err=True)


def _write(output: bytes) -> None:
    if output:
        with tqdm.external_write_mode():
            sys.stdout.buffer.write(output)
            sys.stdout.buffer.flush()
