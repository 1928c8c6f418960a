"""What FX.25 and IL2P share: one receiver for every framing, run by the sequencer."""
