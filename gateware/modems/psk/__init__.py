"""The NinoTNC's BPSK and QPSK."""
