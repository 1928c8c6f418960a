"""Changes of mode, inside an image and between two."""

import pytest

from markspace.kiss import kiss_frame
from tests.gateware.multimode.boards import ERASED, Board, ninotnc, record, set_to
from tests.support import frames_in, packet_audio, ui_frame

FRAMES = [ui_frame(b"frame %d" % number) for number in range(3)]
AT_ONCE = kiss_frame(b"\xff", 2)
BOTH = pytest.mark.parametrize("number", [7, 10], ids=["same image", "reload"])


def queued(*frames):
    return b"".join(map(kiss_frame, frames))


def heard_in(number, audio):
    receiver = Board(record(mode=number) + ERASED)
    receiver.run(0.3)
    return [
        (frame, frame.framing.label) for part in receiver.decode([audio]) for frame in part.frames
    ]


@BOTH
def test_it_changes_at_once_keeps_its_settings_and_sends_in_the_new_mode(number):
    board = Board()
    board.run(0.6, AT_ONCE + set_to(0, 200) + set_to(8, 0x9C) + queued(FRAMES[0]))
    before = board.settings
    assert board.finish(ninotnc(16 + number), within=0.4) == 0
    assert (board.mode, board.reloads, board.count("sent")) == (number, number == 10, 1)
    assert (board.settings[:6], board.settings[7:30]) == (before[:6], before[7:30])
    board.air.clear()
    board.run(0.7, queued(FRAMES[1]))
    assert heard_in(number, board.audio()) == [(FRAMES[1], "il2p-crc")]
    assert board.finish(set_to(6, 6), within=0.4) == 0
    board.air.clear()
    board.run(0.6, queued(FRAMES[2]))
    assert frames_in(board.audio()) == [FRAMES[2]] and board.flash.changes == []


def test_a_frame_straight_after_a_change_inside_an_image_goes_in_the_new_mode():
    board = Board()
    board.run(0.7, AT_ONCE + ninotnc(7) + queued(FRAMES[0]))
    assert heard_in(7, board.audio()) == [(FRAMES[0], "il2p-crc")]


@BOTH
def test_queued_frames_go_first_and_later_ones_are_counted(number):
    board = Board()
    tagged = kiss_frame(b"id" + FRAMES[1], 0x0C)
    host = AT_ONCE + queued(FRAMES[0]) + tagged + ninotnc(number) + queued(FRAMES[2], FRAMES[2])
    assert board.finish(host, within=2) == 0
    assert frames_in(board.audio()) == FRAMES[:2] and b"\x0cid" in board.frames
    assert (board.mode, board.count("sent"), board.count("mode_change")) == (number, 2, 2)
    board.run(0.3)
    assert {image for image, ptt, _ in board.air if ptt} == {0}


@BOTH
@pytest.mark.slow
def test_frames_that_get_no_turn_are_counted_after_ten_seconds(number):
    board, busy = Board(), packet_audio(lead=300)[:48_000]
    board.run(0.3, hears=busy)
    board.run(9.9, queued(*FRAMES) + ninotnc(16 + number), hears=busy)
    assert (board.mode, board.reloads) == (6, 0)
    board.run(0.5, hears=busy)
    assert (board.mode, board.count("mode_change")) == (number, 3)
    board.run(0.5)
    assert not any(ptt for _, ptt, _ in board.air)


def test_a_reload_waits_for_a_host_that_is_in_the_middle_of_a_frame():
    board, frame = Board(), kiss_frame(FRAMES[0])
    board.run(0.01, ninotnc(16 + 10))
    for byte in frame:
        board.run(0.01, bytes([byte]))
    assert board.reloads == 0
    board.run(0.3)
    assert (board.mode, board.count("mode_change")) == (10, 1)


def test_a_reload_is_no_way_round_the_watchdog():
    board = Board()
    board.run(7.9, kiss_frame(b"M1\xff", 6))
    board.run(1.9, ninotnc(16 + 10))
    assert (board.reloads, board.count("watchdog"), board["ptt"]) == (0, 1, 0)
    board.run(0.6)
    assert (board.mode, board.count("watchdog")) == (10, 1)
    assert sum(ptt for _, ptt, _ in board.air) == pytest.approx(800, abs=2)


def test_a_tone_is_not_cut_short():
    board = Board()
    assert board.finish(kiss_frame(b"M1\5", 6) + ninotnc(16 + 10)) == 0
    assert sum(ptt for _, ptt, _ in board.air) == pytest.approx(50, abs=2)


@pytest.mark.parametrize(
    "command", [ninotnc(0), ninotnc(15), ninotnc(31), ninotnc(32 + 7), ninotnc(255), set_to(6, 23)]
)
def test_a_mode_that_the_board_lacks_changes_nothing(command):
    board = Board()
    assert board.finish(command) == 1
    assert (board.mode, board.reloads, board.flash.changes) == (6, 0, [])
    board.run(0.6, AT_ONCE + queued(FRAMES[0]))
    assert frames_in(board.audio()) == FRAMES[:1]


def test_the_last_of_several_requests_wins():
    board = Board()
    board.run(0.4, ninotnc(10) + ninotnc(16 + 6) + ninotnc(7))
    assert (board.mode, board.reloads, Board(board.flash.sectors).mode) == (7, 0, 7)
