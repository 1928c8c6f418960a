"""One file for each board, and what families of boards share."""
