"""Changing mode, and saving settings, when the host asks."""

import math

from amaranth import Module, Signal
from amaranth.build import Platform
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..design import Design
from ..drivers.flash import FLASH_PINS
from ..drivers.warm_boot import MOST_IMAGES, WarmBoot
from ..framing.coded.framing import CodedFraming
from ..modems.base import Modem
from ..modes import NINOTNC_MODES, Mode
from ..part import forward_pins
from ..sequencer.language import pulse, receive, table, variable
from ..station.access import TIME_UNIT
from ..station.entries import SETTINGS_AT, Setting
from ..station.station import Station
from .images import images_of, kind_of, waveforms_of
from .keeper import Keeper
from .protocol import PATIENCE, UNSAVED, Outcome
from .record import BLANK

__all__: list[str] = []

_PATIENCE_TICKS = round(PATIENCE / TIME_UNIT)

# A mode, as a word of the program. `known` tells mode 0 from none.
_ENTRY = data.StructLayout(
    {"number": 8, "kind": 2, "waveform": 3, "image": range(MOST_IMAGES), "known": 1}
)
_IMAGE_BITS = (MOST_IMAGES - 1) << _ENTRY["image"].offset

# What has happened since the task last looked. `stirred` and `ninotnc` do not wake it.
_NEWS = data.StructLayout(
    dict.fromkeys(("start", "tick", "mode", "save", "forget", "stirred", "ninotnc"), 1)
)
_START, _TICK, _MODE, _SAVE, _FORGET, _STIRRED, _NINOTNC = (1 << at for at in range(_NEWS.size))
_WAKING = _STIRRED - 1
# What is still to be written, beside `_SAVE` and `_FORGET`.
_SAVE_MODE = _MODE


def _entry(mode: Mode, image: int, modes: tuple[Mode, ...]) -> int:
    fields = {
        "number": mode.number,
        "kind": kind_of(mode),
        "waveform": [each.waveform for each in waveforms_of(modes)].index(mode.waveform),
    }
    return int(_ENTRY.const({**fields, "image": image, "known": 1}).as_bits())


