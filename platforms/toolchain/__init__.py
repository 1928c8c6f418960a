"""Synthesis, routing, export and programmers."""
