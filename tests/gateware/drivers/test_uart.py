import numpy as np
import pytest

from gateware.drivers.uart import UartReceiver, UartTransmitter
from tests.support import put, simulate

CLOCK = 12e6
MESSAGE = bytes([0x00, 0xFF, 0x55, 0xAA, 0x7F, 0x80, 0x01, 0xFE, 0x00, 0x00])


def wave(message, bit_clocks, *, idle=20):
    """The line in each clock, for 8N1 characters with no gap."""
    bits = np.array([int(bit) for byte in message for bit in f"1{byte:08b}0"[::-1]])
    index = (np.arange(int(len(bits) * bit_clocks)) / bit_clocks).astype(int)
    return [1] * idle + bits[index].tolist() + [1] * idle


def receive(line, *, baud, ready=1):
    """The bytes that were taken or are still on offer, and the number of errors."""
    dut, got, errors = UartReceiver(clock_hz=CLOCK, baud=baud), bytearray(), []

    async def host(ctx):
        ctx.set(dut.o.ready, ready)
        for level in line:
            ctx.set(dut.rx, level)
            *_, valid, byte, error = await ctx.tick().sample(dut.o.valid, dut.o.payload, dut.error)
            errors.append(error)
            if valid and ready:
                got.append(byte)
        if ctx.get(dut.o.valid):
            got.append(ctx.get(dut.o.payload))

    simulate(dut, host)
    return bytes(got), sum(errors)


@pytest.mark.parametrize("baud", [115_200, 230_400, 460_800, 921_600, 1_500_000])
@pytest.mark.parametrize("speed", [0.97, 1.03])
def test_receives_a_host_that_is_three_percent_off(baud, speed):
    assert receive(wave(MESSAGE, CLOCK / baud / speed), baud=baud) == (MESSAGE, 0)


def test_receives_every_byte_value():
    message = bytes(range(256))
    assert receive(wave(message, 8), baud=1_500_000) == (message, 0)


def test_a_break_is_one_error_and_no_byte():
    line = wave(b"a", 13) + [0] * 13 * 45 + wave(b"b", 13)
    assert receive(line, baud=921_600) == (b"ab", 1)


@pytest.mark.parametrize("clocks", [1, 6, 7, 45])
def test_a_glitch_on_an_idle_line_starts_nothing(clocks):
    line = [1] * 20 + [0] * clocks + [1] * 104 + wave(b"a", 104)
    assert receive(line, baud=115_200) == (b"a", 0)


@pytest.mark.parametrize(("baud", "clocks"), [(115_200, 6), (460_800, 2)])
def test_a_glitch_in_the_middle_of_every_bit_changes_nothing(baud, clocks):
    bit = round(CLOCK / baud)
    for shift in range(-clocks, 1):
        line = np.array(wave(b"\x5a", bit))
        for middle in range(20 + bit // 2 + shift, 20 + 10 * bit, bit):
            line[middle : middle + clocks] ^= 1
        assert receive(line.tolist(), baud=baud) == (b"\x5a", 0)


def test_an_overrun_keeps_the_older_byte_and_is_an_error():
    assert receive(wave(b"abc", 13), baud=921_600, ready=0) == (b"a", 2)


@pytest.mark.parametrize("baud", [115_200, 1_500_000])
def test_transmits_8n1_with_no_gap(baud):
    dut, line = UartTransmitter(clock_hz=CLOCK, baud=baud), []
    expected = wave(MESSAGE[:4], round(CLOCK / baud), idle=0)

    async def send(ctx):
        await put(ctx, dut.i, MESSAGE[:4])

    async def listen(ctx):
        for _ in range(len(expected) + 3 * dut.divisor):
            line.append((await ctx.tick().sample(dut.tx))[-1])

    simulate(dut, listen, background=[send])
    start = line.index(0)
    assert start > 0
    assert line[start:] == expected + [1] * (len(line) - start - len(expected))


@pytest.mark.parametrize("kind", [UartReceiver, UartTransmitter])
@pytest.mark.parametrize(("baud", "reason"), [(2e6, "use 1500000 or less"), (1.4e6, "4.76% off")])
def test_refuses_a_baud_that_the_clock_cannot_make(kind, baud, reason):
    with pytest.raises(ValueError, match=reason):
        kind(clock_hz=CLOCK, baud=baud)
