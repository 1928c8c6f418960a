"""Outputs that change in mid clock."""

from amaranth.lib import data

__all__ = ["DOUBLE_RATE"]

#: One pin's level in each half of a clock. A board puts a port of this shape on a DDR output.
DOUBLE_RATE = data.StructLayout({"first": 1, "second": 1})
