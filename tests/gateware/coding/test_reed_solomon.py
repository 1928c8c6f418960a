"""The gateware's engine against the `reedsolo` package."""

import random

import pytest
import reedsolo
from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gateware.coding.reed_solomon import FAILED, ReedSolomon
from gateware.sequencer import Sequencer
from gateware.sequencer.language import memory, receive, send
from sim.engine.compiled import CompiledDesign

ENCODE = 255
CODES = [(2, 0), (4, 0), (6, 0), (8, 0), (16, 0), (16, 1), (32, 1), (64, 1)]


class Engine(wiring.Component):
    i: In(stream.Signature(8))
    o: Out(stream.Signature(16))

    def __init__(self):
        super().__init__()
        self.wanted, self.sequencer = self.i.valid, Sequencer()
        self.code = ReedSolomon(self.sequencer)
        self.sequencer.add(self)

    def run(self):
        length = receive(self.i)
        self.code.choose(length, receive(self.i), receive(self.i))
        for at in range(length):
            memory[self.code.block + at] = receive(self.i)
            memory[self.code.doubts + at] = receive(self.i)
        most_erased = receive(self.i)
        if most_erased == ENCODE:
            self.code.encode()
        else:
            most_erased = self.code.mend(most_erased)
        send(self.o, most_erased)
        for at in range(length):
            send(self.o, memory[self.code.block + at])

    def elaborate(self, platform):
        m = Module()
        m.submodules.sequencer = self.sequencer
        return m


@pytest.fixture(scope="module")
def engine():
    simulation = CompiledDesign(Engine()).start()

    def run(block, parity, power, *, doubts=None, most_erased=0):
        pairs = zip(block, doubts or bytes(len(block)), strict=True)
        simulation.send("i", [len(block), parity, 2**power, *sum(pairs, ()), most_erased])
        simulation.allow("o", len(block) + 1)
        simulation.finish("o", limit=2_000_000)
        changed, *mended = simulation.take("o").tolist()
        return (changed + 1) % 2**16 - 1, bytes(mended)

    return run


def code_word(rng, parity, power):
    codec = reedsolo.RSCodec(parity, fcr=power)
    size = rng.choice([1, 255 - parity, rng.randint(1, 255 - parity)])
    return codec, bytes(codec.encode(rng.randbytes(size)))


def spoiled(rng, word, places):
    return bytes(byte ^ rng.randint(1, 255) * (at in places) for at, byte in enumerate(word))


@pytest.mark.parametrize(("parity", "power"), CODES)
def test_encodes_as_reedsolo_does(engine, parity, power):
    rng = random.Random(parity)
    for _ in range(3):
        _, word = code_word(rng, parity, power)
        blank = word[:-parity] + rng.randbytes(parity)
        assert engine(blank, parity, power, most_erased=ENCODE)[1] == word


@pytest.mark.parametrize(("parity", "power"), CODES)
def test_every_count_of_errors_up_to_the_limit_is_mended(engine, parity, power):
    rng = random.Random(parity + power)
    for errors in range(parity // 2 + 1):
        _, word = code_word(rng, parity, power)
        heard = spoiled(rng, word, rng.sample(range(len(word)), errors))
        assert engine(heard, parity, power) == (errors, word)


@pytest.mark.parametrize(("parity", "power"), CODES)
def test_beyond_the_limit_it_fails_or_errs_just_as_reedsolo_does(engine, parity, power):
    rng = random.Random(parity + power)
    for _ in range(128 // parity):
        codec, word = code_word(rng, parity, power)
        heard = spoiled(
            rng, word, rng.sample(range(len(word)), rng.randint(parity // 2 + 1, parity))
        )
        try:
            _, nearest, places = codec.decode(heard)
            expected = len(places), bytes(nearest)
        except reedsolo.ReedSolomonError:
            expected = FAILED, heard
        assert engine(heard, parity, power) == expected


@pytest.mark.parametrize(("parity", "power"), CODES[4:])
def test_erasing_the_doubtful_bytes_mends_more(engine, parity, power):
    rng, most = random.Random(parity), parity * 3 // 4
    word = bytes(reedsolo.RSCodec(parity, fcr=power).encode(rng.randbytes(40)))
    places = rng.sample(range(len(word)), most + parity // 8)
    doubts = [rng.randint(100, 200) if at in places[:most] else at % 99 for at in range(len(word))]
    heard = spoiled(rng, word, places)
    assert engine(heard, parity, power, doubts=doubts) == (FAILED, heard)
    assert engine(heard, parity, power, doubts=doubts, most_erased=most) == (len(places), word)
