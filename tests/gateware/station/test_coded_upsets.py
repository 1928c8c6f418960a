"""With error correction a program prepares each frame, so there are more moments for an upset."""

from dataclasses import replace

import numpy as np
import pytest

from gateware.core import Core
from gateware.design import Design
from gateware.links.kiss.protocol import Command
from markspace.kiss import KissReader, kiss_frame, smack_frame
from sim.board.paced_core import PacedCore
from sim.engine.compiled import CompiledDesign
from tests.gateware.links.station import RATE, Station
from tests.support import SABM, ui_frame

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("framing", ["fx25", "il2p-crc"])]

FRAME = ui_frame(b"\xc0\x00 whole")


def looped(framing):
    return Station(Design(link="kiss", framing=framing, tx_delay=0.1), clear_channel=True)


def on_the_air(tnc):
    """The frames in all that it has sent since it was last asked, as it hears them itself."""
    tnc.finish()
    audio = tnc.audio
    tnc.forget()
    tnc.host_frames()
    tnc.core.step(audio=np.pad(audio, (0, RATE // 5)))
    return [frame[1:] for frame in tnc.host_frames()]


def reset(tnc):
    simulation = tnc.core.simulation
    simulation.send("reset", [1, 0], clocks=[simulation.clock, simulation.clock + 1])
    simulation.run(3)


def test_aprxs_probe_and_empty_frames_key_nothing(framing):
    tnc = looped(framing)
    tnc.write(smack_frame(b"\0") + kiss_frame(b"") + kiss_frame(b"id", Command.ACKMODE))
    tnc.run(1)
    assert not any(tnc.ptt) and not tnc.audio.any() and tnc.counted() == {}


def test_xonxoff_is_refused(framing):
    with pytest.raises(ValueError, match="use --flow rtscts"):
        Core(Design(link="kiss", framing=framing, flow="xonxoff"))


def test_a_reset_at_any_moment_of_preparing_or_sending_leaves_nothing_behind(framing):
    tnc = looped(framing)
    simulation = tnc.core.simulation
    preparing = [(clocks, 0) for clocks in [*range(400), *range(400, 40_000, 331)]]
    sending = [(0, samples) for samples in range(1, 20_000, 997)]
    for clocks, samples in preparing + sending:
        tnc.write(2 * kiss_frame(FRAME))
        simulation.run(clocks)
        tnc.core.step(samples=samples)
        assert tnc.core["ptt"] or not samples > 1
        reset(tnc)
        assert not tnc.core.step(samples=100).any(), (clocks, samples)
        assert tnc.core["idle"] and not tnc.core["ptt"], (clocks, samples)
    tnc.write(kiss_frame(SABM))
    assert on_the_air(tnc) == [SABM]


@pytest.mark.parametrize("upset", ["reset", "break", "closed", "reopened"])
def test_a_frame_cut_at_any_byte_is_never_sent(framing, upset):
    tnc, message = looped(framing), kiss_frame(FRAME)
    for kept in range(2, len(message)):
        tnc.write(message[:kept])
        if upset == "reset":
            reset(tnc)
        elif upset == "break":
            for level in (1, 0):
                tnc.core.simulation.run(30)
                tnc.core.simulation.set("serial_error", level)
        else:
            tnc.run(1.02 if upset == "closed" else 0.12)
        tnc.write("c0 01 0a c0" if upset == "reopened" else message[kept:])
        tnc.run(0.04)
        assert not any(tnc.ptt), kept
    tnc.forget()
    tnc.write(message)
    assert on_the_air(tnc) == [FRAME]


def test_with_no_clock_from_an_outside_modem_each_trip_costs_one_frame(framing):
    design = Design(link="kiss", modem="external", baud=9600, max_frame=64, key_limit=6.5)
    core = CompiledDesign(PacedCore(Core(replace(design, framing=framing, tx_delay=0.02)))).start()
    core.set("force_duplex", 1)
    core.watch("ptt")
    core.send("from_host", 2 * kiss_frame(b"01" + SABM, Command.ACKMODE))
    core.allow("audio_out", 20 * RATE)
    core.finish("audio_out", limit=10**8)
    assert core.take("ptt").tolist() == [0, 1, 0, 1, 0] and core.get("idle")

    core.send("from_host", kiss_frame(b"02" + SABM, Command.ACKMODE))
    for half in range(6000):
        core.set("pins.modem_tx_clock", half % 2 * core.get("ptt"))
        core.allow("audio_out", 10)
        core.finish("audio_out", limit=10**6)
    assert core.take("ptt").tolist() == [1, 0]
    assert KissReader().feed(bytes(core.take("to_host").tolist())) == [b"\x0c02"]
