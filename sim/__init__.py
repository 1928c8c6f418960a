"""Everything that runs the gateware without a board."""
