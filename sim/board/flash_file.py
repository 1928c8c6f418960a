"""The two sectors of a virtual board's flash that hold its settings."""

from collections.abc import Sequence
from pathlib import Path

from gateware.errors import UserError
from gateware.multimode.store import SETTINGS_BYTES

__all__: list[str] = []


class FlashFile:
    """`sectors`, kept in the file at `path`, or nowhere. A new or empty file starts erased."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self.sectors = bytearray(b"\xff" * SETTINGS_BYTES)
        if path is None:
            return
        with path.open("a+b") as file:
            if not (size := file.tell()):
                file.write(self.sectors)
            elif size != SETTINGS_BYTES:
                raise UserError(
                    f"{path} has {size} bytes, and a file of saved settings has {SETTINGS_BYTES}; "
                    "give --flash the name of a new file"
                )
        self.sectors[:] = path.read_bytes()

    def change(self, changes: Sequence[tuple[int, int]]) -> None:
        """Set each offset to its value, in place, so that ending the program is a loss of power."""
        for offset, value in changes:
            self.sectors[offset] = value
        if changes and self._path:
            with self._path.open("r+b") as file:
                file.write(self.sectors)
