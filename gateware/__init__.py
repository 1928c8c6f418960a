"""Markspace: modems for small FPGAs. Start at `design.Design`, `core.Core` and `top.Top`."""

from . import _moved

__all__ = ["__version__"]

__version__ = "0.1.0"

_moved.install()
