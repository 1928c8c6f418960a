"""A beacon: each byte that it is given goes out as an AX.25 frame, on one pin."""

from amaranth import Module
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gateware.drivers.delta_sigma import DeltaSigmaDac
from gateware.framing.hdlc.encoder import HdlcEncoder
from gateware.links.ax25 import UiWrapper
from gateware.modems.afsk_modulator import AfskModulator
from gateware.timing import Divider


class Beacon(wiring.Component):
    """On a 12 MHz clock. `audio` needs a low-pass filter; `ptt` is high while it sounds."""

    reading: In(stream.Signature(8))
    audio: Out(1)
    ptt: Out(1)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.wrapper = wrapper = UiWrapper(call="N0CALL")
        m.submodules.encoder = encoder = HdlcEncoder()
        m.submodules.modulator = modulator = AfskModulator(sample_rate=48_000)
        m.submodules.pace = pace = Divider(12_000_000 // 48_000)
        m.submodules.dac = dac = DeltaSigmaDac()
        wiring.connect(m, wiring.flipped(self.reading), wrapper.i)
        wiring.connect(m, wrapper.o, encoder.i)
        wiring.connect(m, encoder.o, modulator.i)
        m.d.comb += [
            wrapper.begin.eq(1),
            encoder.key.eq(wrapper.o.valid),
            modulator.o.ready.eq(pace.o),
            dac.i.eq(modulator.o.payload),
            self.audio.eq(dac.o),
            self.ptt.eq(modulator.sending),
        ]
        return m
