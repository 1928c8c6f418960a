"""What a netlist simulation needs to know of each FPGA family."""
