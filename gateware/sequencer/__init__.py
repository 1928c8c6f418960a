"""A small machine for slow, branching work, programmed in a subset of Python.

`language` says what a program may hold, and `Sequencer` how to attach one.
"""

from .sequencer import Sequencer, Task

__all__ = ["Sequencer", "Task"]
