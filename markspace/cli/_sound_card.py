"""What `record` and `play` share."""

import time

import numpy as np
import serial
from numpy.typing import NDArray

from gateware.errors import UserError
from gateware.links.audio import AudioLink
from sim.audio.sound_card import SampleReader

__all__ = ["AUDIO_SERIAL_BAUD", "SoundCard"]

AUDIO_SERIAL_BAUD = AudioLink.default_serial_baud

_PATIENCE = 3.0  # seconds
_PROOF_SAMPLES = 200
_READ_BYTES = 768  # 5 ms at the highest rate


class SoundCard:
    """A board built with `--link audio`. Nothing is written until it has shown that it is one."""

    def __init__(self, port: serial.Serial) -> None:
        self.port = port
        self.reader = SampleReader()
        end, count = time.monotonic() + _PATIENCE, 0
        # Other data makes words too, but does not count in sequence.
        while count - self.reader.lost < _PROOF_SAMPLES or self.reader.lost > count // 10:
            if time.monotonic() > end:
                raise UserError(
                    f"no audio comes from {port.name}; check that the board was built with "
                    f"--link audio, and that it runs at {port.baudrate} baud"
                )
            count += len(self.reader.feed(port.read(_READ_BYTES)))
        assert self.reader.rate
        self.rate = self.reader.rate
        self.reader.lost = 0

    def read(self) -> NDArray[np.int16]:
        end = time.monotonic() + _PATIENCE
        while not len(samples := self.reader.feed(self.port.read(_READ_BYTES))):
            if time.monotonic() > end:
                raise UserError(f"{self.port.name} has stopped sending audio; check the cable")
        return samples
