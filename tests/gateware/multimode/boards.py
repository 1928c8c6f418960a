"""A board with `--modes` as its host and its flash see it, by the manual's numbers alone."""

import itertools
import struct

import numpy as np

from gateware.design import Design
from markspace.kiss import KissReader, Status, kiss_frame
from sim.board.flash_file import FlashFile
from sim.board.multimode import MultimodeSimulation

#: Two images, of which the first has two modes, with limits that a test can reach.
DESIGN = Design(
    modes="afsk1200,afsk1200-il2pc,bpsk1200", tx_delay=0.05, key_limit=8, buffer=512, max_frame=200
)
#: The NinoTNC's modes, and ours that share their images.
EVERY_MODE = Design(modes="all,32,33,34,35,36")
ERASED = b"\xff" * 4096
SAVE, FORGET = kiss_frame(b"MW\0", 6), kiss_frame(b"MF\0", 6)
MODE_IN_FORCE, OUTCOME = 30, 31


def ninotnc(byte):
    return kiss_frame(bytes([byte]), 6)


def set_to(number, value):
    return kiss_frame(bytes([0x4D, 0x80 + number, value]), 6)


def record(settings=b"", *, mode=0xFF, sequence=0, version=1):
    """A sector, as docs/settings.md has it."""
    body = bytearray([version, sequence, len(settings), *settings]).ljust(252, b"\xff")
    body[9] = mode
    return sealed(body).ljust(4096, b"\xff")


def sealed(body):
    totals = list(itertools.accumulate(255 - byte for byte in body))
    return bytes(body + struct.pack("<HH", totals[-1], sum(totals) % 65536))


class Flash(FlashFile):
    """It notes each change."""

    def __init__(self, sectors):
        super().__init__(None)
        self.sectors[:], self.changes = sectors, []

    def change(self, changes):
        super().change(changes)
        self.changes += changes


class Board(MultimodeSimulation):
    """`air` has the image, PTT and audio of each 10 ms that `run` has run."""

    def __init__(self, sectors=2 * ERASED, design=DESIGN):
        super().__init__(design, Flash(sectors))
        self.air, self.frames, self._reader = [], [], KissReader()

    def run(self, seconds, host=b"", *, hears=None):
        for step in range(round(100 * seconds)):
            audio = (
                np.zeros(480)
                if hears is None
                else np.take(hears, np.arange(480) + 480 * step, mode="wrap")
            )
            sent = self.step(audio=audio, host=b"" if step else host, samples=480)
            self.air.append((self.image, self["ptt"], sent[:, 0]))
            self.frames += self._reader.feed(self.received().host_bytes)

    def finish(self, host=b"", *, within=1, hears=None):
        """Send `host`, and run until the board has done what it asks. Returns the outcome."""
        self.run(0.05, set_to(OUTCOME, 0xFF) + host, hears=hears)
        for _ in range(round(10 * within)):
            if (status := self.status()) and status[44 + OUTCOME] != 0xFF:
                return status[44 + OUTCOME]
            self.run(0.1, hears=hears)
        raise AssertionError("the board has not finished")

    def status(self):
        """The long status, or None while the FPGA loads."""
        self.step(host=kiss_frame(b"MS\1", 6))
        self.drain()
        frames = self._reader.feed(self.received().host_bytes)
        self.frames += frames
        return next((frame[3:] for frame in frames if frame.startswith(b"\6MS")), None)

    @property
    def settings(self):
        return self.status()[44:76]

    @property
    def mode(self):
        return self.settings[MODE_IN_FORCE]

    def count(self, name):
        return Status.parse(self.status()).counters[name]

    def audio(self):
        return np.concatenate([sent for *_, sent in self.air])
