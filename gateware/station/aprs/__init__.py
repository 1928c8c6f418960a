"""What a station sends with no host: `--digipeater` and `--beacon`."""
