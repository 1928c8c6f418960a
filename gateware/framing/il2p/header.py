"""IL2P's header, to and from AX.25's."""

from ...sequencer import Sequencer
from ...sequencer.language import gf_over, gf_times, memory, table, variable
from ...sequencer.routines import clear, index_of
from ..hdlc.decoder import MIN_FRAME
from .format import HEADER, PIDS, SUPERVISORY, U_CONTROLS, UNNUMBERED

__all__: list[str] = []

LONGEST_AX25_HEADER = MIN_FRAME + 1
#: Fields run down a column of the first twelve bytes, a bit in each.
SIZE_COLUMN, _CONTROL_COLUMN = 0x80, 0x40

_PIDS, _U_CONTROLS = table(PIDS), table(U_CONTROLS)
_UI = U_CONTROLS.index(0x03)
_SSID_BYTE, _COMMAND, _POLL = 0x60, 0x80, 0x10
_DESTINATION_SSID, _CONTROL, _PID = 6, 14, 15
_COMMAND_FIELD = 4  # in the last three bits of the control column


class Header:
    """Routines on the 13 unscrambled bytes at the address `header`.

    Within a byte, `gf_times` by a power of two or its `gf_over` is a shift in one instruction.
    """

    def __init__(self, sequencer: Sequencer, header: int) -> None:
        self._header = header
        self._trial = sequencer.allocate(LONGEST_AX25_HEADER)
        self._at, self._column = variable(), variable()

    def open(self, column: int) -> None:
        self._column = column
        self._at = self._header

    def read(self, bits: int) -> int:
        """The column's next field."""
        field = 0
        for _ in range(bits):
            field += field
            if memory.take(self._at) & self._column:
                field += 1
        return field

    def write(self, field: int, top: int) -> None:
        """Set the bits of the column's next field, whose highest is worth `top`."""
        while top:
            if field & top:
                memory[self._at] |= self._column
            self._at += 1
            top >>= 1

    def to_ax25(self, target: int) -> int:
        """Write the AX.25 header that a translated one stands for, and return its length."""
        self.open(_CONTROL_COLUMN)
        ui = self.read(1)
        pid = self.read(4)
        control = gf_times(self.read(1), _POLL)
        middle = self.read(3)
        low = self.read(3)
        length = MIN_FRAME
        command = gf_times(low & _COMMAND_FIELD, _COMMAND // _COMMAND_FIELD)
        if ui or pid == UNNUMBERED:
            control |= _U_CONTROLS[middle]
            length += ui
        else:
            control |= gf_times(middle, 32)
            if pid == SUPERVISORY:
                control |= gf_times(low & 3, 4) + 1
            else:
                control |= low + low
                command = _COMMAND
                length += 1

        at = self._header
        ssids = memory[self._header + HEADER - 1]
        ssid = gf_times(ssids & 0xF0, gf_over(8)) | command | _SSID_BYTE
        for _ in range(2):
            for _ in range(6):
                memory.put(target, gf_times((memory.take(at) & 0x3F) + 0x20, 2))
            memory.put(target, ssid)
            ssid = gf_times(ssids & 0x0F, 2) | command ^ (_COMMAND | _SSID_BYTE | 1)
        memory.put(target, control)
        memory.put(target, _PIDS[pid])
        return length

    def from_ax25(self, frame: int, length: int) -> int:
        """Translate a frame's header, and return how many bytes that covers.

        Where it would not come back exactly, the header is left blank and the answer is 0.
        """
        if length >= MIN_FRAME and self._write_calls(frame):
            self._write_control(frame)
            covered = self.to_ax25(self._trial)
            at = self._trial
            differs = 0
            for _ in range(covered):
                differs |= memory.take(at) ^ memory.take(frame)
            if covered <= length and not differs:
                return covered
        clear(self._header, HEADER)
        return 0

    def _write_calls(self, frame: int) -> int:
        """Returns 0 for anything but letters and digits before spaces, which Dire Wolf refuses."""
        at = self._header
        ssids = 0
        for _ in range(2):
            previous = 1
            for _ in range(6):
                letter = (memory.take(frame) >> 1) - 0x20
                if letter and not (
                    previous
                    and letter >= ord("0") - 0x20
                    and letter <= ord("Z") - 0x20
                    and (letter <= ord("9") - 0x20 or letter >= ord("A") - 0x20)
                ):
                    return 0
                memory.put(at, letter)
                previous = letter
            ssids = gf_times(ssids, 16) | gf_times(memory.take(frame) & 0x1E, gf_over(2))
        memory[at] = ssids
        return 1

    def _write_control(self, frame: int) -> None:
        control = memory[frame + _CONTROL]
        pid = index_of(memory[frame + _PID], _PIDS, len(PIDS))
        middle = gf_times(control & 0xE0, gf_over(32))
        low = control >> 1
        ui = 0
        if control & 1:
            low = gf_times(memory[frame + _DESTINATION_SSID] & _COMMAND, gf_over(32))
            if control & 2:
                middle = index_of(control & ~_POLL, _U_CONTROLS, len(U_CONTROLS))
                if middle == _UI:
                    ui = 16
                else:
                    pid = UNNUMBERED
            else:
                pid = SUPERVISORY
                low |= gf_times(control & 0x0C, gf_over(4))
        self.open(_CONTROL_COLUMN)
        self.write(ui | pid, 16)
        self.write(gf_times(control & _POLL, gf_over(2)) | middle, 8)
        self.write(low, 4)
