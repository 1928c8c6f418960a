"""Saved settings, in the gateware of a whole image, against the flash chip's model."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from markspace.kiss import kiss_frame
from markspace.settings import FIELDS
from tests.gateware.multimode.boards import (
    ERASED,
    FORGET,
    SAVE,
    Board,
    ninotnc,
    record,
    sealed,
    set_to,
)

DEFAULTS = bytes([255, 5, 63, 10, 2, 0])


def delay(value):
    return kiss_frame(bytes([value]), 1)


def with_delay(value, **fields):
    return record(bytes([255, value]), **fields)


def test_a_save_has_the_documented_form_and_outlasts_the_power():
    board = Board()
    assert (board.mode, board.settings[:6]) == (6, DEFAULTS)
    call = b"".join(set_to(8 + n, byte) for n, byte in enumerate(b"\xc0\xdb\0\xff"))
    board.run(0.2, delay(77) + set_to(0, 99) + call + ninotnc(16 + 7) + SAVE)
    saved = board.flash.sectors
    assert saved == record(board.settings[:18], mode=7, sequence=saved[1]) + ERASED
    again = Board(saved)
    assert again.settings[:18] == board.settings[:6] + b"\7" + board.settings[7:18]
    assert (again.mode, again.settings[:2], again.flash.changes) == (7, bytes([99, 77]), [])


def test_saves_take_turns_and_what_is_saved_already_is_not_written():
    board = Board(with_delay(1, sequence=254) + ERASED)
    for value, sector in ((2, 1), (3, 0), (4, 1)):  # the sequence number wraps
        board.flash.changes.clear()
        assert board.finish(delay(value) + SAVE) == 0
        assert {offset // 4096 for offset, _ in board.flash.changes} == {sector}
        assert Board(board.flash.sectors).settings[1] == value
    board.flash.changes.clear()
    for request in (SAVE, ninotnc(6), ninotnc(16 + 7), set_to(6, 6), SAVE):
        assert board.finish(request) == 0
    assert board.flash.changes == []


def test_the_ninotncs_command_saves_only_the_mode():
    for sectors, expected in ((2 * ERASED, 5), (with_delay(9) + ERASED, 9)):
        board = Board(sectors)
        assert board.finish(delay(77) + ninotnc(7)) == 0
        again = Board(board.flash.sectors)
        assert (again.mode, again.settings[1]) == (7, expected)


def test_forgetting_brings_back_the_defaults_now_and_at_power_up():
    board = Board(with_delay(9, mode=10) + with_delay(8, mode=7, sequence=255))
    board.run(0.3)
    assert (board.mode, board.settings[1]) == (10, 9)
    assert board.finish(FORGET) == 0
    for each in (board, Board(board.flash.sectors)):
        assert (each.image, each.mode, each.settings[:6]) == (0, 6, DEFAULTS)
    board.flash.changes.clear()
    fresh = Board()
    assert board.finish(FORGET) == fresh.finish(FORGET) == 0
    assert board.flash.changes == fresh.flash.changes == []


def states_of_a_save(before, rng, *, every, torn):
    """What a flash may hold if the power fails: after each byte, and with any bits half way."""
    board = Board(before)
    assert board.finish(delay(77) + SAVE) == 0
    sectors, seen = bytearray(before), [bytes(before)]
    for offset, value in board.flash.changes:
        if sectors[offset] != value:
            sectors[offset] = value
            seen.append(bytes(sectors))
    yield from (*seen[::every], seen[-1])
    # A real chip works on all the bits at once, in no order. Few wrong bits are the hardest case.
    for whole in (before, seen[-1]):
        zeros = [(at, 1 << bit) for at in range(256) for bit in range(8) if ~whole[at] >> bit & 1]
        for _ in range(torn):
            sectors = bytearray(whole)
            for at, bit in rng.sample(zeros, rng.choice([1, 1, 2, 3, len(zeros) // 2])):
                sectors[at] |= bit
            yield sectors


@pytest.mark.parametrize("torn", [10, pytest.param(300, marks=pytest.mark.slow)])
def test_power_lost_at_any_moment_leaves_the_old_settings_or_the_new(torn):
    before = with_delay(11, mode=7, sequence=4) + with_delay(22, mode=6, sequence=5)
    found = []
    for sectors in states_of_a_save(before, random.Random(torn), every=1, torn=torn):
        table = Board(sectors).settings
        found.append((table[30], *table[:6]))
    assert set(found) == {(6, 255, value, *DEFAULTS[2:]) for value in (22, 77)}
    assert len(found) > 30 + 2 * torn


@pytest.mark.parametrize(
    ("sectors", "mode", "expected"),
    [
        (bytes(8192), 6, 5),
        (random.Random(0).randbytes(8192), 6, 5),
        (with_delay(9, mode=10, version=2) + ERASED, 6, 5),
        (with_delay(9, mode=11) + ERASED, 6, 9),
        (with_delay(9, mode=200) + ERASED, 6, 9),
        (ERASED + record(bytes([255, 9, *[0] * 200]), mode=7), 7, 9),
        (with_delay(8, mode=10) + with_delay(9, mode=10), 10, 9),
    ],
    ids=["zeros", "noise", "version 2", "another board's", "no mode", "longer", "other image"],
)
def test_no_record_makes_a_boot_loop_or_keys(sectors, mode, expected):
    board = Board(sectors)
    board.run(0.5)
    assert (board.mode, board.settings[1], board.reloads) == (mode, expected, mode == 10)
    assert not any(ptt for _, ptt, _ in board.air) and board.flash.changes == []
    assert board.finish(delay(77) + SAVE) == 0
    assert Board(board.flash.sectors).settings[1] == 77


sound_sectors = st.builds(
    record,
    st.binary(max_size=40) | st.binary(min_size=249, max_size=249),
    mode=st.sampled_from([6, 7, 10, 0xFF]) | st.integers(0, 255),
    sequence=st.sampled_from([0, 1, 127, 128, 129, 255]),
    version=st.sampled_from([1, 1, 1, 1, 0, 2, 0xA5, 0xFF]),
)
damage = st.dictionaries(st.integers(0, 255), st.integers(1, 255), max_size=3)
any_sectors = sound_sectors | st.builds(
    lambda sector, flips: bytes(byte ^ flips.get(at, 0) for at, byte in enumerate(sector)),
    sound_sectors | st.just(ERASED),
    damage,
)


def in_force(first, second):
    """The record that the manual says counts, or None."""
    sound = [each for each in (first, second) if each[0] == 1 and each[:256] == sealed(each[:252])]
    if len(sound) == 2 and (second[1] - first[1]) % 256 >= 128:
        return first
    return sound[-1] if sound else None


@settings(max_examples=60)
@given(any_sectors, any_sectors)
def test_whatever_the_flash_holds_is_read_as_the_manual_says(first, second):
    saved = in_force(first, second) or record()
    kept = saved[3:][: min(saved[2], 18)]
    mode = saved[9] if saved[9] in (7, 10) else 6
    board = Board(first + second)
    board.run(0.2)
    table = board.settings
    assert table[:30] == kept + Board().settings[len(kept) : 30]
    assert (board.mode, board.reloads, board.flash.changes) == (mode, mode == 10, [])
    assert not any(ptt for _, ptt, _ in board.air)
    for field in FIELDS.values():
        assert field.show(table[field.first :][: field.size]).isprintable()


def test_there_is_no_loop_even_if_the_ram_does_not_outlast_a_reload(monkeypatch):
    fill = Board._fill
    monkeypatch.setattr(Board, "_fill", lambda board, kept: fill(board, bytes(len(kept))))
    board = Board(with_delay(9, mode=7) + ERASED)
    board.run(0.5, ninotnc(16 + 10))
    assert (board.mode, board.settings[1], board.reloads) == (10, 9, 1)


def test_a_reset_with_the_power_on_starts_from_the_flash():
    board = Board(with_delay(9, mode=7) + ERASED)
    assert board.finish(delay(77) + ninotnc(16 + 10)) == 0
    board._reload(0)  # as a programmer does, which leaves the RAM as it was
    board.run(0.5)
    assert (board.mode, board.settings[1], board.reloads) == (7, 9, 2)


def test_a_reload_waits_for_a_save():
    board = Board()
    assert board.finish(delay(77) + SAVE + ninotnc(10)) == 0
    again = Board(board.flash.sectors)
    again.run(0.3)
    assert (again.mode, again.settings[1]) == (10, 77)


def test_a_flash_that_does_not_take_the_record_is_reported():
    board = Board(with_delay(9) + ERASED)
    board.run(0.01, delay(77) + SAVE)
    while len(board.flash.changes) < 4096 + 256:
        board.step(samples=16)
    board.simulation.send("flash", with_delay(9) + ERASED)  # as if it were write-protected
    board.simulation.finish("flash", limit=10_000)
    board.run(0.05)
    assert board.settings[31] == 2
