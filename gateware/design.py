"""What the user chooses: one field for each option of the command line."""

import math
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar

__all__ = ["Design"]


def _option(
    default: Any,
    summary: str,
    *,
    limits: tuple[float, float] | None = None,
    choices: tuple[str | int, ...] = (),
    common: bool = False,
    offered: bool = True,
) -> Any:
    """A `common` option holds for every design; others, where a part lists them in `options`.

    One that is not `offered` is left out of the flags that all commands share.
    """
    metadata = {"summary": summary, "limits": limits, "choices": choices}
    return field(default=default, metadata={**metadata, "common": common, "offered": offered})


@dataclass(frozen=True, kw_only=True)
class Design:
    """A modem, described. `None` leaves a choice to the part that it concerns.

    Values out of range raise ValueError here, and combinations that cannot work raise it in
    `Core` or `Top`.
    """

    link: str | None = _option(
        None, "Host protocol. Default: serial, or the modem's own.", common=True
    )
    framing: str | None = _option(None, "How frames are sent. Default: hdlc, or the modem's own.")
    check_bytes: int = _option(
        16,
        "Check bytes of each FX.25 frame sent. Half as many can be mended.",
        choices=(16, 32, 64),
    )
    modem: str = _option("bell202", "Waveform and receiver.", common=True)
    frontend: str = _option("sigma-delta", "Converters.", common=True)
    baud: float | None = _option(
        None, "Bits a second on the line. Default: the modem's own.", limits=(10, 1e7), common=True
    )
    mark: float | None = _option(None, "Tone for a 1, in Hz. Default: 1200.", limits=(50, 20_000))
    space: float | None = _option(None, "Tone for a 0, in Hz. Default: 2200.", limits=(50, 20_000))
    rx_baud: float | None = _option(
        None, "Bits a second received, where that is not --baud.", limits=(10, 1e7)
    )
    rx_mark: float | None = _option(
        None, "Tone received for a 1, where that is not --mark.", limits=(50, 20_000)
    )
    rx_space: float | None = _option(
        None, "Tone received for a 0, where that is not --space.", limits=(50, 20_000)
    )
    #: The fields that each of `modes` sets for itself.
    SET_BY_MODES: ClassVar = ("modem", "baud", "framing", "mark", "space")

    host: str = _option("uart", "The port to the computer.", common=True)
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
    usb_id: str = _option(
        "1209:0001", "USB vendor and product; pid.codes lends this one for tests."
    )
    radio_port: bool = _option(False, "Add channel lines, a signal input and a UART for the radio.")
    call: str = _option("NOCALL", "Call sign of the serial link, the digipeater and the beacon.")
    full_duplex: bool = _option(False, "Send at once and listen meanwhile, as on a cable.")
    tx_delay: float = _option(0.3, "Seconds of flags before the first frame.", limits=(0, 2.55))
    preset: str | None = _option(
        None, "Defaults of the async link for a protocol.", choices=("hart",)
    )
    data_bits: int = _option(8, "Data bits in a character of the async link.", limits=(5, 8))
    parity: str | None = _option(
        None,
        "Parity of the async link. Default: none.",
        choices=("none", "even", "odd", "mark", "space"),
    )
    stop_bits: float = _option(
        1, "Stop bits that the async link sends: 1, 1.5 or 2.", limits=(1, 2)
    )
    lead: float | None = _option(
        None, "Seconds of mark before the first character. Default: 24 bits.", limits=(0, 10)
    )
    tail: float | None = _option(
        None, "Seconds of mark after the last character. Default: 4 bits.", limits=(0, 10)
    )
    carrier_level: float | None = _option(
        None,
        "Peak, as a fraction of full scale, from which the async link hears a carrier. Default: "
        "go by the shape of the signal.",
        limits=(0.002, 0.5),
    )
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
    modes: str | None = _option(
        None, "Modes to change between, which replace the modem and the framing.", offered=False
    )
    image: int = _option(0, "Which of the images that hold `modes`.", common=True, offered=False)
    digipeater: bool = _option(False, "Repeat APRS frames for --call and for WIDEn-N.")
    hops: int = _option(2, "The largest n and N of WIDEn-N that are repeated.", limits=(0, 7))
    beacon_every: int = _option(600, "Seconds between beacons.", limits=(1, 65_535))
    beacon: str | None = _option(None, "Text that the board sends from --call, by itself.")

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
                listed = ", ".join(map(str, choices))
                raise ValueError(f"{self.flag(option.name)} must be one of {listed}, not {value!r}")

    @staticmethod
    def flag(name: str) -> str:
        """A field's name on the command line."""
        return "--" + name.replace("_", "-")

    def describe(self) -> str:
        """The options that build this design, less the special ones that are at their default."""
        names = [option.name for option in fields(self) if option.metadata["common"]]
        if self.host == Design.host:  # programs read the link at the start of a board's version
            names.remove("host")
        implied = ("image", *(self.SET_BY_MODES if self.modes else ()))
        words = []
        for name in (name for name in (*names, *self.special_options()) if name not in implied):
            value = getattr(self, name)
            if value is True:
                words.append(self.flag(name))
            elif value is not None and value is not False:
                words += [
                    self.flag(name),
                    f"{value:.10g}" if isinstance(value, float) else shlex.quote(str(value)),
                ]
        return " ".join(words)

    @property
    def start_stop(self) -> bool:
        """Whether the line carries start-stop characters, and so has no steady bit clock."""
        return self.link == "async"

    @property
    def unattended(self) -> bool:
        """Whether the station sends frames of its own."""
        return self.digipeater or self.beacon is not None

    def far_end(self) -> "Design":
        """The design that talks to this one, which sends what it hears and hears what it sends."""
        swapped: dict[str, Any] = {}
        for name, usual in {"baud": 1200, "mark": 1200, "space": 2200}.items():
            if (heard := getattr(self, f"rx_{name}")) is not None:
                swapped |= {name: heard, f"rx_{name}": getattr(self, name) or usual}
        return replace(self, **swapped)

    def special_options(self) -> Iterator[str]:
        """The fields that are set, and that mean something only to certain parts."""
        for option in fields(self):
            if not option.metadata["common"] and getattr(self, option.name) != option.default:
                yield option.name
