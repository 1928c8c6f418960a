"""The sigma-delta front end's circuit."""

from sim.models import spice

from .report import Report

__all__ = ["run"]

_FREQUENCIES = (10, 300, 1200, 2200, 4800, 10_000, 46_000, 1_000_000)


def run(report: Report) -> None:
    """Response and noise of the sigma-delta front end's parts, in ngspice."""
    report.table(
        "Gain in dB",
        ["Hz", *(f"{hertz:,}" for hertz in _FREQUENCIES)],
        [
            ["Input", *spice.input_gain(_FREQUENCIES).tolist()],
            *(
                [f"Output to {load}", *spice.output_gain(_FREQUENCIES, load).tolist()]
                for load in ("line", "microphone")
            ),
        ],
    )
    report.table(
        "A tone over noise and distortion from 300 to 3400 Hz",
        ["Path", "dB"],
        [
            *([f"Input, {volts:g} V peak", spice.input_snr(volts)] for volts in (1, 0.1)),
            *([f"Output, --dac {dac}", spice.output_snr(dac)] for dac in ("delta-sigma", "pwm")),
        ],
    )
