"""Receiving start-stop characters, each timed from its own start bit."""
