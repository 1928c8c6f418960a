"""The coded framings at their channel bits, against the specifications' rules and examples."""

import random

import numpy as np
import pytest

from gateware.core import Core
from gateware.design import Design
from gateware.framing.base import Kind
from gateware.framing.coded.framing import EFFORTS
from gateware.modems.base import Il2pLine
from gateware.timing import CLOCK_HZ
from sim.board import framing
from sim.models.coded import (
    FX25_TAGS,
    IL2P_SYNC,
    fx25,
    fx25_block,
    fx25_levels,
    hdlc_bits,
    il2p,
    il2p_block,
    il2p_levels,
    nrzi,
)
from tests.support import FLAG_BITS, SABM, ui_frame

FOUR_LEVEL = Il2pLine(bytes.fromhex("5D57DF7F"), 0x77, 0xAA)
ONE_LANE = framing.Setup(Design(max_frame=1100), il2p=(Il2pLine(), FOUR_LEVEL))
THREE_LANES = framing.Setup(Design(check_bytes=64), lanes=3)
FLAGS = [int(bit) for bit in FLAG_BITS] * 4
TEXT = ui_frame(b"The quick brown fox jumps over the lazy dog")
#: The three examples of the IL2P specification, draft 0.6.
EXAMPLES = {
    "968264888AAEE4969668908A946F81": "26574D57F1D2A8F06AF27BAD23BDC07F001D2B",
    "86A24040404060969668908A94FF03F0": "6AEA9CC20111FC141FDA6EF25391BD476C5454",
    "968264888AAEE4969668908A9465B8CF303132333435363738": "26136D028CFEFBE8AA942D6A3443353C699F0C"
    "755A38A17FA5DAD8F6EA57373DB12AB0DE44A820D01D5A2B38",
}


def plain_levels(*frames):
    return nrzi(sum(map(hdlc_bits, frames), FLAGS))


def hear(*lanes, sends=Kind.IL2P_CRC, weak=(), setup=None):
    """`weak` lists the places of levels that have no confidence."""
    length = max(map(len, lanes)) + 160
    rows = [(levels + [0, 1] * length)[:length] for levels in lanes]
    confidence = np.where(np.isin(np.arange(length), weak), 0, 7)
    setup = setup or (ONE_LANE if len(lanes) == 1 else THREE_LANES)
    return framing.hear(setup, rows, confidence, sends=sends)


def spoiled(data, places):
    rng = random.Random(len(data))
    return bytes(byte ^ rng.randint(1, 255) * (at in places) for at, byte in enumerate(data))


def flipped(levels, places):
    return [level ^ (at in places) for at, level in enumerate(levels)]


def sent_bytes(frame, kind, setup=ONE_LANE, **options):
    """A transmission, less the four bytes of preamble at each end."""
    levels = framing.send(setup, frame, sends=kind, **options).levels
    if kind >= Kind.IL2P:
        return np.packbits(levels).tobytes()[4:-4]
    bits = 1 - abs(np.diff(levels, prepend=1))
    assert bits[:32].tolist() == bits[-32:].tolist() == FLAGS
    return np.packbits(bits[32:-32], bitorder="little").tobytes()


