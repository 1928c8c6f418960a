"""The transparent pipe."""

import random

import numpy as np
import pytest

from gateware.design import Design
from gateware.links.ax25 import ui_header
from tests.gateware.links.station import RATE, Station
from tests.support import SABM, afsk, frames_in, hdlc_bits, nrzi, ui_frame

HEADER = ui_header("NOCALL")


def test_bytes_leave_in_full_frames_and_a_last_short_one():
    text = random.Random(0).randbytes(600)
    station = Station(Design())
    station.write(text)
    station.finish()
    assert frames_in(station.audio) == [HEADER + text[at : at + 256] for at in (0, 256, 512)]
    assert len(station.key_downs) == 1


def test_a_frame_waits_for_a_pause_in_the_typing():
    station = Station(Design(), clear_channel=True)
    for letter in b"typed":
        station.write(bytes([letter]))
        station.run(0.015)
    assert not any(station.ptt)
    station.run(0.02)
    assert station.ptt[-1]
    station.finish()
    assert frames_in(station.audio) == [HEADER + b"typed"]


def test_only_the_text_of_good_ui_frames_reaches_the_host():
    levels = nrzi(hdlc_bits(ui_frame(b"spoiled"), ui_frame(b"good "), SABM, ui_frame(b"\0\xff")))
    levels[30 * 8 + 140] ^= 1
    station = Station(Design())
    station.run(hear=np.append(afsk(levels), np.zeros(RATE // 10)))
    assert station.host_bytes() == b"good \0\xff"


def test_holds_32_kib_and_counts_what_is_past_that():
    station = Station(Design())
    station.write(bytes(32_768))
    assert station.core["dropped"] == 0
    station.write(bytes(101))
    station.run(0.005)
    assert station.core["dropped"] == 100  # one byte waits outside the memory


@pytest.mark.slow
def test_overflow_does_not_harm_the_queue():
    text = random.Random(0).randbytes(40_000)
    station = Station(Design())
    station.write(text)
    station.finish(limit=300)
    sent = b"".join(frame.removeprefix(HEADER) for frame in frames_in(station.audio))
    assert sent == text[: len(text) - station.core["dropped"]]
    assert len(sent) >= 32_768
    assert max(end - start for start, end in station.key_downs) < 30
