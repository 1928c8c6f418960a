import sys
from pathlib import Path

# `python -m` looks in the current folder first, where a user's sim.py would hide our package.
# A checkout stays first.
if Path(sys.path[0]).resolve() == Path.cwd() != Path(__file__).resolve().parent.parent:
    sys.path.append(sys.path.pop(0))

from markspace.cli import main

main()
