"""The Bell 202 modem of the Trento report, block for block."""
