"""How the modes of `--modes` are shared out among the images of one flash."""

from dataclasses import replace
from typing import Any

from ..design import Design
from ..drivers.warm_boot import MOST_IMAGES
from ..framing.base import Framing, Kind
from ..framing.coded.framing import CodedFraming
from ..framing.hdlc.framing import HdlcFraming
from ..modems import MODEMS, Modem
from ..modes import NINOTNC_MODES, Mode, modes_in
from ..part import choose
from ..station.aprs.options import APRS_OPTIONS
from ..station.aprs.task import LEAST_BUFFER

__all__: list[str] = []


def _datapath(mode: Mode) -> object:
    """Equal for modes that one modem can serve. A family's modem has the NinoTNC's waveforms."""
    family = choose(MODEMS, mode.modem, "modem").family
    served = any(mode.waveform == other.waveform for other in NINOTNC_MODES)
    return family if family and served else mode.waveform


def images_of(text: str) -> tuple[tuple[Mode, ...], ...]:
    """The modes of each image. The first of the first image is the one in force at power-up."""
    images: dict[object, tuple[Mode, ...]] = {}
    for mode in modes_in(text):
        images[_datapath(mode)] = (*images.get(_datapath(mode), ()), mode)
    if len(images) > MOST_IMAGES:
        groups = "; ".join(", ".join(mode.name for mode in image) for image in images.values())
        raise ValueError(
            f"These modes need {len(images)} images, and the FPGA can choose from {MOST_IMAGES}; "
            f"leave out one of these groups: {groups}"
        )
    return tuple(images.values())


def waveforms_of(modes: tuple[Mode, ...]) -> list[Mode]:
    """The first of `modes` with each waveform. A modem's `mode` is an index into them."""
    firsts: dict[object, Mode] = {}
    for mode in modes:
        firsts.setdefault(mode.waveform, mode)
    return list(firsts.values())


def modem_for(design: Design) -> Modem:
    """The one modem of `design`'s image."""
    assert design.modes
    image = images_of(design.modes)[design.image]
    modes = waveforms_of(image)
    modem_type: Any = MODEMS[modes[0].modem]
    designs = [in_mode(design, mode) for mode in modes]
    modem: Modem = modem_type.switching(designs) if len(modes) > 1 else modem_type(designs[0])
    # The fullest images of `all` have no block RAM left for any of these.
    if design.beacon is not None or design.radio_port or Kind.FX25 in map(kind_of, image):
        modem.spare_block_ram()
    return modem


def framing_for(design: Design, modem: Modem) -> Framing:
    """The one framing of `design`'s image. It can send as each of the image's modes does."""
    assert design.modes
    kinds = tuple(dict.fromkeys(map(kind_of, images_of(design.modes)[design.image])))
    if kinds == (Kind.HDLC,):
        return HdlcFraming(design, modem)
    return CodedFraming(design, modem, kinds)


def kind_of(mode: Mode) -> Kind:
    return next(kind for kind in Kind if kind.label == mode.framing)


def in_mode(design: Design, mode: Mode) -> Design:
    """`design` with the modem, rate, tones and framing of `mode`."""
    return replace(replace(design, mark=None, space=None), **mode.options)


def settle_image(design: Design) -> Design:
    """`design`, which has `modes`, in the first mode of its `image`; or ValueError."""
    assert design.modes
    images = images_of(design.modes)
    if design.link not in (None, "kiss"):
        raise ValueError(f"--modes makes a KISS TNC; leave out --link {design.link}, or use --mode")
    if design.image not in range(len(images)):
        raise ValueError(f"These modes have images 0 to {len(images) - 1}, not {design.image}")
    if len(images) > 1 and design.host != Design.host:
        raise ValueError(
            f"These modes need {len(images)} images, and --host {design.host} would drop off the "
            "bus at each reload; use --host uart, or modes that share a modem"
        )
    digipeater = design.digipeater or _takes_a_silent_digipeater(design)
    return replace(in_mode(design, images[design.image][0]), link="kiss", digipeater=digipeater)


def _takes_a_silent_digipeater(design: Design) -> bool:
    """One with no call sign, for `config` to wake. USB or a radio port may need its room."""
    if design.host != Design.host or design.radio_port or design.buffer < LEAST_BUFFER:
        return False
    return set(APRS_OPTIONS).isdisjoint(design.special_options())


def image_designs(design: Design) -> list[Design]:
    """The design of each image, where `design` has `modes`."""
    assert design.modes
    return [settle_image(replace(design, image=n)) for n in range(len(images_of(design.modes)))]
