"""The sigma-delta front end's parts in ngspice, with the gateware's converters around them."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gateware.drivers.delta_sigma import DeltaSigmaDac
from gateware.drivers.pwm import PwmDac
from gateware.dsp.cic import BitstreamDecimator
from gateware.errors import UserError
from gateware.ports import FULL_SCALE, Probe
from gateware.timing import CLOCK_HZ

from ..engine.compiled import CompiledDesign

__all__ = ["NETLIST", "input_gain", "input_snr", "output_gain", "output_snr", "ptt_volts"]

NETLIST = Path(__file__).parent / "circuits/sigma_delta.cir"

_RATIO = 250
_RATE = CLOCK_HZ / _RATIO
_HALF_SUPPLY = 1.65
_SETTLING, _MEASURED = 24, 480  # samples
_TONE = 1100  # Hz: a whole number of cycles in what is measured
_AUDIO_BAND = (300, 3400)
_Floats = NDArray[np.float64]

_INPUT = "Vsupply supply 0 3.3\nXinput audio adc_in reference adc_feedback supply input\n"
_LOADS = {
    "line": "Xoutput dac_out load output\nRload load 0 10k\n",
    "microphone": "Xoutput dac_out audio output\nXpad audio load attenuator\nRload load 0 2.2k\n",
}
# The comparator has the faults of `SigmaDeltaCircuit`. The flip-flops are the synchroniser.
_LOOP = f"""
Vnoise seen adc_in dc 20m trnoise(2m {1 / CLOCK_HZ} 0 0)
Scomparator supply compared seen reference comparator
Rcompared compared 0 1k
.model comparator sw(vt=0 vh=5m ron=1 roff=1meg)
Ainward [compared] [level] inward
.model inward adc_bridge(in_low=1.65 in_high=1.65)
Aclock 0 clock oscillator
.model oscillator d_osc(cntl_array=[-1 1] freq_array=[{CLOCK_HZ} {CLOCK_HZ}])
Afirst level clock null null early null flop
Asecond early clock null null null inverted flop
.model flop d_dff(ic=0)
Aoutward [inverted] [pin] outward
.model outward dac_bridge(out_low=0 out_high=3.3 t_rise=2n t_fall=2n)
Rpin pin adc_feedback 60
.ic v(reference)=1.65 v(adc_in)=1.63 v(xinput.blocked)=1.63 v(xinput.filtered)=1.63
"""


def _run(circuit: str, analysis: str, wanted: str) -> _Floats:
    """Columns of what `analysis` sweeps and of the expression `wanted`."""
    if not shutil.which("ngspice"):
        raise UserError("simulating the circuit needs ngspice: apt install ngspice")
    deck = f"deck\n{NETLIST.read_text()}\n{circuit}\n.control\nsetseed 1\n{analysis}\n"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deck.cir").write_text(f"{deck}wrdata out {wanted}\nquit\n.endc\n.end\n")
        done = subprocess.run(["ngspice", "-nb", "deck.cir"], cwd=folder, capture_output=True)
        if not Path(folder, "out").exists():
            raise UserError(f"ngspice failed: {done.stderr.decode(errors='replace')}")
        return np.loadtxt(Path(folder, "out"), ndmin=2).T


def _sweep(circuit: str, node: str, frequencies: ArrayLike) -> _Floats:
    swept, gains = _run(circuit, "ac dec 40 1 10meg", f"vdb({node})")
    return np.interp(np.log(frequencies), np.log(swept), gains)


def input_gain(frequencies: ArrayLike) -> _Floats:
    """In dB, from the audio wire to the mean of the feedback pin, with the loop taken as ideal."""
    loop = "Vaudio audio 0 dc 0 ac 1\nEloop adc_feedback 0 reference adc_in 1e5\n"
    return _sweep(_INPUT + loop, "adc_feedback", frequencies)


def output_gain(frequencies: ArrayLike, load: str = "line") -> _Floats:
    """In dB, from the DAC pin to a 10 kΩ `line` input or a 2.2 kΩ `microphone` input."""
    return _sweep(f"Vpin dac_out 0 dc 0 ac 1\n{_LOADS[load]}", "load", frequencies)


def _snr(samples: _Floats, rate: float, gain_db: ArrayLike = 0) -> float:
    """The tone over all else in the audio band, distortion included, in dB."""
    window = np.hanning(len(samples) + 1)[:-1]
    power = abs(np.fft.rfft(samples * window)) ** 2 * 10 ** (np.asarray(gain_db) / 10)
    bins = np.arange(len(power)) * rate / len(samples)
    tone = abs(bins - _TONE) < 1.5 * bins[1]
    band = (bins >= _AUDIO_BAND[0]) & (bins <= _AUDIO_BAND[1])
    return float(10 * np.log10(power[tone].sum() / power[band & ~tone].sum()))


def input_snr(peak_volts: float) -> float:
    """Of a tone, after ngspice has run the loop and the gateware has decimated its bits."""
    count = (_SETTLING + _MEASURED) * _RATIO
    times, volts = _run(
        f"{_INPUT}{_LOOP}Vaudio audio 0 sin(0 {peak_volts} {_TONE})\n",
        f"save pin\ntran {1 / CLOCK_HZ} {count / CLOCK_HZ} uic",
        "v(pin)",
    )
    # The oscillator rises in the middle of its period.
    bits = np.interp(np.arange(count) / CLOCK_HZ, times, volts) < _HALF_SUPPLY
    decimator = BitstreamDecimator(ratio=_RATIO)
    probes = {"sample": Probe(decimator.dump, decimator.o)}
    simulation, clocks = CompiledDesign(decimator, probes=probes).start(), np.arange(count)
    simulation.send("i", bits, clocks=clocks)
    simulation.send("dump", clocks % _RATIO == 0, clocks=clocks)
    simulation.run(count)
    return _snr(simulation.take("sample")[-_MEASURED:].astype(float), _RATE)


def output_snr(dac: str) -> float:
    """Of a tone at the modems' level, from the gateware's `dac` through ngspice's response."""
    count = (_SETTLING + _MEASURED) * _RATIO
    converter = PwmDac(period=_RATIO) if dac == "pwm" else DeltaSigmaDac()
    simulation, clocks = CompiledDesign(converter).start(), np.arange(count)
    starts = clocks[::_RATIO]
    tone = np.rint(0.7 * FULL_SCALE * np.sin(2 * np.pi * _TONE * starts / CLOCK_HZ))
    simulation.send("i", tone, clocks=starts)
    if dac == "pwm":
        simulation.send("start", clocks % _RATIO == _RATIO - 1, clocks=clocks)
    simulation.watch("o")
    simulation.run(count)
    pin = simulation.events("o").at(clocks[_SETTLING * _RATIO :])
    frequencies = np.fft.rfftfreq(len(pin), 1 / CLOCK_HZ).clip(1)
    return _snr(pin.astype(float) - 0.5, CLOCK_HZ, output_gain(frequencies))


def ptt_volts(drive: str) -> float:
    """On a radio's PTT wire, which draws 10 mA from 5 V, for a pin's `drive` such as `V 3.3`."""
    kind, amount = drive.split()
    pin = f"Vpin ptt 0 {amount}" if kind == "V" else f"Ipin 0 ptt {amount}"
    radio = "Vradio battery 0 5\nRradio battery radio 500\nXkeyer ptt radio keyer\n"
    return float(_run(f"{pin}\n{radio}", "op", "v(radio)")[1, 0])
