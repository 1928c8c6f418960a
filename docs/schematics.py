"""Draws the manual's schematics into img/. Run it after changing a value in the netlist."""

import re
from pathlib import Path

import schemdraw
from schemdraw import elements

from sim.models.spice import NETLIST

_VALUES = dict(re.findall(r"^([RCQ]V?\d+) .* (\S+)$", NETLIST.read_text(), re.MULTILINE))
_UNITS = {"u": " µF", "n": " nF", "k": " kΩ"}
_Point = tuple[float, float]


class _Sheet(schemdraw.Drawing):
    def __init__(self, name: str) -> None:
        path = Path(__file__).parent / "img" / f"{name}.svg"
        super().__init__(canvas="svg", file=str(path), show=False, transparent=False)
        self.config(unit=2.4, fontsize=11, lw=1.4, bgcolor="white", margin=0.5)

    def part(self, name: str, direction: str = "right", value: str = "") -> None:
        """The netlist's part `name`, or one of `value`. An electrolytic's plus comes first."""
        value = value or _VALUES[name]
        polar = name.startswith("C") and value.endswith("u")
        if name.startswith("C"):
            element = elements.Capacitor2(polar=True) if polar else elements.Capacitor()
        else:
            element = elements.Resistor()
        if polar and direction == "reversed":
            element.reverse()
        text = re.sub(r"[unk]$", lambda unit: _UNITS[unit[0]], value) + " Ω" * value.isdigit()
        getattr(element, direction.replace("reversed", "right"))()
        self.add(
            element.label(
                f"{name}\n{text}".strip(), loc="bottom" if direction == "down" else "top", ofst=0.25
            )
        )

    def shunt(self, name: str, value: str = "") -> None:
        """A part from here to ground."""
        self.add(elements.Dot())
        self.push()
        self.part(name, "down", value)
        self.add(elements.Ground())
        self.pop()

    def wire(self, length: float = 1, direction: str = "right") -> None:
        self.add(getattr(elements.Line(), direction)(length))

    def terminal(self, text: str, side: str = "right", at: _Point | None = None) -> None:
        if at:
            self.here = at
        self.add(elements.Dot(open=True).right().label(text, loc=side))


def _input() -> None:
    with _Sheet("input") as sheet:
        sheet.terminal("line out, or\nthe radio's\nspeaker", "left")
        sheet.part("C1", "reversed")
        sheet.part("R1")
        sheet.shunt("C2")
        sheet.part("R2")
        sheet.shunt("C3")
        sheet.push()
        sheet.wire(1.6, "up")
        sheet.part("R3")
        sheet.terminal("adc_feedback")
        sheet.pop()
        sheet.wire(2.4)
        sheet.terminal("adc_in")
        sheet.terminal("3.3 V", "left", at=(2.4, -5))
        sheet.part("R4")
        sheet.shunt("R5")
        sheet.wire(2.4)
        sheet.shunt("C4")
        sheet.wire(2.4)
        sheet.terminal("adc_in's reference")


def _output() -> None:
    with _Sheet("output") as sheet:
        sheet.terminal("dac_out", "left")
        sheet.part("R6")
        sheet.shunt("C5")
        sheet.part("R7")
        sheet.shunt("C6")
        sheet.part("C7")
        sheet.shunt("R8")
        sheet.wire(1.5)
        sheet.terminal("line in")


def _handheld() -> None:
    with _Sheet("handheld") as sheet:
        sheet.terminal("from C7 and R8", "left")
        sheet.part("R9")
        label = f"RV1\n{_VALUES['RV1'].replace('k', ' kΩ')}"
        trimmer = sheet.add(elements.Potentiometer().down().label(label, loc="top"))
        sheet.add(elements.Ground())
        sheet.here = trimmer.tap
        sheet.part("C8", "reversed")
        sheet.terminal("microphone")

        sheet.terminal("ptt", "left", at=(0, -5.5))
        sheet.wire()
        sheet.shunt("R10")
        sheet.part("R11")
        transistor = sheet.add(elements.BjtNpn(circle=True).right().label(f"Q1\n{_VALUES['Q1']}"))
        sheet.add(elements.Ground().at(transistor.emitter))
        sheet.here = transistor.collector
        sheet.wire(0.4, "up")
        sheet.wire(1.4)
        sheet.terminal("the radio's PTT")


def _ladder() -> None:
    with _Sheet("ladder") as sheet:
        sheet.add(elements.Ground())
        sheet.part("", value="2k")
        for bit in range(4):
            sheet.add(elements.Dot())
            sheet.push()
            sheet.part("", "up", "2k")
            sheet.terminal(f"ladder bit {bit}", "top")
            sheet.pop()
            if bit < 3:
                sheet.part("", value="1k")
        sheet.wire(1.5)
        sheet.shunt("Ca", "see text")
        sheet.part("", value="10k")
        sheet.shunt("Cb", "Ca / 10")
        sheet.wire(1.5)
        sheet.terminal("out")


def _usb() -> None:
    with _Sheet("usb") as sheet:
        sheet.terminal("usb_dp\nPMOD1B pin 4", "left")
        sheet.part("", value="47")
        sheet.wire()
        sheet.add(elements.Dot())
        sheet.push()
        sheet.wire(1.8, "up")
        sheet.wire(1, "left")
        sheet.part("", "left", "1.5k")
        sheet.terminal("usb_pullup\nPMOD1B pin 2", "left")
        sheet.pop()
        sheet.wire(1.5)
        sheet.terminal("D+ (green)")
        sheet.terminal("usb_dn\nPMOD1B pin 3", "left", at=(0, -1.8))
        sheet.part("", value="47")
        sheet.wire(2.5)
        sheet.terminal("D- (white)")
        sheet.terminal("ground\nPMOD1B pin 5", "left", at=(0, -3.2))
        sheet.wire(4.9)
        sheet.terminal("ground (black)")
        sheet.terminal("5 V (red): not connected", at=(4.9, -4.2))


if __name__ == "__main__":
    for draw in (_input, _output, _handheld, _ladder, _usb):
        draw()
