"""Logic that talks to pins: serial ports, buses and converters."""
