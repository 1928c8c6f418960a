"""Helpers for Amaranth's own simulator, and references written apart from the gateware."""

import binascii
import random

import numpy as np
from amaranth.sim import Simulator

FLAG_BITS = "01111110"
#: Samples a second in the original Trento hardware.
ORIGINAL_RATE = 50e6 / 408
#: A 15-byte SABM: the shortest frame, and not UI.
SABM = bytes.fromhex("9C 60 86 82 98 98 E2 9C 60 86 82 98 98 65 3F")


def simulate(dut, *testbenches, background=()):
    simulator = Simulator(dut)
    simulator.add_clock(1e-6, if_exists=True)
    for testbench in background:
        simulator.add_testbench(testbench, background=True)
    for testbench in testbenches:
        simulator.add_testbench(testbench)
    simulator.run()


async def put(ctx, port, payloads):
    for payload in payloads:
        ctx.set(port.payload, payload)
        ctx.set(port.valid, 1)
        await ctx.tick().until(port.ready)
    ctx.set(port.valid, 0)


def pass_through(dut, payloads, *, clocks, stalls=True, setup=None):
    """What leaves `dut.o` within `clocks` clocks, while `payloads` enter `dut.i`."""
    rng, got = random.Random(0), []

    async def send(ctx):
        for signal, value in setup or ():
            ctx.set(signal, value)
        await put(ctx, dut.i, payloads)

    async def receive(ctx):
        for _ in range(clocks):
            ctx.set(dut.o.ready, not stalls or rng.getrandbits(1))
            *_, taken, payload = await ctx.tick().sample(dut.o.valid & dut.o.ready, dut.o.payload)
            if taken:
                got.append(payload)

    simulate(dut, receive, background=[send])
    return got


def stepped(dut, **inputs):
    """`dut.o` after a `step` for each row of `inputs`, which are lists by port name."""
    outputs = []

    async def bench(ctx):
        ctx.set(dut.step, 1)
        for row in zip(*inputs.values(), strict=True):
            for name, value in zip(inputs, row, strict=True):
                ctx.set(getattr(dut, name), int(value))
            await ctx.tick()
            outputs.append(ctx.get(dut.o))

    simulate(dut, bench)
    return np.array(outputs)


def trace(dut, **inputs):
    """Each plain output in each clock, while `inputs`, lists by port name, are applied."""
    members = dut.signature.members
    outputs = {name: [] for name in members if members[name].is_port and name not in inputs}

    async def bench(ctx):
        for row in zip(*inputs.values(), strict=True):
            for name, value in zip(inputs, row, strict=True):
                ctx.set(getattr(dut, name), int(value))
            for name, values in outputs.items():
                values.append(ctx.get(getattr(dut, name)))
            await ctx.tick()

    simulate(dut, bench)
    return outputs


def frame_bytes(*frames):
    """`FRAME_BYTE` payloads."""
    return [
        {"data": byte, "last": index == len(frame) - 1}
        for frame in frames
        for index, byte in enumerate(frame)
    ]


def frames_of(payloads):
    frames, frame = [], bytearray()
    for payload in payloads:
        frame.append(payload.data)
        if payload.last:
            frames.append(bytes(frame))
            frame.clear()
    return frames


def lsb_first(message):
    return "".join(f"{byte:08b}"[::-1] for byte in message)


def fcs(frame):
    """X.25's FCS, from the standard library's CRC, which has the other bit order."""
    mirrored = bytes(int(f"{byte:08b}"[::-1], 2) for byte in frame)
    crc = binascii.crc_hqx(mirrored, 0xFFFF) ^ 0xFFFF
    return int(f"{crc:016b}"[::-1], 2).to_bytes(2, "little")


def stuffed(frame):
    return lsb_first(frame + fcs(frame)).replace("11111", "111110")


def hdlc_bits(*frames, lead=30, tail=3):
    return FLAG_BITS * lead + FLAG_BITS.join(map(stuffed, frames)) + FLAG_BITS * tail


def burst_bits(byte):
    """A byte in the Trento format."""
    return "1" + FLAG_BITS + lsb_first([byte]).replace("11111", "111110")


def nrzi(bits):
    return (1 ^ np.cumsum([bit == "0" for bit in bits], dtype=int) % 2).tolist()


def afsk(levels, *, rate=48_000, baud=1200, mark=1200, space=2200, peak=0.5):
    """Phase-continuous tones as 16-bit samples."""
    index = (np.arange(int(len(levels) * rate / baud)) * baud / rate).astype(int)
    phase = np.cumsum(np.where(np.asarray(levels)[index], mark, space)) / rate
    return np.rint(peak * 32767 * np.sin(2 * np.pi * phase)).astype(np.int16)


def packet_audio(*frames, lead=30, **waveform):
    return afsk(nrzi(hdlc_bits(*frames, lead=lead)), **waveform)


def ui_frame(text):
    return SABM[:14] + b"\x03\xf0" + text


def levels_in(audio, *, rate=48_000):
    """The line levels of each transmission in clean 1200-baud audio, found without the gateware."""
    sounding = np.flatnonzero(audio)
    bit = round(rate / 1200)
    tones = np.exp(-2j * np.pi * np.outer(np.arange(bit), [1200, 2200]) / rate)
    transmissions = []
    for burst in np.split(sounding, np.flatnonzero(np.diff(sounding) > 8) + 1):
        if len(burst):
            count = round((burst[-1] + 1 - burst[0]) / bit)
            samples = np.append(audio[burst[0] : burst[-1] + 1], np.zeros(bit))[: count * bit]
            mark, space = np.abs(samples.reshape(-1, bit) @ tones).T
            transmissions.append((mark > space).astype(int).tolist())
    return transmissions


def line_bits_in(audio):
    """The HDLC bits of each transmission."""
    changes = (abs(np.diff(levels, prepend=1 - levels[0])) for levels in levels_in(audio))
    return ["".join("10"[change] for change in each) for each in changes]


def frames_in(audio):
    """Every frame in clean audio. Anything there but flags and good frames fails the test."""
    frames = []
    for bits in line_bits_in(audio):
        assert bits.startswith(FLAG_BITS) and bits.endswith(FLAG_BITS)
        for piece in filter(None, bits.split(FLAG_BITS)):
            plain = piece.replace("111110", "11111")
            frame = int(plain[::-1], 2).to_bytes(len(plain) // 8, "little")[:-2]
            assert stuffed(frame) == piece
            frames.append(frame)
    return frames
