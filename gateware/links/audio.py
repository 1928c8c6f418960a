"""`--link audio`."""

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import data, wiring

from ..design import Design
from ..modems.base import Modem
from ..modems.samples import SamplePath
from ..ports import transfer
from ..station.queue import ByteQueue
from ..timing import Timeout
from .base import Link
from .pcm import PCM_BYTES, PcmPacker, PcmUnpacker

__all__ = ["AUDIO_RATES", "RECORD_FLAGS", "AudioLink"]

AUDIO_RATES = (8000, 16_000, 24_000, 48_000)

#: With each sample for the host. `sequence` counts samples, `rate` indexes `AUDIO_RATES`, and
#: `cut` says that the watchdog holds PTT off. From the host, the lowest flag alone is PTT,
#: so that few of the words that noise or a terminal's echo makes can key the radio.
RECORD_FLAGS = data.StructLayout({"sequence": 2, "rate": 2, "cut": 1})

_PAUSE = 0.05  # seconds


class AudioLink(Link):
    """The board as a sound card: a `PCM_WORD` for each sample, both ways.

    Samples flow to the host all the time, and are its clock: it sends one for each that it gets.
    Playing starts when the queue is a quarter full or the host has paused. When the queue runs
    dry, the output is silent and PTT falls.
    """

    summary = "no modem: a sound card on the serial port, with PTT"
    options = ("sample_rate",)
    own_modem = SamplePath
    default_serial_baud = 1_500_000  # at every rate, so that `record` and `play` need not be told

    def __init__(self, design: Design, modem: Modem) -> None:
        if design.sample_rate not in AUDIO_RATES:
            raise ValueError(f"--sample-rate must be one of {', '.join(map(str, AUDIO_RATES))}")
        if design.flow == "xonxoff":
            raise ValueError("The audio link paces the host by itself; leave out --flow xonxoff")
        self._rate = design.sample_rate
        self._queue = ByteQueue(depth=design.buffer)
        super().__init__(design, modem, host_rate=PCM_BYTES * design.sample_rate)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        self._play(m)
        self._record(m)
        m.d.comb += self.duplex.eq(1)
        return m

    def _play(self, m: Module) -> None:
        m.submodules.queue = queue = self._queue
        m.submodules.unpacker = unpacker = PcmUnpacker()
        m.submodules.pause = pause = Timeout(round(_PAUSE * self._rate))
        wiring.connect(m, wiring.flipped(self.from_host), queue.i)
        wiring.connect(m, queue.o, unpacker.i)
        playing, word, tx = Signal(), unpacker.o, self.line.tx
        m.d.comb += [
            pause.tick.eq(self.tick),
            pause.restart.eq(transfer(self.from_host)),
            self.idle.eq(queue.empty & ~word.valid),
            self.congested.eq(queue.congested),
            self.dropped.eq(queue.dropped),
            tx.valid.eq(~playing | word.valid | queue.empty),
            word.ready.eq(playing & tx.ready),
        ]
        with m.If(playing & word.valid):
            m.d.comb += [
                tx.payload.sample.eq(word.payload.sample),
                tx.payload.ptt.eq(word.payload.flags == 1),
            ]
        with m.If(self.idle & self.tick):
            m.d.sync += playing.eq(0)
        with m.Elif(word.valid & (pause.expired | (queue.level >= queue.depth // 4))):
            m.d.sync += playing.eq(1)

    def _record(self, m: Module) -> None:
        m.submodules.packer = packer = PcmPacker()
        wiring.connect(m, packer.o, wiring.flipped(self.to_host))
        flags = Signal(RECORD_FLAGS, init={"rate": AUDIO_RATES.index(self._rate)})
        m.d.sync += [
            flags.sequence.eq(flags.sequence + transfer(packer.i)),
            flags.cut.eq(self.tripped | (flags.cut & self.keyed)),
        ]
        m.d.comb += [
            packer.i.payload.sample.eq(self.line.rx.payload),
            packer.i.payload.flags.eq(flags),
            packer.i.valid.eq(self.line.rx.valid),
            self.line.rx.ready.eq(packer.i.ready),
        ]
