"""What surrounds the gateware: chips, circuits, channels and reference signals."""
