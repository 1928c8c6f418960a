"""`--host usb`. From the wires up: line, packets, transactions, control and bulk, port."""
