"""What runs on the user's computer: the commands, and a client library for scripts."""
