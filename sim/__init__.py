"""Everything that runs the gateware without a board."""

import gateware  # noqa: F401  (it keeps the released names of moved modules importable)
