"""Compiles gateware and runs it, clock by clock."""
