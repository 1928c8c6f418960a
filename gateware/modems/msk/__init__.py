"""The baseband of the WA4DSY 56 kbaud modem: band-limited MSK as I and Q."""
