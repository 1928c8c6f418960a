"""A coarse logarithm, which turns ratios into differences."""

from amaranth import Cat, Const, Mux, Value

__all__ = ["OCTAVE", "eighth_octaves", "eighth_octaves_model"]

_FRACTION_BITS = 3
OCTAVE = 1 << _FRACTION_BITS


def eighth_octaves(value: Value) -> Value:
    """`8 * log2(value)`, up to 1.7 low, for an unsigned `value`. Zero gives zero."""
    # Normalise by halves, as a barrel shifter does; the shifts not taken spell the exponent.
    stages = (len(value) - 1).bit_length()
    width = 1 << stages
    word = Cat(Const(0, _FRACTION_BITS), value, Const(0, width - len(value)))
    exponent: list[Value] = []
    for stage in reversed(range(stages)):
        half = 1 << stage
        upper = word[-half:].any()
        word = Mux(upper, word[half:], word[:-half])
        exponent.insert(0, upper)
    return Cat(word[:_FRACTION_BITS], *exponent)


def eighth_octaves_model(value: int) -> int:
    """What `eighth_octaves` gives."""
    exponent = max(0, value.bit_length() - 1)
    return exponent * OCTAVE + (value * OCTAVE >> exponent) % OCTAVE