class ModeSwitcher(wiring.Component):
    """A task of `station`'s sequencer. It sets the mode of `modem` and the framing, or reloads.

    From the link:

    - `mode` pulses when the host has written `Setting.MODE`; with `ninotnc`, by that TNC's command.
    - `save` and `forget` pulse for those requests.
    - `engaged` is high while a frame is passing to or from the host, or is queued.

    To the link:

    - `refusing`: a change is waiting, so a frame from the host would go out in the wrong mode.
    - `flushing`: the queued frames have had their time. Drop them.
    - `abandoned` pulses for a frame that the framing had taken, and will never send.

    Nothing changes until the station is quiet, which takes in the watchdog's pause. Only image 0
    reloads unasked, and never to itself, so nothing in the flash can make a loop.
    """

    def __init__(self, design: Design, modem: Modem, station: Station) -> None:
        assert design.modes and station.table
        super().__init__(
            {
                **{name: In(1) for name in ("mode", "ninotnc", "save", "forget", "engaged")},
                **{name: Out(1, init=1) for name in ("refusing", "flushing")},
                "abandoned": Out(1),
                "pins": Out(wiring.Signature(FLASH_PINS)),
            }
        )
        self._modem, self._station, self._table = modem, station, station.table
        self._table.defaults[Setting.OUTCOME] = Outcome.PENDING
        self.sequencer = station.framing.sequencer
        self.sequencer.add(self)
        self.sequencer.outlasts_reload = True
        saved = 2 + (Setting.RADIO_PERIOD if design.radio_port else Setting.BEACON_EVERY)
        self._settings = station.table_access()
        self.warm_boot, self._keeper = WarmBoot(), Keeper(self._settings, saved=saved)

        images = images_of(design.modes)
        entries = [[_entry(mode, n, modes) for mode in modes] for n, modes in enumerate(images)]
        self._entries = table(entry for image in entries for entry in image)
        self._count, self._first = sum(map(len, entries)), entries[0][0]
        self._loads_at_power_up = design.image == 0
        # Long enough for the last byte to leave the serial port.
        self._calm_ticks = 2 + math.ceil(20 / (design.serial_baud or 115_200) / TIME_UNIT)

        own_first = entries[design.image][0]
        self._present, self._goal = variable(own_first), variable(own_first)
        self._unwritten, self._mode_to_save = variable(), variable()
        self._calm, self._waited = variable(), variable()
        self._in_force, self._next = Signal(_ENTRY.size, init=own_first), Signal(_ENTRY.size)
        self._inbox = stream.Signature(_NEWS.size).create()
        self._ticking, self._try_boot, self._admit = Signal(), Signal(), Signal()
        self._quiet, self._may_switch, self.wanted = Signal(), Signal(), Signal()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.keeper, m.submodules.warm_boot = self._keeper, self.warm_boot
        forward_pins(m, self._keeper, self)
        station, boot = self._station, self.warm_boot.boot
        in_force = _ENTRY(self._in_force)
        if self._modem.modes > 1:
            m.d.comb += self._modem.mode.eq(in_force.waveform)
        if isinstance(station.framing, CodedFraming):
            m.d.comb += station.framing.sends.eq(in_force.kind)
            if len(self._modem.il2p) > 1:
                m.d.comb += station.framing.il2p_line.eq(in_force.waveform)

        news, awake = Signal(_NEWS, init={"start": 1}), Signal()
        may_switch = station.quiet & ~station.busy & ~station.reserved
        settled = station.quiet & ~self.engaged & (self.flushing | may_switch)
        # The program branches in the clock in which it reads these, so they must be registers.
        m.d.sync += [self._quiet.eq(station.quiet), self._may_switch.eq(may_switch)]
        with m.If(self._inbox.ready):
            m.d.sync += news.eq(_NEWS.const({}))
        for name, event in {
            "tick": station.unit & self._ticking,
            "mode": self.mode,
            "save": self.save,
            "forget": self.forget,
            "stirred": ~settled,
        }.items():
            with m.If(event):
                m.d.sync += news[name].eq(1)
        with m.If(self.mode):
            m.d.sync += news.ninotnc.eq(self.ninotnc)

        with m.If(self.mode | self.forget):
            m.d.sync += self.refusing.eq(1)
        with m.Elif(self._admit & ~news.mode & ~news.forget):
            m.d.sync += self.refusing.eq(0)
        with m.If(self._try_boot & settled & ~news.stirred & ~self.wanted):
            m.d.sync += boot.eq(1)
        m.d.sync += awake.eq(awake | station.tick)  # all the core's time is counted in samples
        m.d.comb += [
            self._inbox.valid.eq(1),
            self._inbox.payload.eq(news),
            self.wanted.eq(awake & ~boot & (news.as_value() & _WAKING).any()),
            self.warm_boot.image.eq(_ENTRY(self._next).image),
            station.hold.eq(self.flushing | boot),
        ]
        return m

    def run(self) -> None:
        news = receive(self._inbox)
        if news & _START:
            self._start()
        if news & _FORGET:
            pulse(self._table.restore)
            self._goal = self._first
            self._mode_to_save = BLANK
            self._unwritten = _FORGET
        if news & _MODE:
            self._obey(self._settings.read(SETTINGS_AT + Setting.MODE), news & _NINOTNC)
        if news & _SAVE:
            self._mode_to_save = self._goal
            self._unwritten |= _SAVE

        if news & _TICK and self._keeper.store.writing and self._keeper.store.poll():
            self._keeper.outcome = Outcome.FLASH_FAILED
        if self._unwritten and not self._keeper.store.writing:
            unwritten = self._unwritten
            self._unwritten = 0
            self._keeper.save(self._mode_to_save, unwritten & _SAVE, unwritten & _FORGET)

        if self._goal != self._present or self.flushing:
            self._change(news)
        self._report()

    def _start(self) -> None:
        entry = self._find(self._keeper.restore())
        if entry and (self._loads_at_power_up or not (entry ^ self._present) & _IMAGE_BITS):
            self._goal = entry
        if not (self._goal ^ self._present) & _IMAGE_BITS:
            self.flushing = 0

    def _find(self, number: int) -> int:
        for index in range(self._count):
            entry = self._entries[index]
            if not (entry ^ number) & 0xFF:
                return entry
        return 0

    def _obey(self, number: int, ninotnc: int) -> None:
        saved = ninotnc
        if ninotnc and number >= UNSAVED:
            number -= UNSAVED
            saved = False
        entry = self._find(number)
        if not entry or (ninotnc and number >= len(NINOTNC_MODES)):
            self._keeper.outcome = Outcome.NO_SUCH_MODE
            return
        self._goal = entry
        if saved:
            self._mode_to_save = entry
            self._unwritten |= _SAVE_MODE

    def _change(self, news: int) -> None:
        reloads = (self._goal ^ self._present) & _IMAGE_BITS | self.flushing
        if self._may_switch and not reloads:
            self._in_force = self._present = self._goal
            return
        if news & _STIRRED or self._keeper.store.writing:
            self._calm = 0
        if not news & _TICK:
            return
        self._calm += 1
        self._waited += 1
        if self._may_switch or not self._quiet:
            self._waited = 0
        if self._waited > _PATIENCE_TICKS and not self.flushing:
            self.flushing = 1
            if self._quiet and self._station.framing.holding:
                pulse(self.abandoned)
        if reloads and self._calm > self._calm_ticks:
            self._reload()

    def _reload(self) -> None:
        self._next = self._goal
        self._keeper.hand_over(self._goal)
        pulse(self._try_boot)
        self._calm = 0
        if not self.warm_boot.boot:
            self._keeper.take_back()

    def _report(self) -> None:
        self._settings.write(self._present, SETTINGS_AT + Setting.MODE_IN_FORCE)
        changing = self._goal ^ self._present | self.flushing
        if not changing:
            self._calm = self._waited = 0
            pulse(self._admit)
        if changing or self._keeper.store.writing:
            self._ticking = 1
        else:
            self._ticking = 0
            self._settings.write(self._keeper.outcome, SETTINGS_AT + Setting.OUTCOME)
            self._keeper.outcome = Outcome.DONE
