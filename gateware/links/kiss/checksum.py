"""SMACK's checksum."""

from amaranth import Module, Mux, Signal, Value

__all__: list[str] = []


def smack_checksum(m: Module, byte: Value, *, step: Value, clear: Value) -> Signal:
    """CRC-16/ARC of each `byte` at a `step` since `clear`. After a frame's own checksum it is zero.

    The polynomial is so sparse that a byte's step comes down to one parity. That takes a third
    fewer cells than the general form in `amaranth.lib.crc`.
    """
    crc = Signal(16)
    mixed = crc[:8] ^ byte
    with m.If(clear):
        m.d.sync += crc.eq(0)
    with m.Elif(step):
        m.d.sync += crc.eq(crc[8:] ^ (mixed << 6) ^ (mixed << 7) ^ Mux(mixed.xor(), 0xC001, 0))
    return crc
