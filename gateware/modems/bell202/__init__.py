"""The default Bell 202 modem and its weak-signal receiver."""
