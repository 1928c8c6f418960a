"""Reading, changing and saving a TNC's mode and settings."""

import logging
import re
import time
from collections.abc import Mapping

from gateware.errors import UserError
from gateware.links.kiss.protocol import (
    HARDWARE_PREFIX,
    SET,
    WHOLE_TABLE,
    Command,
    Request,
    Setting,
)
from gateware.modes import MODES, Mode, find_mode, modes_in
from gateware.multimode.protocol import PATIENCE, Outcome
from gateware.station.entries import COUNTER_ADDRESSES, COUNTERS_AT, SETTINGS_AT, TABLE_END

from .kiss import kiss_frame
from .settings import FIELDS, find_field
from .tnc import Tnc

__all__ = ["Configuration"]

_log = logging.getLogger(__name__)

_PAUSE = 0.06  # seconds between looks; a board reloads only while its port is silent
_REPLY_BYTES = 160
_LONGEST_RELOAD = 3.0  # seconds, with ample room for a slow virtual board


class Configuration:
    """The settings of `tnc`, by the names and in the words of `markspace config`.

    `modes` are those that it can change to; it has none unless it was built with `--modes`. A bad
    name or value raises ValueError before anything is changed, and a failure `UserError`.
    """

    def __init__(self, tnc: Tnc) -> None:
        self._tnc = tnc
        version = self._ask(Request.VERSION, 0).decode("ascii", "replace")
        flags, *beacon = version.split(" --beacon ", 1)  # its text could look like options
        self._options = dict(re.findall(r"--([\w-]+) ([^-\s]\S*)", flags))
        repeats = "--digipeater" in flags.split()
        self._uses = {"hops": repeats, "beacon-every": beacon, "call": repeats or beacon}
        self.modes = modes_in(self._options["modes"]) if "modes" in self._options else ()

    def read(self) -> dict[str, str]:
        table = self._table()
        shown = {"mode": self._mode_in(table)}
        for name, field in FIELDS.items():
            shown[name] = field.show(table[SETTINGS_AT + field.first :][: field.size])
        return shown

    def mode_in(self, status: bytes) -> Mode | None:
        """The mode that a whole `status` reply shows; None for a design that is not one."""
        return MODES.get(self._mode_in(bytes(COUNTERS_AT) + status))

    @staticmethod
    def check(changes: Mapping[str, str]) -> tuple[Mode | None, dict[str, bytes]]:
        """The mode among `changes`, and the bytes of the others."""
        mode, values = None, {}
        for given, text in changes.items():
            if (name := find_field(given)) == "mode":
                mode = find_mode(text)
                continue
            try:
                values[name] = FIELDS[name].parse(str(text).strip())
            except ValueError as error:
                raise ValueError(f"{name} must be {error}, not {text!r}") from None
        return mode, values

    def change(self, changes: Mapping[str, str], *, save: bool = False) -> None:
        """Make `changes` and see that they hold. With `save`, then keep all settings in flash."""
        mode, values = self.check(changes)
        if save:
            self._require_modes("save its settings")
        if mode and (self.modes or mode.name != self.read()["mode"]):
            self._change_mode(mode)
        for name, value in values.items():
            if name == "call":  # none meanwhile, so that half a new one is never sent
                self._write(Setting.CALL, b"\0")
            self._write(FIELDS[name].first, value)
            self._explain(name, value)
        if save:
            self._carry_out(Request.SAVE, 0)

    def reset(self) -> None:
        """Forget the saved settings, and go back to the defaults and the first mode."""
        self._require_modes("have saved settings")
        self._carry_out(Request.FORGET, 0)

    def _explain(self, name: str, value: bytes) -> None:
        if not self._uses.get(name, True):
            option = "--beacon" if name == "beacon-every" else "--digipeater"
            _log.warning("This board was built without %s, so %s does nothing", option, name)
        elif name == "call" and any(value) and self._uses["hops"]:
            _log.info("The board now repeats APRS frames; `config call none` stops that")

    def _require_modes(self, to: str) -> None:
        if not self.modes:
            raise UserError(
                f"this board was built without --modes, so it cannot {to}; flash it with "
                "--modes all"
            )

    def _change_mode(self, mode: Mode) -> None:
        self._require_modes("change mode")
        if mode not in self.modes:
            names = ", ".join(each.name for each in self.modes)
            raise ValueError(f"this board has no {mode.name}; it was built with {names}")
        if (now := self._mode_in(self._carry_out(SET + Setting.MODE, mode.number))) != mode.name:
            raise UserError(f"the board is in {now}, not {mode.name}; another program changed it")

    def _write(self, first: int, value: bytes) -> bytes:
        """Set some bytes, the first one last, and return the table once it shows them."""
        end = time.monotonic() + _LONGEST_RELOAD
        while time.monotonic() < end:
            for number, byte in reversed([*enumerate(value, first)]):
                self._tell(SET + number, byte)
            if (table := self._table())[SETTINGS_AT + first :].startswith(value):
                return table
        raise UserError("the board does not take a setting; is another program changing it?")

    def _carry_out(self, request: int, argument: int) -> bytes:
        """Make a request of the mode switcher, and return the table once that has been done."""
        before, start = self._write(Setting.OUTCOME, bytes([Outcome.PENDING])), time.monotonic()
        self._tell(request, argument)
        table, moved, told = before, start, False
        longest = float(self._options.get("key-limit", 30)) + 2 * PATIENCE
        while True:
            time.sleep(_PAUSE)
            earlier, table = table, self._table()
            if (outcome := table[SETTINGS_AT + Setting.OUTCOME]) != Outcome.PENDING:
                break
            if _count(table, "sent") != _count(earlier, "sent"):
                moved = time.monotonic()
            if time.monotonic() > moved + longest:
                raise UserError(
                    "the board has not finished; it will once its radio and port are idle"
                )
            if not told and (told := time.monotonic() > start + 1):
                _log.info("Waiting for the frames that the board has queued")
        if dropped := _count(table, "mode_change") - _count(before, "mode_change"):
            _log.warning("Frames that could not be sent before the change: %d", dropped)
        if outcome == Outcome.FLASH_FAILED:
            raise UserError(
                "the board's flash did not take the settings; what it held before still stands"
            )
        return table

    def _mode_in(self, table: bytes) -> str:
        if self.modes:
            return find_mode(table[SETTINGS_AT + Setting.MODE_IN_FORCE]).name
        names = ("modem", "baud", "mark", "space", "framing")
        built = {"framing": "hdlc"} | {n: self._options[n] for n in names if n in self._options}
        for mode in MODES.values():
            if built == {name: str(value) for name, value in mode.options.items()}:
                return mode.name
        return " ".join(f"--{name} {built[name]}" for name in names if name in built)

    def _table(self) -> bytes:
        """The board's table, with each byte at its address."""
        table = bytes(COUNTERS_AT) + self._ask(Request.STATUS, WHOLE_TABLE)
        if len(table) < TABLE_END:
            raise UserError("this board's gateware is too old for `config`; flash it again")
        return table

    def _tell(self, request: int, argument: int) -> None:
        self._tnc.write(kiss_frame(bytes([HARDWARE_PREFIX, request, argument]), Command.HARDWARE))

    def _ask(self, request: Request, argument: int) -> bytes:
        """Ask again and again, since an FPGA that is loading hears nothing."""
        wait = _PAUSE + 10 * _REPLY_BYTES / self._tnc.port.baudrate
        end = time.monotonic() + _LONGEST_RELOAD
        while time.monotonic() < end:
            if (reply := self._tnc.try_asking(request, argument, timeout=wait)) is not None:
                return reply
        return self._tnc.ask(request, argument)


def _count(table: bytes, name: str) -> int:
    return int.from_bytes(table[COUNTER_ADDRESSES[name] :][:4], "little")
