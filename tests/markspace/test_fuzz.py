"""Seeded nonsense into the host's parsers: each gives a result or a one-line refusal."""

import contextlib
import io
import random

import numpy as np
import pytest
import soundfile

from markspace.ax25 import format_monitor, parse_monitor
from markspace.callerid import caller_id_lines
from markspace.kiss import KissReader, Status, data_of, kiss_frame, smack_frame
from markspace.packet_text import format_of, read_packets
from sim.audio import AudioError, AudioReader
from sim.audio.conditioning import modem_samples
from sim.audio.pcm import PcmFormat
from tests.support import SABM, ui_frame

ROUNDS = 60


def damaged(content, rng, *, pieces, within=None):
    """With a few bytes changed, added or removed, among its first `within`."""
    content = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(min(len(content), within or len(content)) + 1)
        new = rng.choice([rng.choice(pieces), rng.randbytes(rng.randint(0, 3))])
        content[at : at + rng.choice([len(new)] * 4 + [0, 1, 5, 1 << 20])] = new
    return bytes(content)


def test_packet_text():
    rng, accepted = random.Random(0), 0
    pieces = [
        *b"> : , * - < <0x <0x3e> -15 ? (UA) \xff\xfe \xef\xbb\xbf".split(),
        b"\r",
        b"\n",
        b" ",
    ]
    for _ in range(4000):
        name, line = rng.choice(
            [("monitor", "N0CALL-9>APRS,N1*,WIDE2-1:é<0x0d>\n"), ("hex", SABM.hex() + "\n")]
        )
        content = damaged(line.encode(), rng, pieces=pieces)
        format_of(content)
        try:
            frames = read_packets(content, name, longest=60)
        except ValueError as error:
            assert str(error).startswith(("line ", "the text")) and str(error).isprintable()
            continue
        accepted += 1
        for frame in frames:
            assert 0 < len(frame) <= 60
            assert name == "hex" or parse_monitor(format_monitor(frame)) == frame
    assert accepted > 100


def test_frames_as_text():
    rng = random.Random(0)
    for _ in range(3000):
        frame = damaged(rng.choice([SABM, ui_frame(b"x")]), rng, pieces=[b"\1", b"\3", b"\x40"])
        lines = [format_monitor(frame), format_monitor(frame, details=True)]
        assert all(line.isascii() and line.isprintable() for line in lines)
        assert all(line.isprintable() for line in caller_id_lines([b"\x80\x08\7\6" + frame]))


def test_kiss_reader_finds_the_next_frame_after_anything_however_it_is_cut():
    rng, good = random.Random(0), ui_frame(b"\xc0\xdb\xdc\xdd")
    pieces = [b"\xc0", b"\xdb", b"\xdb\xdb", b"\xdb\xc0", b"\x80", b"\xc0\x80\xc0"]
    for _ in range(1000):
        stream = damaged(kiss_frame(good) + smack_frame(SABM), rng, pieces=pieces) + kiss_frame(
            good
        )
        reader, cuts = KissReader(), sorted(rng.choices(range(len(stream)), k=5))
        spans = zip([0, *cuts], [*cuts, None], strict=True)
        frames = [frame for start, end in spans for frame in reader.feed(stream[start:end])]
        assert frames == KissReader().feed(stream) and data_of(frames[-1]) == good
        assert {data_of(frame) for frame in frames if frame[0] == 0x80} <= {None, SABM}
        with contextlib.suppress(ValueError):
            status = Status.parse(stream)
            assert np.isfinite([status.peak_dbfs or 0, status.twist_db]).all()


def test_kiss_reader_skips_an_endless_frame():
    reader = KissReader()
    assert not any(reader.feed(part) for part in [b"\xc0", *[bytes(50_000)] * 20])
    assert reader.feed(kiss_frame(SABM)) == [b"\0" + SABM]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "kind", ["WAV", "WAV FLOAT", "WAVEX", "WAV IMA_ADPCM", "AU", "AIFF", "FLAC", "OGG", "MP3"]
)
def test_audio_headers(tmp_path, capfd, kind):
    rng, path, (container, *subtype) = random.Random(kind), tmp_path / "audio", kind.split()
    tone = np.sin(np.arange(1200.0)).reshape(-1, 2)
    soundfile.write(file := io.BytesIO(), tone, 44_100, *subtype, format=container)
    pieces = [bytes(2), bytes(4), b"\xff" * 2, b"\xff" * 4, b"\xff\xff\xff\x7f", b"data", b"fmt "]
    for _ in range(ROUNDS):
        path.write_bytes(damaged(file.getvalue(), rng, pieces=pieces, within=90))
        try:
            with AudioReader(path, raw=rng.choice([None, None, PcmFormat(8000)])) as reader:
                blocks = modem_samples(reader, rate=48_000, weakest=0.01, live=rng.random() < 0.2)
                assert sum(map(len, blocks)) < 1 << 20
        except AudioError as error:
            assert "\n" not in str(error)
    assert capfd.readouterr() == ("", "")
