"""Time stands still for a core's slow work, and each frame says where it ended."""

import numpy as np
import pytest
from amaranth import Signal

from gateware.core import Core
from gateware.design import Design
from gateware.ports import transfer
from sim.board import core as board_module
from sim.board.core import CoreSimulation
from sim.engine.compiled import SimulationError

WORK = 30_000  # clocks: many times what a short step is allowed
STUCK = 0xFF


class SlowCore(Core):
    """Works for a while after each host byte, and counts in `dropped` the samples meanwhile."""

    def elaborate(self, platform):
        m = super().elaborate(platform)
        left, stuck, moved = Signal(range(WORK + 1)), Signal(), Signal(16)
        m.d.comb += self.working.eq((left != 0) | stuck)
        with m.If(transfer(self.from_host)):
            m.d.sync += [left.eq(WORK), stuck.eq(self.from_host.payload == STUCK)]
        with m.Elif(left != 0):
            m.d.sync += left.eq(left - 1)
        with m.If(self.working & (transfer(self.audio_in) | transfer(self.audio_out))):
            m.d.sync += moved.eq(moved + 1)
        m.d.sync += self.dropped.eq(moved)
        return m


@pytest.fixture
def slow(monkeypatch):
    monkeypatch.setattr(board_module, "Core", SlowCore)
    monkeypatch.setattr(board_module, "_compile", board_module._compile.__wrapped__)
    return CoreSimulation(Design(link="audio"))


def test_audio_waits_for_slow_work_which_is_no_hang(slow):
    assert len(slow.step(host=b"x", audio=np.zeros(4), samples=4)) == 4
    assert slow.simulation.clock > WORK and slow["dropped"] == 0


def test_draining_lasts_as_long_as_the_work(slow):
    slow.step(host=b"x")
    slow.drain()
    assert slow["clocks_worked"] == WORK and not slow["working"]


@pytest.mark.parametrize("wait", [CoreSimulation.drain, lambda board: board.step(samples=1)])
def test_work_that_never_ends_is_an_error(slow, wait, monkeypatch):
    monkeypatch.setattr(board_module, "_LONGEST_WORK", 0.01)
    slow.step(host=bytes([STUCK]))
    with pytest.raises(SimulationError, match="longer than a board"):
        wait(slow)


def test_a_frame_says_where_it_ended():
    burst = np.concatenate(list(CoreSimulation(Design()).encode([b"a message of some length"])))
    board, silence = CoreSimulation(Design()), np.zeros((20_000, 1), np.int16)
    audio = np.concatenate([burst, silence, burst])
    first, second = (frame.end for part in board.decode([audio]) for frame in part.frames)
    assert first == pytest.approx(np.flatnonzero(burst)[-1], abs=0.05 * board.sample_rate)
    assert second - first == pytest.approx(len(burst) + len(silence), abs=40)
