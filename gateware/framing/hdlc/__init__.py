"""Plain AX.25: HDLC frames with an FCS."""
