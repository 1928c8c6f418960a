"""The Trento report's serializer and deserializer."""

from gateware.coding.burst import BurstDeserializer, BurstSerializer
from tests.support import FLAG_BITS, burst_bits, lsb_first, nrzi, pass_through

MESSAGE = b"\x00\xff\x7e\xf8\x1fp"


def test_serializer():
    got = pass_through(BurstSerializer(), MESSAGE, clocks=400)
    assert got == [level for byte in MESSAGE for level in nrzi(burst_bits(byte))]


def test_deserializer_takes_either_polarity():
    levels = nrzi("".join(map(burst_bits, MESSAGE)))
    for line in (levels, [1 - level for level in levels]):
        assert bytes(pass_through(BurstDeserializer(), line, clocks=400)) == MESSAGE


def test_deserializer_takes_one_byte_after_a_flag_and_none_after_an_abort():
    bits = "00" + FLAG_BITS + lsb_first(b"ab") + FLAG_BITS + "01111111" + "0000"
    assert bytes(pass_through(BurstDeserializer(), nrzi(bits), clocks=200)) == b"a"
