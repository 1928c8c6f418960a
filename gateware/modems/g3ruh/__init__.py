"""G3RUH FSK: scrambled, band-limited baseband for the modulator of an FM radio."""
