"""`plot`: the receiver's inner signals."""

import contextlib
import math
from pathlib import Path

import click
import numpy as np
from amaranth import unsigned

from gateware.design import Design
from sim.audio import AudioReader
from sim.audio.conditioning import modem_samples
from sim.audio.files import raw_format
from sim.board.traces import LEAD_IN, Scope, Trace

from ..overview import Overview
from ..patterns import has_pattern
from ..plots import draw_traces, write_vcd
from ._options import audio_input_options, design_options
from ._progress import count_of, with_progress

__all__ = ["command"]

_DEFAULT_BITS = 64
_PATTERN_BITS = 1024  # in a constellation or an eye, by default
_MOST_SAMPLES = 2_000_000  # in a span, all of which is held in memory
_BEYOND_IN_FILE, _BEYOND_IN_PIPE = 30, 1  # seconds after the span, in which frames are marked
_PICTURES = ("png", "svg", "pdf")
_OUTPUT = click.Path(dir_okay=False, writable=True, path_type=Path)


def _check_outputs(file: str, picture: Path | None, vcd: Path | None) -> None:
    """Refuse before the simulation runs, and before any file is touched."""
    outputs = [path for path in (picture, vcd) if path]
    if not outputs:
        raise click.UsageError("name an output: -o FILE.png, --vcd FILE.vcd, or both")
    if picture and picture.suffix[1:].lower() not in _PICTURES:
        raise click.UsageError(f"{picture} must end in .png, .svg or .pdf")
    if len({path.resolve() for path in (Path(file), *outputs)}) <= len(outputs):
        raise click.UsageError("the audio, the picture and the VCD must be different files")
    for path in outputs:
        if not path.parent.is_dir():
            raise click.UsageError(f"cannot write {path}: there is no folder {path.parent}")


@click.command("plot")
@click.argument("file")
@click.option("-o", "--output", "picture", type=_OUTPUT, help="Picture to write: PNG, SVG or PDF.")
@click.option("--vcd", type=_OUTPUT, help="Value change dump to write, for a wave viewer.")
@click.option(
    "--start",
    type=click.FloatRange(min=0),
    help="Second at which the span begins. Default: just before the first frame or character.",
)
@click.option(
    "--duration",
    type=click.FloatRange(min=0, min_open=True),
    help=f"Seconds in the span. Default: {_DEFAULT_BITS} bits.",
)
@audio_input_options
@design_options
def command(
    file: str,
    picture: Path | None,
    vcd: Path | None,
    start: float | None,
    duration: float | None,
    raw_rate: int | None,
    channel: int | None,
    gain_db: float | None,
    design: Design,
) -> None:
    """Draw the signals inside the gateware's receiver as it hears FILE.

    Each is shown when the gateware produced it, so later stages lag the input. The frames that it
    found are marked. A PSK modem also gets a constellation, and a baseband FSK one an eye.
    """
    _check_outputs(file, picture, vcd)
    if not all(math.isfinite(seconds or 0) for seconds in (start, duration)):
        raise click.UsageError("--start and --duration must be numbers of seconds")
    with contextlib.ExitStack() as stack:
        scope = Scope(design)
        reader = stack.enter_context(AudioReader(file, raw=raw_format(raw_rate, scope.channels)))
        modem, rate = scope.core.modem, scope.core.sample_rate
        patterned = has_pattern(modem.probes)
        extra = (_PATTERN_BITS - _DEFAULT_BITS) / modem.baud if patterned and not duration else 0
        duration = duration or _DEFAULT_BITS / modem.baud
        if not 2 <= duration * rate <= _MOST_SAMPLES:
            raise click.UsageError(
                f"--duration must be from {2 / rate:.2g} to {_MOST_SAMPLES / rate:.3g} seconds"
            )
        samples = modem_samples(
            reader,
            rate=rate,
            channels=scope.channels,
            weakest=modem.weakest_level,
            channel=channel,
            gain_db=gain_db,
        )
        overview, trigger = None, "byte"
        if scope.core.link.heard:
            overview = Overview(
                design,
                with_progress(samples, rate=rate),
                until=None if start is None else start + duration,
                beyond=_BEYOND_IN_FILE if reader.seekable else _BEYOND_IN_PIPE,
            )
            samples, trigger = stack.enter_context(overview).replay(), "carrier"
            click.echo(f"Found {count_of(len(overview.marks), 'frames')}", err=True)
            if start is None and overview.marks:
                lead = min(LEAD_IN * duration, _DEFAULT_BITS / modem.rx_baud)
                start = max(0, overview.marks[0].start - lead)
        samples = with_progress(samples, rate=rate)
        traces = scope.record(samples, start=start, duration=duration, trigger=trigger, extra=extra)

    if overview:
        times = traces["carrier"].times
        inside = np.zeros(len(times), np.int64)
        for mark in overview.marks:
            inside[(mark.start <= times) & (times < mark.end)] = 1
        traces["frame"] = Trace(times, inside, unsigned(1))

    pattern = traces if patterned else None
    if extra:
        end = traces["carrier"].times[0] + duration
        traces = {name: trace.before(end) for name, trace in traces.items()}

    if picture:
        with picture.open("wb") as image:
            title = f"{Path(reader.name).name}, --modem {design.modem}"
            kind = picture.suffix[1:].lower()
            draw_traces(traces, image, title=title, kind=kind, overview=overview, pattern=pattern)
    if vcd:
        with vcd.open("w") as dump:
            write_vcd(traces, dump)
    carrier = traces["carrier"]
    note = "" if carrier.values.any() else ", with no carrier"
    click.echo(f"Plotted {carrier.times[0]:.3f} to {carrier.times[-1]:.3f} s{note}", err=True)
