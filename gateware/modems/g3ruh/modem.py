"""The G3RUH modem, whole."""

from ...design import Design
from ..fsk.modem import FskModem
from ..scrambled import Scrambled

__all__ = ["G3ruhModem"]


class G3ruhModem(Scrambled):
    """`FskModem` with G3RUH's scrambler, for use with no framing."""

    summary = FskModem.summary
    carries_il2p = True

    def __init__(self, design: Design) -> None:
        bare = FskModem(design)
        super().__init__(bare)
        self.receiver = bare.receiver
