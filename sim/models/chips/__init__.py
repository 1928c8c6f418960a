"""Pin-level models of the parts around the FPGA, written from their data sheets."""
