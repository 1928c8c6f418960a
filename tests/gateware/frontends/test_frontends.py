"""Each front end at its pins, against its model and the references."""

import numpy as np
import pytest

from gateware.design import Design
from gateware.dsp.resampler import AreaResampler
from gateware.top import Top
from markspace.bench.frontend import at_the_pins
from markspace.bench.ladder import Ladder
from markspace.bench.sensitivity import white
from sim.board.pins import PinBench
from tests.support import frames_in, packet_audio, trace, ui_frame


@pytest.mark.parametrize(
    ("options", "peak"),
    [
        ({"frontend": "i2s"}, 0.5),
        ({"frontend": "ltc", "preamp_gain": 100}, 0.002),
        ({"dac": "pwm"}, 0.5),
    ],
    ids=["i2s", "ltc", "pwm"],
)
def test_frames_pass_both_ways(options, peak):
    bench = PinBench(Design(modem="delay", full_duplex=True, tx_delay=0.02, **options))
    bench.write(b"out")
    bench.run(bench.play(packet_audio(ui_frame(b"in"), lead=12, peak=peak)) + 0.03)
    assert bench.read() == b"in"
    sent = bench.recording()[50:].astype(int)
    sent -= sent[-1]  # PWM's ripple is sampled in step, as an offset
    assert [frame[16:] for frame in frames_in(np.where(abs(sent) > 900, sent, 0))] == [b"out"]


@pytest.mark.slow
@pytest.mark.parametrize("frontend", ["sigma-delta", "i2s", "ltc"])
def test_weak_frames_get_through(frontend):
    ladder = Ladder(white(lead=8), [9], frames=3, seed=1, size=24, peak_dbfs=-6)
    assert at_the_pins(ladder, frontend).shares.tolist() == [1]


def test_loopback_echoes_with_ptt_off():
    bench = PinBench(Design(modem="trento", frontend="loopback"))
    bench.simulation.watch("pins.ptt")
    bench.write(b"echo")
    bench.run(0.1)
    assert bench.read() == b"echo" and not bench.simulation.take("pins.ptt").any()


def test_resampler_gives_the_mean_of_each_period():
    held = np.repeat(np.random.default_rng(0).integers(-32768, 32768, 15), 7)
    means = trace(AreaResampler(period=5), i=held, dump=np.arange(len(held)) % 5 == 4)["o"][5::5]
    assert means == (held.reshape(-1, 5).sum(axis=1) >> 3)[:-1].tolist()


def test_refuses_a_gain_that_the_preamplifier_lacks():
    with pytest.raises(ValueError, match="100"):
        Top(Design(modem="trento", frontend="ltc", preamp_gain=3), clock_hz=12e6)
