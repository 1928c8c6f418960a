"""The KISS TNC. docs/kiss.md is the reference for what a host sees."""
