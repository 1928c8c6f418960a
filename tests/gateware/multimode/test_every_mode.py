"""One board passes a frame each way in each of its modes, and can be a digipeater in each image."""

import numpy as np
import pytest

from gateware.modes import find_mode, modes_in
from markspace.ax25 import parse_monitor
from markspace.kiss import kiss_frame
from markspace.settings import FIELDS
from sim.models import coded, fsk, psk
from tests.gateware.multimode.boards import EVERY_MODE, SAVE, Board, ninotnc, set_to
from tests.support import afsk, hdlc_bits, nrzi, packet_audio, ui_frame

pytestmark = pytest.mark.slow


def scrambled(levels):
    """G3RUH's scrambler."""
    line = [0] * 17
    for level in levels:
        line.append(level ^ line[-12] ^ line[-17])
    return line[17:]


def reference_audio(mode, frame):
    """`frame` as another station sends it in `mode`, made without the gateware."""
    waveforms = {(each.modem, each.baud): each for each in (*fsk.MODES, *psk.MODES)}
    waveform = waveforms.get((mode.modem, mode.baud))
    if mode.framing.startswith("il2p"):
        bits = coded.bits_of(coded.il2p(frame, crc=mode.framing == "il2p-crc"), top_first=True)
        sync = coded.bits_of(coded.IL2P_SYNC, top_first=True)
        opening = waveform.opening(400) if waveform in fsk.MODES else [0, 1] * 32 + sync
        bits = opening + bits + [0, 1] * 16
    else:
        text = hdlc_bits(frame)
        if mode.framing == "fx25":
            block = "".join(map(str, coded.bits_of(coded.fx25(frame), top_first=False)))
            text = hdlc_bits(tail=0) + block + hdlc_bits(lead=0)
        bits = scrambled(nrzi(text)) if waveform else nrzi(text)
    if waveform:
        return np.rint(12_000 * waveform.modulate(bits))
    mark, space = mode.tones or (1200, 2200)
    return afsk(bits, baud=mode.baud, mark=mark, space=space)


@pytest.fixture(scope="module")
def board():
    return Board(design=EVERY_MODE)


def heard(board, audio):
    parts = board.decode([audio])
    frames = [frame for part in parts for frame in part.frames]
    return [(frame, frame.framing.label) for frame in frames]


@pytest.mark.parametrize("mode", modes_in(EVERY_MODE.modes), ids=lambda mode: mode.name)
def test_it_hears_a_reference_and_then_what_it_sends(board, mode):
    request = ninotnc(16 + mode.number) if mode.number < 15 else set_to(6, mode.number)
    assert (board.finish(request, within=0.4), board.mode) == (0, mode.number)
    ours, theirs = ui_frame(b"from " + mode.name.encode()), ui_frame(b"to " + mode.name.encode())
    assert heard(board, reference_audio(mode, theirs)) == [(theirs, mode.framing)]
    board.air.clear()
    board.run(0.1, kiss_frame(b"\xff", 2) + kiss_frame(ours))
    for _ in range(40):
        if not board["idle"]:
            board.run(0.1)
    assert heard(board, board.audio()) == [(ours, mode.framing)]


CALL = b"".join(set_to(8 + at, byte) for at, byte in enumerate(FIELDS["call"].parse("DIGI")))


def aprs(text, path="WIDE1-1"):
    return parse_monitor(f"N0CALL>APRS,{path}:{text}")


@pytest.mark.parametrize("name", ["afsk1200", "afsk300", "gfsk9600", "qpsk2400"])
def test_with_a_saved_call_sign_it_repeats_from_power_up_with_no_host(name):
    mode, board = find_mode(name), Board(design=EVERY_MODE)
    audio = reference_audio(mode, aprs(">hello"))

    def sent_on_hearing():
        board.run(0.3)
        board.run(0.7 + 1200 / mode.baud, hears=np.append(audio, np.zeros(8 * 48_000)))
        return [frame for frame, _ in heard(board, board.audio())]

    assert board.finish(set_to(6, mode.number) + kiss_frame(b"\xff", 2)) == 0
    assert sent_on_hearing() == []
    assert board.finish(CALL + SAVE) == 0
    board = Board(board.flash.sectors, EVERY_MODE)
    assert sent_on_hearing() == [aprs(">hello", "DIGI*")]


def test_repeats_that_get_no_turn_before_a_change_are_counted():
    board, busy = Board(design=EVERY_MODE), packet_audio(lead=300)[:48_000]
    board.run(1.3, CALL, hears=np.append(packet_audio(*map(aprs, "abc")), busy))
    board.run(10.5, kiss_frame(ui_frame(b"too")) + ninotnc(16 + 8), hears=busy)
    assert (board.mode, board.count("mode_change")) == (8, 4)
    assert not any(ptt for _, ptt, _ in board.air)
