"""A core with a host and a radio channel around it."""

import numpy as np

from gateware.design import Design
from gateware.links.kiss.protocol import WHOLE_TABLE, Request
from markspace.kiss import KissReader, Status, reply_to, request_frame
from sim.board.core import CoreSimulation

KISS = Design(link="kiss")
#: Limits that a test can reach in a few seconds.
SMALL_KISS = Design(link="kiss", buffer=256, max_frame=64, key_limit=6)
RATE = 48_000
STEP = 240


class Station:
    """`audio` is all that it has sent, and `ptt` and `carrier` are read every 5 ms."""

    def __init__(self, design=KISS, *, clear_channel=False):
        self.core = CoreSimulation(design)
        self.core.simulation.set("force_duplex", clear_channel)
        self._reader = KissReader()
        self.forget()

    def forget(self):
        self._sent, self.ptt, self.carrier = [], [], []

    def write(self, message):
        self.core.step(host=bytes.fromhex(message) if isinstance(message, str) else message)

    def run(self, seconds=None, *, hear=None, echo=0):
        """Let time pass. With nothing to hear, the receiver is not run, which is quicker."""
        for at in range(0, len(hear) if seconds is None else round(seconds * RATE), STEP):
            heard = () if hear is None else hear[at : at + STEP]
            if echo and self._sent:
                heard = np.rint(self._sent[-1] * echo)
            self._sent.append(self.core.step(audio=heard, samples=STEP)[:, 0])
            self.ptt.append(self.core["ptt"])
            self.carrier.append(self.core["carrier"])

    def finish(self, limit=60):
        self.run(0.01)
        for _ in range(limit * 20):
            if self.core["idle"]:
                return
            self.run(0.05)
        raise AssertionError("the link never became idle")

    @property
    def audio(self):
        return np.concatenate(self._sent)

    @property
    def key_downs(self):
        """The start and end of each, in seconds."""
        edges = np.flatnonzero(np.diff(self.ptt, prepend=0, append=0))
        return (edges.reshape(-1, 2) * STEP / RATE).tolist()

    def host_bytes(self):
        self.core.drain()
        return self.core.received().host_bytes

    def host_frames(self):
        return self._reader.feed(self.host_bytes())

    def status(self):
        self.write(request_frame(Request.STATUS, WHOLE_TABLE))
        return Status.parse(reply_to(Request.STATUS, self.host_frames()[-1]))

    def counted(self):
        """The counters that are not zero."""
        return {name: count for name, count in self.status().counters.items() if count}
