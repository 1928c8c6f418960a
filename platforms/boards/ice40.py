"""What iCE40 boards share: pin attributes, and the UltraPlus's single-port RAM."""

from amaranth import Cat, ClockSignal, Const, Instance, Module, Signal

from gateware.station.ram import SinglePortRam

__all__ = ["COMPARATOR", "LVCMOS", "PULL_UP", "UltraPlusRam"]

LVCMOS = {"IO_STANDARD": "SB_LVCMOS"}
COMPARATOR = {"IO_STANDARD": "SB_LVDS_INPUT"}
PULL_UP = {"PULLUP": 1}

_BANK_BITS = 14  # of address; a bank is 16,384 words of 16 bits
_WORTH_A_BANK = 16_384  # bits; anything smaller takes four block RAMs at most


class UltraPlusRam:
    """A platform mix-in that puts each large `SinglePortRam` in SPRAM."""

    has_multipliers = True

    def get_single_port_ram(self, ram: SinglePortRam) -> Module | None:
        if ram.width > 16 or ram.width * ram.depth < _WORTH_A_BANK:
            return None
        m = Module()
        bank = ram.address[_BANK_BITS:]
        read_bank = Signal(len(bank))
        m.d.sync += read_bank.eq(bank)
        for index in range(-(-ram.depth >> _BANK_BITS)):
            word = Signal(16, name=f"word{index}")
            m.submodules[f"bank{index}"] = Instance(
                "SB_SPRAM256KA",
                i_CLOCK=ClockSignal(),
                i_ADDRESS=Cat(ram.address, Const(0, _BANK_BITS))[:_BANK_BITS],
                i_DATAIN=Cat(ram.write_data, Const(0, 16))[:16],
                i_WREN=ram.write & (bank == index),
                i_MASKWREN=Const(0b1111, 4),
                i_CHIPSELECT=Const(1),
                i_STANDBY=Const(0),
                i_SLEEP=Const(0),
                i_POWEROFF=Const(1),  # active low
                o_DATAOUT=word,
            )
            with m.If(read_bank == index):
                m.d.comb += ram.read_data.eq(word)
        return m
