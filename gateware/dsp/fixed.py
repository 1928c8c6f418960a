"""Fixed-point arithmetic that needs no multiplier."""

from amaranth import Const, Mux, Value

__all__ = ["saturate", "times_constant"]


def times_constant(value: Value, constant: int) -> Value:
    """`value * constant` as the fewest shifts and adds, so that it takes no DSP block."""
    terms = []
    for shift in range(constant.bit_length() + 1):
        if constant & 1:
            digit = 2 - (constant & 3)
            terms.append((digit, value.shift_left(shift)))
            constant -= digit
        constant >>= 1
    total = None
    for digit, term in reversed(terms):
        if total is None:
            total = term if digit > 0 else -term
        else:
            total = total + term if digit > 0 else total - term
    return Const(0) if total is None else total


def at_least(value: Value, limit: int) -> Value:
    """`value >= limit`, for an unsigned `value`, as a few gates in place of a carry chain."""
    result: Value = Const(1)
    for place, bit in enumerate(value):
        result = result & bit if limit >> place & 1 else result | bit
    return Const(0) if limit >> len(value) else result


def wrap(value: int, bits: int) -> int:
    """For models: what a signed register of `bits` keeps of `value`."""
    return (value + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1)


def saturate(value: Value, width: int) -> Value:
    """Signed `value` in `width` bits, held at the limit where it does not fit."""
    if len(value) <= width:
        return value
    top = value[width - 1 :]
    limit = Mux(value[-1], -(1 << width - 1), (1 << width - 1) - 1)
    return Mux(top.all() | ~top.any(), value[:width].as_signed(), limit)[:width].as_signed()
