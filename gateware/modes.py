"""Modes: names for a modem, its rate and tones, and a framing. The table of `--mode` choices."""

from typing import Any, NamedTuple

__all__ = ["MODES", "NINOTNC_MODES", "Mode", "find_mode", "modes_in"]


class Mode(NamedTuple):
    """Saved settings hold a mode's `number`, so it never changes. 0 to 14 are the NinoTNC's."""

    number: int
    name: str
    modem: str
    baud: int
    framing: str
    radio: str
    tones: tuple[int, int] | None = None

    @property
    def waveform(self) -> tuple[str, int, tuple[int, int] | None]:
        """Equal for modes that differ only in their framing."""
        return self.modem, self.baud, self.tones

    def in_framing(self, framing: str | None) -> "Mode":
        """The mode with this waveform and `framing`, or this one if there is none."""
        alike = (mode for mode in MODES.values() if mode.waveform == self.waveform)
        return next((mode for mode in alike if mode.framing == framing), self)

    @property
    def options(self) -> dict[str, Any]:
        """The fields of `Design` that it stands for."""
        tones = dict(zip(("mark", "space"), self.tones, strict=True)) if self.tones else {}
        return {"modem": self.modem, "baud": self.baud, **tones, "framing": self.framing}


_HF_TONES = (1600, 1800)
_DATA_PORT = "FM, data port"

MODES: dict[str, Mode] = {
    mode.name: mode
    for mode in (
        Mode(0, "gfsk9600", "g3ruh", 9600, "hdlc", _DATA_PORT),
        Mode(1, "c4fsk19200", "c4fsk", 19_200, "il2p-crc", _DATA_PORT),
        Mode(2, "gfsk9600-il2pc", "g3ruh", 9600, "il2p-crc", _DATA_PORT),
        Mode(3, "c4fsk9600", "c4fsk", 9600, "il2p-crc", _DATA_PORT),
        Mode(4, "gfsk4800", "g3ruh", 4800, "il2p-crc", _DATA_PORT),
        Mode(5, "qpsk3600", "qpsk", 3600, "il2p-crc", "FM"),
        Mode(6, "afsk1200", "bell202", 1200, "hdlc", "FM"),
        Mode(7, "afsk1200-il2pc", "bell202", 1200, "il2p-crc", "FM"),
        Mode(8, "bpsk300", "bpsk", 300, "il2p-crc", "SSB"),
        Mode(9, "qpsk600", "qpsk", 600, "il2p-crc", "SSB"),
        Mode(10, "bpsk1200", "bpsk", 1200, "il2p-crc", "SSB"),
        Mode(11, "qpsk2400", "qpsk", 2400, "il2p-crc", "SSB"),
        Mode(12, "afsk300", "bell202", 300, "hdlc", "SSB", _HF_TONES),
        Mode(13, "afsk300-il2p", "bell202", 300, "il2p", "SSB", _HF_TONES),
        Mode(14, "afsk300-il2pc", "bell202", 300, "il2p-crc", "SSB", _HF_TONES),
        # To a NinoTNC's host programs, 16 to 30 are 0 to 14 again.
        Mode(32, "afsk1200-fx25", "bell202", 1200, "fx25", "FM"),
        Mode(33, "afsk1200-il2p", "bell202", 1200, "il2p", "FM"),
        Mode(34, "afsk300-fx25", "bell202", 300, "fx25", "SSB", _HF_TONES),
        Mode(35, "gfsk9600-fx25", "g3ruh", 9600, "fx25", _DATA_PORT),
        Mode(36, "gfsk9600-il2p", "g3ruh", 9600, "il2p", _DATA_PORT),
        Mode(37, "gfsk19200", "g3ruh", 19_200, "hdlc", _DATA_PORT),
    )
}

NINOTNC_MODES = tuple(mode for mode in MODES.values() if mode.number < 15)


def find_mode(name: str | int) -> Mode:
    """The mode with this name or number, or a ValueError that lists them."""
    wanted = str(name).strip().lower()
    for mode in MODES.values():
        if wanted in (mode.name, str(mode.number), f"{mode.number:02}"):
            return mode
    raise ValueError(
        f"There is no mode {str(name)!r}; give a NinoTNC's number, 0 to 14, or one of "
        f"{', '.join(sorted(MODES))}"
    )


def modes_in(text: str) -> tuple[Mode, ...]:
    """The modes in a list of names and numbers. `all` is the NinoTNC's, with afsk1200 first."""
    modes: list[Mode] = []
    for word in text.lower().replace(",", " ").split():
        modes += (find_mode("afsk1200"), *NINOTNC_MODES) if word == "all" else (find_mode(word),)
    if not modes:
        raise ValueError("--modes takes `all`, or a list such as afsk1200,bpsk300")
    return tuple(dict.fromkeys(modes))
