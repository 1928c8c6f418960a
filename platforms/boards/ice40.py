"""What iCE40 boards share: pin attributes, and the UltraPlus's single-port RAM."""

from amaranth import Cat, ClockSignal, Const, Instance, Module, Mux, Signal

from gateware.station.ram import SinglePortRam

__all__ = ["COMPARATOR", "LVCMOS", "PULL_UP", "UltraPlusRam"]

LVCMOS = {"IO_STANDARD": "SB_LVCMOS"}
COMPARATOR = {"IO_STANDARD": "SB_LVDS_INPUT"}
PULL_UP = {"PULLUP": 1}

_BANK_BITS = 14  # of address; a bank is 16,384 words of 16 bits
_WORTH_A_BANK = 16_384  # bits; anything smaller takes four block RAMs at most
_KEPT_BANK = "X0/Y0/spram_1"  # left to itself, nextpnr picks another bank in each design


class UltraPlusRam:
    """A platform mix-in that puts each large `SinglePortRam` in SPRAM."""

    has_multipliers = True

    def get_single_port_ram(self, ram: SinglePortRam) -> Module | None:
        small = ram.width * ram.depth < _WORTH_A_BANK and not ram.outlasts_reload
        if ram.width > 16 or small:
            return None
        m = Module()
        # Bytes fill the low halves of a bank's words, and then the high halves.
        halves = int(ram.width <= 8 and ram.depth > 1 << _BANK_BITS)
        half, bank = ram.address[_BANK_BITS:][:halves], ram.address[_BANK_BITS + halves :]
        read_half, read_bank = Signal(len(half)), Signal(len(bank))
        m.d.sync += [read_half.eq(half), read_bank.eq(bank)]
        written = Cat(ram.write_data, Const(0, 16))
        for index in range(-(-ram.depth >> _BANK_BITS + halves)):
            word = Signal(16, name=f"word{index}")
            m.submodules[f"bank{index}"] = Instance(
                "SB_SPRAM256KA",
                i_CLOCK=ClockSignal(),
                i_ADDRESS=Cat(ram.address, Const(0, _BANK_BITS))[:_BANK_BITS],
                i_DATAIN=written[:8].replicate(2) if halves else written[:16],
                i_WREN=ram.write & (bank == index),
                i_MASKWREN=Cat(~half, ~half, half, half) if halves else Const(0b1111, 4),
                i_CHIPSELECT=Const(1),
                i_STANDBY=Const(0),
                i_SLEEP=Const(0),
                i_POWEROFF=Const(1),  # active low
                o_DATAOUT=word,
                **({"a_BEL": _KEPT_BANK} if ram.outlasts_reload and index == 0 else {}),
            )
            with m.If(read_bank == index):
                m.d.comb += ram.read_data.eq(Mux(read_half, word[8:], word))
        return m
