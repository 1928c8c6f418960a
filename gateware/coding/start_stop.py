"""Start-stop characters: a start bit, data from the lowest bit up, parity, and stop bits."""

from dataclasses import dataclass

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ..ports import transfer

__all__ = ["CharacterDeserializer", "CharacterFormat", "CharacterSerializer"]

_PARITIES = ("none", "even", "odd", "mark", "space")


@dataclass(frozen=True)
class CharacterFormat:
    """8N1 unless told otherwise."""

    data_bits: int = 8
    parity: str = "none"
    stop_bits: float = 1

    def __post_init__(self) -> None:
        if not (5 <= self.data_bits <= 8 and self.parity in _PARITIES and self.stop_bits >= 1):
            raise ValueError(
                f"A character has 5 to 8 data bits, a parity of {', '.join(_PARITIES)}, and a "
                f"stop bit; {self} does not"
            )
        if self.stop_bits % 0.5:
            raise ValueError(
                f"Stop bits come in halves, such as 1, 1.5 or 2, not {self.stop_bits:g}"
            )

    @property
    def received_bits(self) -> int:
        """From the start bit to the first stop bit. A receiver takes any others for idle line."""
        return 2 + self.data_bits + (self.parity != "none")

    @property
    def sent_bits(self) -> float:
        return self.received_bits - 1 + self.stop_bits

    @property
    def levels_per_bit(self) -> int:
        """A character that ends in half a bit is sent in halves, at twice the baud."""
        return 2 if self.stop_bits % 1 else 1

    def parity_of(self, word: Value) -> Value:
        """The parity bit for these data bits, which is empty if there is none."""
        return {
            "none": Cat(),
            "even": word.xor(),
            "odd": ~word.xor(),
            "mark": Const(1),
            "space": Const(0),
        }[self.parity]


class CharacterSerializer(wiring.Component):
    """Bytes on `i` to transmissions on `o`: `lead` bits of mark, characters, `tail` bits of mark.

    A transmission begins when a byte waits and `may_key` is high. A character follows the one
    before with no gap if its byte comes before that one's last bit is taken; a byte that comes in
    the tail keeps the transmission going. No character begins while `finish` is high. Bits of a
    byte beyond the format's are left out. Each bit is the format's `levels_per_bit` on `o`.
    """

    def __init__(self, character: CharacterFormat, *, lead: int, tail: int) -> None:
        if lead < 1 or tail < 0:
            raise ValueError(f"Lead must be 1 or more and tail 0 or more, not {lead} and {tail}")
        self._character = character
        self._lead, self._tail = (bits * character.levels_per_bit for bits in (lead, tail))
        super().__init__(
            {
                "i": In(stream.Signature(8)),
                "o": Out(stream.Signature(1)),
                "may_key": In(1, init=1),
                "finish": In(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        character, each = self._character, self._character.levels_per_bit
        word = self.i.payload[: character.data_bits]
        body = Cat(bit.replicate(each) for bit in Cat(0, word, character.parity_of(word)))
        bits = Cat(body, Const(-1, round(each * character.stop_bits)))
        count = Signal(range(max(self._lead, self._tail, len(bits))))
        taken, more = transfer(self.o), self.i.valid & ~self.finish
        with m.If(taken):
            m.d.sync += count.eq(count + 1)

        def enter(state: str) -> None:
            m.d.sync += count.eq(0)
            m.next = state

        m.d.comb += [self.o.valid.eq(1), self.o.payload.eq(1)]
        with m.FSM():
            with m.State("idle"):
                m.d.comb += self.o.valid.eq(0)
                with m.If(more & self.may_key):
                    enter("lead")
            with m.State("lead"):
                with m.If(taken & (count == self._lead - 1)):
                    enter("character")
            with m.State("character"):
                position = count[: ceil_log2(len(bits))]
                m.d.comb += [
                    self.o.payload.eq(bits.bit_select(position, 1)),
                    # Let go before the stop bit, so that the next byte is here when that is taken.
                    self.i.ready.eq(taken & (position == len(body) - 1)),
                ]
                with m.If(taken & (position == len(bits) - 1)):
                    with m.If(more):
                        enter("character")
                    with m.Else():
                        enter("tail" if self._tail else "idle")
            with m.State("tail"):
                with m.If(taken & more):
                    enter("character")
                with m.Elif(taken & (count == max(0, self._tail - 1))):
                    enter("idle")
        return m


class CharacterDeserializer(wiring.Component):
    """A line level for each bit on `i` to bytes on `o`, a clock after the stop bit.

    A character whose stop bit is a space pulses `framing_error`, and one with only its parity
    wrong `parity_error`. Neither gives a byte. `i` stalls while a byte waits.
    """

    def __init__(self, character: CharacterFormat) -> None:
        self._character = character
        super().__init__(
            {
                "i": In(stream.Signature(1)),
                "o": Out(stream.Signature(8)),
                "framing_error": Out(1),
                "parity_error": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        character, level = self._character, self.i.payload
        # Ones until a start bit comes, which reaches the bottom with the last bit before the stop.
        shift = Signal(character.received_bits - 1, init=-1)
        word, parity = shift[1 : 1 + character.data_bits], shift[1 + character.data_bits :]
        sound = parity == character.parity_of(word)
        m.d.comb += [self.i.ready.eq(~self.o.valid), self.o.payload.eq(word)]
        with m.If(transfer(self.i) & shift[0]):
            m.d.sync += shift.eq(Cat(shift[1:], level))
        with m.Elif(transfer(self.i) & level & sound):
            m.d.sync += self.o.valid.eq(1)
        with m.Elif(transfer(self.i) | transfer(self.o)):
            m.d.sync += [shift.eq(shift.init), self.o.valid.eq(0)]
            with m.If(~self.o.valid):
                m.d.comb += [self.framing_error.eq(~level), self.parity_error.eq(level)]
        return m
