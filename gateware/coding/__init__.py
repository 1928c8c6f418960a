"""Bits to bits: line codes, scramblers and error correction."""
