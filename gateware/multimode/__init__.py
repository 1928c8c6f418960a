"""`--modes`: several modes in one flash, changes between them, and saved settings."""
