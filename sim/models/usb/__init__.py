"""A USB host, written from the specification. It takes nothing from the gateware."""
