"""An outside modem whose transmit clock runs only during PTT, under the watchdog."""

import numpy as np
import pytest

from gateware.core import Core
from gateware.design import Design
from gateware.links.kiss.protocol import Command, Request
from markspace.kiss import KissReader, Status, kiss_frame, reply_to, request_frame
from sim.engine.compiled import CompiledDesign
from tests.gateware.links.clocked import without_nrzi
from tests.support import SABM, stuffed

DESIGN = Design(link="kiss", modem="external", max_frame=64, buffer=256, key_limit=6, tx_delay=0.02)
RATE = 48_000


@pytest.fixture(scope="module")
def compiled():
    return CompiledDesign(Core(DESIGN))


def run(core, seconds, *, baud):
    """The levels that the modem took, and whether PTT was on in each half of a bit."""
    levels, ptt = [], []
    for half in range(round(2 * baud * seconds)):
        ptt.append(core.get("ptt"))
        if ptt[-1]:
            core.set("pins.modem_tx_clock", half % 2)
            levels += [core.get("pins.modem_tx_data")] * (half % 2)
        core.allow("audio_out", round(RATE / baud / 2))
        core.finish("audio_out", limit=10**7)
    return np.array(levels), np.array(ptt)


@pytest.mark.parametrize(
    ("first", "baud"),
    [
        (request_frame(Request.MARK, 255), 100),
        (kiss_frame(b"01" + bytes(60), Command.ACKMODE), 50),
        (kiss_frame(b"01" + bytes(60), Command.ACKMODE), 0.5),
    ],
    ids=["a long tone", "a slow clock", "hardly a clock"],
)
def test_a_trip_costs_one_frame_at_most_and_the_next_goes_out(compiled, first, baud):
    core = compiled.start()
    core.set("force_duplex", 1)
    core.send("from_host", first)
    _, ptt = run(core, 10, baud=baud)
    assert ptt.sum() / baud / 2 == pytest.approx(6, abs=1 / baud) and not ptt[-1]
    assert core.get("idle")

    core.send("from_host", kiss_frame(SABM) + kiss_frame(b"02" + SABM, Command.ACKMODE))
    levels, ptt = run(core, 0.5, baud=1200)
    assert without_nrzi(levels).count(stuffed(SABM)) == 2 and not ptt[-1]
    core.send("from_host", request_frame(Request.STATUS))
    core.run(2000)
    answer, status = KissReader().feed(bytes(core.take("to_host").tolist()))
    counters = Status.parse(reply_to(Request.STATUS, status)).counters
    assert (answer, counters["sent"], counters["watchdog"]) == (b"\x0c02", 2, 1)
