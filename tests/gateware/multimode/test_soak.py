"""Two boards, through noise, changes of mode and hosts that stall: no frame goes missing."""

import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from gateware.links.kiss.protocol import WHOLE_TABLE, Request
from gateware.modes import modes_in
from gateware.multimode.images import images_of
from markspace.kiss import KissReader, Status, kiss_frame, request_frame
from sim.board.multimode import MultimodeSimulation
from tests.gateware.multimode.boards import DESIGN, EVERY_MODE, MODE_IN_FORCE, OUTCOME, set_to
from tests.support import SABM, ui_frame

STEP, STEP_BYTES = 480, 115  # 10 ms of audio, and of the serial port
SENDERS_DROPS = ("too_long", "queue_full", "abandoned", "mode_change")
#: Eb/N0 in dB. Nothing can count a frame that the noise has hidden, so it must hide none.
EB_N0 = {"bell202": 16, "g3ruh": 16, "c4fsk": 22, "bpsk": 13, "qpsk": 13}


class End:
    """A board and its host. `delivered` has each frame that the host has read."""

    def __init__(self, design):
        self.board, self._reader = MultimodeSimulation(design), KissReader()
        self.mode, self.sent = modes_in(design.modes)[0], np.zeros(STEP)
        self.unwritten, self.stalled_steps, self.delivered, self.status = b"", 0, [], None

    def step(self, heard):
        host, self.unwritten = self.unwritten[:STEP_BYTES], self.unwritten[STEP_BYTES:]
        self.board.simulation.allow("to_host", 0 if self.stalled_steps else STEP_BYTES)
        self.stalled_steps = max(self.stalled_steps - 1, 0)
        self.sent = self.board.step(audio=heard, host=host, samples=STEP)[:, 0]
        for frame in self._reader.feed(self.board.received().host_bytes):
            if frame[0] == 0:
                self.delivered.append(frame[1:])
            elif frame.startswith(b"\6MS"):
                self.status = frame[3:]


class Soak:
    """In each turn one end sends, and changes mode with frames still queued. The other follows."""

    def __init__(self, design, seed):
        self.rng, self.noise = random.Random(seed), np.random.default_rng(seed)
        self.modes, self.ends = modes_in(design.modes), [End(design), End(design)]
        self.images = images_of(design.modes)
        self.offered = {end: [] for end in self.ends}
        self.longest = design.max_frame

    def run(self, seconds):
        mode = self.ends[0].mode
        power = (0.25 * 32768) ** 2 / 2 * (0.4 if "psk" in mode.modem else 1)
        level = np.sqrt(power * 48_000 / mode.baud / 2 / 10 ** (EB_N0[mode.modem] / 10))
        for _ in range(round(100 * seconds)):
            heard = [0.36 * end.sent + self.noise.normal(0, level, STEP) for end in self.ends]
            for end, audio in zip(self.ends, heard[::-1], strict=True):
                end.step(np.clip(audio, -32768, 32767))

    def ask(self, end):
        """The long status, for which a host must ask again if the FPGA was loading."""
        end.status = None
        for _ in range(1000):
            end.unwritten += request_frame(Request.STATUS, WHOLE_TABLE)
            self.run(0.1)
            if end.status:
                return end.status
        raise AssertionError("the board does not answer")

    def offer(self, end):
        offered, rng = self.offered[end], self.rng
        size = rng.choices([rng.randrange(30), rng.randrange(170), self.longest], [16, 3, 1])[0]
        body = b"%06d" % len(offered) + bytes(rng.choices(b"\xc0\xdb\x7e\xff\0A", k=size))
        offered.append(rng.choice([ui_frame(body), SABM + body, body.ljust(15)]))
        return rng.choice([kiss_frame(offered[-1]), kiss_frame(b"id" + offered[-1], 0x0C)])

    def change(self, end, mode, *, then=b""):
        request = set_to(6, mode.number)
        if mode.number < 15:
            request = kiss_frame(bytes([mode.number + self.rng.choice([0, 16])]), 6)
        end.unwritten += set_to(OUTCOME, 0xFF) + request + then
        end.stalled_steps = min(end.stalled_steps, 100)
        for _ in range(1000):
            if (settings := self.ask(end)[44:])[OUTCOME] != 0xFF:
                break
        assert (settings[OUTCOME], settings[MODE_IN_FORCE]) == (0, mode.number)

    def turn(self, next_mode):
        rng = self.rng
        sender, receiver = self.ends
        frame_time = 400 / sender.mode.baud
        receiver.stalled_steps = rng.choice([0, 0, 20, 10**6])
        for _ in range(rng.randint(2, 4)):
            sender.unwritten += b"".join(self.offer(sender) for _ in range(rng.choice([1, 2, 12])))
            if rng.random() < 0.2:  # it stalls in mid-frame, for a moment or for too long
                frame = self.offer(sender)
                sender.unwritten += frame[:12]
                self.run(len(sender.unwritten) / STEP_BYTES / 100 + rng.choice([0.07, 1.1]))
                sender.unwritten += frame[12:]
            self.run(rng.uniform(0, 4 * frame_time))
        other = rng.choice([each for each in self.modes if each.waveform == next_mode.waveform])
        if rng.random() < 0.5:
            self.change_both(next_mode, other)
        else:
            self.change_both(other, next_mode)
            self.ends.reverse()

    def change_both(self, mode, other):
        """The sender goes to `mode`, and the receiver to an `other` that hears it."""
        sender, receiver = self.ends
        # Inside an image, a frame after the request may go out in the new mode at once.
        stays = any({mode, sender.mode} <= set(image) for image in self.images)
        late = 0 if stays and mode.waveform != sender.mode.waveform else self.rng.randrange(3)
        self.change(sender, mode, then=b"".join(self.offer(sender) for _ in range(late)))
        for _ in range(1000):
            if not sender.board["idle"]:
                self.run(0.05)
        self.run(0.1 + 64 / sender.mode.baud)
        receiver.stalled_steps = 0
        self.change(receiver, other)
        sender.mode, receiver.mode = mode, other

    def check(self):
        """Returns what became of all the frames."""
        fates = Counter()
        counters = [Status.parse(self.ask(end)).counters for end in self.ends]
        for ours, theirs, sender, receiver in zip(
            counters, counters[::-1], self.ends, self.ends[::-1], strict=True
        ):
            offered = iter(self.offered[sender])
            assert all(frame in offered for frame in receiver.delivered)  # once, and in order
            own = Counter({name: ours[name] for name in SENDERS_DROPS})
            own.update(delivered=len(receiver.delivered), host_overflow=theirs["host_overflow"])
            assert own.total() == len(self.offered[sender])
            assert ours["sent"] == theirs["received"] and not ours["watchdog"]
            fates += own
        return fates


def soak(design, *, seed, rounds):
    run = Soak(design, seed)
    modes = [mode for _ in range(rounds) for mode in run.rng.sample(run.modes, len(run.modes))]
    for mode in (*modes, run.modes[0]):
        run.turn(mode)
        fates = run.check()
    print(dict(fates), [(end.board.reloads, end.board.samples / 48_000) for end in run.ends])
    assert set(fates) == {"delivered", "host_overflow", *SENDERS_DROPS}


@pytest.mark.slow
def test_every_frame_is_delivered_once_or_counted():
    soak(DESIGN, seed=0, rounds=3)


@pytest.mark.soak
def test_that_holds_in_every_mode():
    design = replace(EVERY_MODE, buffer=DESIGN.buffer, max_frame=DESIGN.max_frame)
    soak(design, seed=1, rounds=5)
