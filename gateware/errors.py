"""The failures that a user can mend."""

__all__ = ["UserError"]


class UserError(Exception):
    """Something outside the program is wrong. The message is one line, and says what to do."""
