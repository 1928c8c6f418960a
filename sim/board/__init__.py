"""A core or a top, run: offline, at the pins or in real time."""
