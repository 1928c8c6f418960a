"""What holds whatever the host, the channel and the stalls do."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateware.design import Design
from markspace.kiss import KissReader, data_of, kiss_frame
from sim.board.core import CoreSimulation
from tests.gateware.links.station import RATE, SMALL_KISS, Station
from tests.support import SABM, frames_in, packet_audio, ui_frame

HOST_DROPS = ("too_long", "queue_full", "abandoned", "bad_checksum")
#: Back to the defaults, less the waiting, and no tone.
CALM = "c0 01 02 c0 02 ff c0 03 00 c0 04 00 c0 05 00 c0 06 4d 31 00 c0 06 4d 4c ff c0"

awkward = st.sampled_from(b"\xc0\xc0\xdb\xdc\xdd\x00\x01\x02\x03\x04\x05\x06\x0c\x80\xffM1ALS")
host_bytes = st.lists(awkward | st.integers(0, 255), max_size=80).map(bytes)
sounds = st.one_of(
    st.builds(
        lambda seed, level: np.random.default_rng(seed).normal(0, level, 2400).clip(-32768, 32767),
        st.integers(0, 99),
        st.sampled_from([3, 1000, 60_000]),
    ),
    st.sampled_from([-32768, 32767]).map(lambda level: np.full(1200, level)),
    st.integers(1, 14_000).map(lambda end: packet_audio(ui_frame(b"cut"), lead=12)[:end]),
)
stalls = st.none() | st.integers(0, 20)


@settings(max_examples=25)
@given(st.lists(st.tuples(host_bytes, st.none() | sounds, stalls), min_size=1, max_size=5))
def test_next_good_frame_passes_after_anything(abuse):
    tnc = Station(SMALL_KISS)
    for message, sound, stall in abuse:
        tnc.core.simulation.allow("to_host", stall)
        tnc.write(message)
        tnc.run(0.05 if sound is None else None, hear=sound)
    tnc.core.simulation.allow("to_host", None)
    tnc.write(CALM)
    tnc.run(hear=np.zeros(RATE // 10))
    tnc.finish()
    tnc.run(0.01)
    tnc.host_frames()

    start = len(tnc.audio)
    tnc.write(kiss_frame(SABM))
    tnc.finish()
    assert frames_in(tnc.audio[start:]) == [SABM]
    tnc.run(hear=np.append(packet_audio(SABM), np.zeros(RATE // 20)))
    assert tnc.host_frames() == [b"\0" + SABM]
    assert not tnc.core["ptt"]


@pytest.mark.parametrize("seed", range(2))
def test_no_bytes_key_the_radio_but_a_frame_or_a_tone(seed):
    """Soup that is rich in the protocol's own bytes, less what a host's reader takes for those."""
    rng, tnc = random.Random(seed), Station(SMALL_KISS, clear_channel=True)
    alphabet = b"\xc0\xc0\xc0\xdb\xdc\xdd\x00\x00\x01\x05\x06\x06\x0c\x0c\x80\x80\x10\xffMMS1A"

    def asks_for_the_air(frame):
        kind, content = frame[0], frame[1:]
        if kind == 0x80:
            return len(content) > 2 and data_of(frame) not in (None, b"\0")
        if kind == 0x06:
            return len(content) == 3 and content[:2] in (b"M0", b"M1", b"MA") and content[2]
        return kind in (0x00, 0x0C) and 0 < len(content) - 2 * (kind == 0x0C) <= 64

    tnc.core.simulation.watch("ptt")
    for _ in range(5000):
        size = rng.choice([1, 2, 3, 4, 6, 70, 300])
        source = rng.choice([alphabet, alphabet[3:], range(256)])
        piece = b"\xc0" + bytes(rng.choices(source, k=size)) + b"\xc0"
        if not any(map(asks_for_the_air, KissReader().feed(piece))):
            tnc.core.step(host=piece, samples=2)
    tnc.run(0.05)
    assert tnc.core["idle"] and not tnc.core.simulation.take("ptt").any()
    tnc.write(CALM + kiss_frame(SABM).hex())
    tnc.finish()
    assert frames_in(tnc.audio) == [SABM]


offers = st.tuples(
    st.sampled_from(["plain", "plain", "ackmode", "bad smack", "abandoned"]),
    st.integers(1, 80).flatmap(lambda size: st.binary(min_size=size, max_size=size)),
    st.sampled_from([0, 0, 0, 0.005, 0.3]),
)


@settings(max_examples=25)
@given(st.lists(offers, min_size=1, max_size=12), stalls)
def test_frames_in_are_frames_out_plus_counted_drops(offered, stall):
    tnc = Station(SMALL_KISS)
    tnc.write(CALM)
    tnc.core.simulation.allow("to_host", stall)
    for kind, frame, pause in offered:
        if kind == "abandoned":
            tnc.write(kiss_frame(frame)[:-1])
            tnc.run(1.05)
        elif kind == "bad smack":
            tnc.write(kiss_frame(frame + b"no", 0x80))
        else:
            tnc.write(kiss_frame(b"id" + frame, 0x0C) if kind == "ackmode" else kiss_frame(frame))
        tnc.run(pause)
    tnc.finish()
    tnc.core.simulation.allow("to_host", None)
    tnc.host_frames()

    sent, counters = frames_in(tnc.audio), tnc.status().counters
    good = iter(frame for kind, frame, _ in offered if kind in ("plain", "ackmode"))
    assert all(frame in good for frame in sent)  # in order
    assert counters["sent"] == len(sent)
    assert len(offered) == len(sent) + sum(counters[name] for name in HOST_DROPS)
    assert not tnc.core["ptt"]


@pytest.mark.soak
def test_soak_of_ten_thousand_frames():
    """From one board to another: some 25 minutes of Bell 202."""
    rng = random.Random(0)
    frames = [rng.randbytes(rng.randint(15, 20)) for _ in range(10_000)]
    design = Design(link="kiss", flow="rtscts")
    audio = CoreSimulation(design).encode(map(kiss_frame, frames))
    reader = KissReader()
    parts = CoreSimulation(design).decode(map(np.concatenate, batches(audio, 50)))
    assert [frame[1:] for part in parts for frame in reader.feed(part.host_bytes)] == frames


def batches(items, size):
    while batch := [item for _, item in zip(range(size), items, strict=False)]:
        yield batch