@pytest.mark.parametrize(("size", "check"), FX25_TAGS)
def test_fx25_mends_each_code_to_its_limit_and_counts_one_more_error_as_lost(size, check):
    block, rng = fx25(SABM, check, size=size), random.Random(size + check)
    places = [12, *rng.sample(range(13, len(block)), check // 2)]
    heard = hear(fx25_levels(spoiled(block, places[:-1]), spoiled(block, places)))
    assert heard[:2] == ([SABM], [(Kind.FX25, check // 2)])
    assert heard.events == {
        "frames_corrected": 1,
        "bytes_corrected": check // 2,
        "beyond_repair": 1,
    }


def test_fx25_tag_may_have_eight_wrong_bits_and_needs_a_flag_on_one_side_only():
    block = spoiled(fx25(TEXT), [20])
    eight, nine = (bytes(a ^ 1 for a in block[:8]) + block[8:] for _ in range(2))
    nine = bytes([nine[0] ^ 2]) + nine[1:]
    assert hear(fx25_levels(eight, b"\x7e" * 4, nine)).frames == [TEXT]
    assert hear(fx25_levels(spoiled(block, [8]), bytes(3), block)).frames == [TEXT, TEXT]


@pytest.mark.parametrize("setup", [ONE_LANE, THREE_LANES], ids=["16", "64"])
def test_fx25_sends_the_shortest_code_that_fits_or_else_plain(setup):
    check = setup.design.check_bytes
    most = max(size for size, each in FX25_TAGS if each == check)
    for frame in (SABM, bytes(60), bytes(61), b"\xff" * 90, bytes(most - 5)):
        assert sent_bytes(frame, Kind.FX25, setup) == fx25(frame, check)
    for frame in (bytes(most - 3), b"\xff" * 300):
        plain = np.packbits(hdlc_bits(frame)[8:-8], bitorder="little").tobytes()
        assert sent_bytes(frame, Kind.FX25, setup) == sent_bytes(frame, Kind.HDLC, setup) == plain


@pytest.mark.parametrize("inverted", [0, 1])
def test_il2p_hears_the_specifications_examples(inverted):
    levels = il2p_levels(*map(bytes.fromhex, EXAMPLES.values()))
    heard = hear([level ^ inverted for level in levels])
    assert heard[:2] == (list(map(bytes.fromhex, EXAMPLES)), [(Kind.IL2P_CRC, 0)] * 3)


def test_il2p_sends_the_specifications_examples_but_for_the_bit_that_dire_wolf_needs():
    # Scrambling and check bytes are linear, so setting that bit changes every header alike.
    change = [a ^ b for a, b in zip(il2p(SABM), il2p(SABM, version="0.6"), strict=True)][:15]
    for frame, packet in EXAMPLES.items():
        sent = sent_bytes(bytes.fromhex(frame), Kind.IL2P_CRC)
        cleared = bytes(a ^ b for a, b in zip(sent[3:18], change, strict=True))
        assert sent[:3] + cleared + sent[18:] == IL2P_SYNC + bytes.fromhex(packet)


@pytest.mark.parametrize("size", [15, 239, 240, 479, 719, 957, 1023])
def test_il2p_blocks_both_ways(size):
    frame = random.Random(size).randbytes(size)
    packet = il2p(frame)
    assert sent_bytes(frame, Kind.IL2P_CRC) == IL2P_SYNC + packet
    assert sent_bytes(frame, Kind.IL2P) == IL2P_SYNC + packet[:-4]
    places = [5, *range(15, len(packet) - 4, 33)]
    heard = hear(il2p_levels(spoiled(packet, places)))
    assert heard[:2] == ([frame], [(Kind.IL2P_CRC, len(places))])


def test_il2p_refuses_what_it_cannot_carry_without_keying():
    longest = ui_frame(bytes(1023))
    assert sent_bytes(longest, Kind.IL2P_CRC) == IL2P_SYNC + il2p(longest, translate=True)
    for frame in (longest + b"!", bytes(1024)):
        assert framing.send(ONE_LANE, frame, sends=Kind.IL2P)[:2] == ([], {"refused": 1})


def test_every_kind_of_ax25_frame_comes_back_byte_for_byte():
    rng = random.Random(1)
    response = SABM[:6] + b"\x62" + SABM[7:13] + b"\xe5"
    plain = [SABM[:14] + bytes([control, 0xF0]) for control in range(0, 256, 5)]
    plain += [response + bytes([control]) for control in (0x73, 0x0F, 0x97, 0xAF, 0xE3, 0x41, 0xAD)]
    plain += [SABM[:14] + bytes([0x03, pid]) for pid in (0x00, 0x01, 0x10, 0x20, 0xCC, 0xCF, 0xFF)]
    odd = [flipped_bit(TEXT, at) for at in rng.sample(range(128), 30)]
    frames = [*plain, *odd, SABM[:14] + b"\x03", SABM[:14] + b"\x6f", ui_frame(b"\x0f")]
    packets = [sent_bytes(frame, Kind.IL2P) for frame in frames]
    assert hear(il2p_levels(*packets, sync=b""), sends=Kind.IL2P).frames == frames
    assert len(sent_bytes(SABM, Kind.IL2P)) == len(sent_bytes(response + b"\x73", Kind.IL2P)) == 18


def flipped_bit(data, at):
    return (int.from_bytes(data, "little") ^ 1 << at).to_bytes(len(data), "little")


@pytest.mark.parametrize("call", ["n0call", "N0 ALL", "N0CAL@"])
def test_calls_that_dire_wolf_would_refuse_go_untranslated(call):
    frame = bytes(ord(letter) << 1 for letter in call) + TEXT[6:]
    assert sent_bytes(frame, Kind.IL2P_CRC) == IL2P_SYNC + il2p(frame)


@pytest.mark.parametrize(
    ("size", "errors"), [(15, 0), (61, 0), (62, 1), (186, 3), (245, 3), (1023, 3)]
)
def test_il2p_weak_parity_keeps_two_check_bytes_in_hand(size, errors):
    frame = random.Random(size).randbytes(size)
    packet = il2p(frame, crc=False, version="weak")
    packets = (spoiled(packet, range(20, 20 + count)) for count in (errors, errors + 1, 0))
    assert hear(il2p_levels(*packets), sends=Kind.IL2P).frames == [frame, frame]


def test_a_crc_that_is_cut_off_is_forgiven_only_if_nothing_was_corrected():
    whole, damaged = il2p(TEXT), spoiled(il2p(TEXT), [30])
    assert hear(il2p_levels(whole[:-3]))[:2] == ([TEXT], [(Kind.IL2P, 0)])
    assert hear(il2p_levels(damaged[:-3]))[:3] == ([], [], {"beyond_repair": 1})
    assert hear(il2p_levels(damaged[:-4]), sends=Kind.IL2P)[:2] == ([TEXT], [(Kind.IL2P, 1)])


def test_the_crc_may_have_a_wrong_bit_in_each_byte_or_more_that_are_weak():
    levels = il2p_levels(spoiled(il2p(TEXT), [30]))
    each, pair = [len(levels) - at for at in (2, 12, 21, 25)], [len(levels) - 3, len(levels) - 4]
    assert hear(flipped(levels, each)).frames == hear(flipped(levels, pair), weak=pair).frames
    assert hear(flipped(levels, each)).frames == [TEXT] and not hear(flipped(levels, pair)).frames


def test_nothing_wrong_passes_the_crc_however_the_header_is_damaged():
    rng, packet = random.Random(2), il2p(TEXT, translate=True)
    packets = []
    for _ in range(150):
        places = rng.sample(range(15), 2)
        packets.append(
            bytes(a ^ rng.randint(1, 255) * (at in places) for at, a in enumerate(packet))
        )
    assert hear(il2p_levels(*packets, packet)).frames == [TEXT]


@pytest.mark.parametrize("sends", [Kind.IL2P, Kind.IL2P_CRC])
@pytest.mark.parametrize("kept", [0, 15, 18])
def test_a_signal_that_stops_dead_is_not_taken_for_a_block_of_zeros(sends, kept):
    assert not hear(il2p_levels(il2p(TEXT)[:kept] + bytes(120)), sends=sends).frames


def test_weak_bits_mend_a_header_with_four_bad_bytes():
    places = [56 + at for at in (3, 4, 30, 70, 71)]
    levels = flipped(il2p_levels(il2p(TEXT)), [*places, 56 + 100])
    assert not hear(levels).frames
    assert hear(levels, weak=[*places, 60 + 20, 60 + 50]).frames == [TEXT]


def test_a_fade_is_erased_where_there_is_a_check_to_fall_back_on():
    fade = range(8 * 30, 8 * 42)
    for levels in (il2p_levels(il2p(TEXT)), fx25_levels(fx25(TEXT))):
        faded = flipped(levels, fade[1:-2:3])
        assert not hear(faded).frames and hear(faded, weak=fade).frames == [TEXT]
    faded = flipped(il2p_levels(il2p(TEXT, crc=False)), fade[1:-2:3])
    assert not hear(faded, weak=fade, sends=Kind.IL2P).frames


def test_a_second_waveform_has_its_own_sync_word_preamble_and_inversion():
    levels = framing.send(ONE_LANE, TEXT, sends=Kind.IL2P_CRC, il2p_line=1).levels
    expected = il2p_levels(il2p(TEXT, translate=True), sync=FOUR_LEVEL.sync, lead=b"\x77" * 4)
    assert levels[:-32] == expected
    assert hear(levels + flipped(levels, range(0, len(levels), 2))).frames == [TEXT, TEXT]


def test_all_framings_at_once_give_each_frame_once_and_in_order():
    parts = [
        fx25_levels(fx25(SABM), spoiled(fx25(SABM, 64), [12]), fx25(SABM)),
        plain_levels(SABM, SABM, TEXT),
        il2p_levels(il2p(TEXT), spoiled(il2p(TEXT), [20]), il2p(SABM, crc=False)),
        plain_levels(SABM),
    ]
    levels = [level for part in parts for level in part]
    heard = hear(flipped(levels, [130, 1900]), [0, 1, *levels], [0] * 5 + flipped(levels, [2800]))
    assert heard.frames == [SABM] * 5 + [TEXT] * 3 + [SABM] * 2
    kinds = [Kind.FX25] * 3 + [Kind.HDLC] * 3 + [Kind.IL2P_CRC] * 2 + [Kind.IL2P, Kind.HDLC]
    assert [kind for kind, _ in heard.records] == kinds and not heard.events["beyond_repair"]


@pytest.mark.parametrize(
    "levels", [fx25_levels(fx25(TEXT)), il2p_levels(il2p(bytes(range(250)) * 2))]
)
def test_a_frame_is_lost_once_and_only_if_every_lane_loses_it(levels):
    ruined = flipped(levels, range(240, 600, 7))
    assert hear(ruined, [0, *ruined], [0, 1, *ruined])[:3:2] == ([], {"beyond_repair": 1})
    saved = hear(ruined, ruined, [0, 1, *flipped(levels, [300])])
    assert len(saved.frames) == 1 and not saved.events["beyond_repair"]


def test_a_transmission_that_is_cut_short_does_not_hide_the_next():
    cut = il2p_levels(il2p(bytes(900))[:40]) + fx25_levels(fx25(SABM, size=239)[:12])
    levels = cut + il2p_levels(il2p(TEXT), il2p(bytes(900))[:40]) + plain_levels(SABM)
    assert hear(levels + fx25_levels(spoiled(fx25(TEXT), [20]))).frames == [TEXT, SABM, TEXT]


def test_a_frame_that_is_too_long_is_counted():
    heard = hear(plain_levels(bytes(1101), bytes(2064), bytes(1100)))
    assert heard[:3:2] == ([bytes(1100)], {"heard_too_long": 2})


def hostile_levels(rng):
    """Good check bytes round senseless contents, cut off anywhere."""
    if rng.getrandbits(1):
        size, check = rng.choice(list(FX25_TAGS))
        alphabet = rng.choice([range(256), b"\x7e\xff\x00\xfc\x3f"])
        levels = fx25_levels(fx25_block(bytes(rng.choices(alphabet, k=size)), check))
    else:
        size = rng.choice([0, 1, 2, 14, 239, 240, 247, 1023])
        column = f"{rng.getrandbits(2):02b}{size:010b}0"
        header = [int(bit) << 7 | rng.getrandbits(7) for bit in column]
        blocks = (
            il2p_block(rng.randbytes(min(size, 239) or 1), rng.choice([2, 8, 16])) for _ in "ab"
        )
        levels = il2p_levels(il2p_block(header, 2) + b"".join(blocks))
    return levels[: rng.choice([None, rng.randrange(len(levels))])]


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2, 3))])
def test_no_header_or_block_hangs_the_receiver_or_hides_the_frame_after_it(seed):
    rng, levels = random.Random(seed), []
    frames = [ui_frame(b"after number %d" % number) for number in range(60)]
    for frame in frames:
        good = plain_levels(frame), fx25_levels(fx25(frame)), il2p_levels(il2p(frame))
        levels += hostile_levels(rng) + rng.choice(good)
    heard = hear(levels, sends=rng.choice([Kind.FX25, Kind.IL2P_CRC]))
    assert [frame for frame in heard.frames if frame in frames] == frames
    # The rest had good check bytes and no CRC to contradict them.
    kinds = {kind for frame, (kind, _) in zip(*heard[:2], strict=True) if frame not in frames}
    assert kinds <= {Kind.IL2P}


def hear_at(baud, levels):
    """With the bits coming at their real pace, and a confidence that misleads."""
    clocks = int(CLOCK_HZ / baud)
    setup = framing.Setup(effort=EFFORTS[max(need for need in EFFORTS if need <= clocks)])
    levels = levels + [0, 1] * 80
    confidence = np.random.default_rng(1).integers(8, size=len(levels))
    return framing.hear(setup, levels, confidence, sends=Kind.IL2P_CRC, pace=clocks)


def test_it_keeps_up_with_the_costliest_frames_back_to_back_at_19200():
    blocks = [spoiled(fx25(SABM, check), range(10, 10 + check // 2)) for check in (16, 64)]
    hopeless = spoiled(fx25(SABM), range(10, 40))
    packet = spoiled(il2p(SABM), range(14, 23))
    levels = fx25_levels(*(block + b"~~" for block in [*blocks, hopeless] * 6))
    heard = hear_at(19_200, levels + il2p_levels(*[packet, il2p(TEXT)] * 6))
    assert heard.frames.count(TEXT) == 6 and heard.frames[:12] == [SABM] * 12
    assert heard.late == 0


def test_when_it_cannot_keep_up_at_56000_it_gives_up_blocks_and_counts_them():
    block = spoiled(fx25(SABM, 64), range(10, 42)) + b"~~"
    heard = hear_at(56_000, fx25_levels(block * 24) + plain_levels(TEXT))
    mended, lost = heard.frames.count(SABM), heard.events["beyond_repair"]
    assert mended >= 16 and lost > 0 and mended + lost == 24
    assert heard.frames[-1] == TEXT and heard.late == 0


def test_a_rate_past_the_limit_is_refused():
    with pytest.raises(ValueError, match="--baud 60000 or less, or --framing hdlc"):
        Core(Design(modem="g3ruh", baud=76_800, framing="fx25"))
