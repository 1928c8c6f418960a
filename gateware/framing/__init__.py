"""Bytes to and from line bits, and the buffers between."""
