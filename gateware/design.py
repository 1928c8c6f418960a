"""What the user chooses: one field for each option of the command line."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any

__all__ = ["Design"]


def _option(
    default: Any,
    summary: str,
    *,
    limits: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
    common: bool = False,
) -> Any:
    """A `common` option holds for every design; others, where a part lists them in `options`."""
    return field(
        default=default,
        metadata={"summary": summary, "limits": limits, "choices": choices, "common": common},
    )


@dataclass(frozen=True, kw_only=True)
class Design:
    """A modem, described. `None` leaves a choice to the part that it concerns.

    Values out of range raise ValueError here, and combinations that cannot work raise it in
    `Core` or `Top`.
    """

    link: str | None = _option(
        None, "Host protocol. Default: serial, or the modem's own.", common=True
    )
    modem: str = _option("bell202", "Waveform and receiver.", common=True)
    frontend: str = _option("sigma-delta", "Converters.", common=True)
    baud: float | None = _option(
        None, "Bits a second on the line. Default: the modem's own.", limits=(10, 1e7), common=True
    )
    mark: float | None = _option(None, "Tone for a 1, in Hz. Default: 1200.", limits=(50, 20_000))
    space: float | None = _option(None, "Tone for a 0, in Hz. Default: 2200.", limits=(50, 20_000))
    serial_baud: int | None = _option(
        None,
        "Speed of the serial port. Default: 115200; 9600 for the trento link; higher where the "
        "modem outruns it.",
        limits=(50, 12_000_000),
        common=True,
    )
    flow: str = _option(
        "none",
        "Flow control on the serial port.",
        choices=("none", "xonxoff", "rtscts"),
        common=True,
    )
    call: str = _option("NOCALL", "Source call sign of the serial link's frames.")
    full_duplex: bool = _option(False, "Send at once and listen meanwhile, as on a cable.")
    tx_delay: float = _option(0.3, "Seconds of flags before the first frame.", limits=(0, 2.55))
    key_limit: float | None = _option(
        None,
        "Seconds that PTT may stay on. Default: 30, or more where one frame needs it.",
        limits=(0.1, 3600),
        common=True,
    )
    buffer: int = _option(
        32768, "Bytes of transmit queue, a power of two.", limits=(64, 32768), common=True
    )
    max_frame: int = _option(1536, "Longest frame in bytes, less its FCS.", limits=(15, 2046))
    sample_rate: int = _option(48_000, "Samples a second of the audio link.")
    dac: str = _option(
        "delta-sigma", "The sigma-delta front end's output.", choices=("delta-sigma", "pwm")
    )
    preamp_gain: int = _option(1, "Gain of the ltc front end's preamplifier.")
    msk_receiver: str = _option(
        "coherent",
        "The msk modem's receiver: two on I and Q, or one behind an external discriminator.",
        choices=("coherent", "discriminator", "external"),
    )
    scrambler_tap: int = _option(5, "Inner tap of the msk modem's 17-bit scrambler; G3RUH's is 12.")

    def __post_init__(self) -> None:
        for option in fields(self):
            value, limits = getattr(self, option.name), option.metadata["limits"]
            if limits and value is not None:
                low, high = limits
                if not (math.isfinite(value) and low <= value <= high):
                    raise ValueError(
                        f"{self.flag(option.name)} must be from {low:.10g} to {high:.10g}, "
                        f"not {value:.10g}"
                    )
            choices = option.metadata["choices"]
            if choices and value is not None and value not in choices:
                raise ValueError(
                    f"{self.flag(option.name)} must be one of {', '.join(choices)}, not {value!r}"
                )

    @staticmethod
    def flag(name: str) -> str:
        """A field's name on the command line."""
        return "--" + name.replace("_", "-")

    def describe(self) -> str:
        """The options that build this design, less the special ones that are at their default."""
        names = [option.name for option in fields(self) if option.metadata["common"]]
        words = []
        for name in (*names, *self.special_options()):
            value = getattr(self, name)
            if value is True:
                words.append(self.flag(name))
            elif value is not None and value is not False:
                words += [
                    self.flag(name),
                    f"{value:.10g}" if isinstance(value, float) else str(value),
                ]
        return " ".join(words)

    def special_options(self) -> Iterator[str]:
        """The fields that are set, and that mean something only to certain parts."""
        for option in fields(self):
            if not option.metadata["common"] and getattr(self, option.name) != option.default:
                yield option.name
