"""The smallest modem: a delay line and a switching mixer, with no multiplier."""
