"""Signal-processing blocks. Each counts time in samples and works alone."""
