"""The command lines that the manual shows, and a reader who types them with no board or radio."""

import itertools
import re
import shlex
import subprocess
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
import soundfile

from markspace.cli import _markspace
from tests.support import packet_audio, ui_frame

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

_OURS = re.compile(r"(?:\S*python3? -m gateware|(?:\S*/)?markspace)(?= |$)")
_FRAME = ui_frame(b"from the manual")


class Line(NamedTuple):
    """A pipeline, as the words of each stage, and the remark after it."""

    stages: list[list[str]]
    remark: str

    @property
    def calls(self):
        """The arguments of each stage that is ours."""
        return [words[1:] for words in self.stages if words[0] == "markspace"]


def lines_of(page):
    """Those of its `sh` blocks that call `markspace`."""
    text = "".join(re.findall(r"```sh\n(.*?)```", page.read_text(), re.DOTALL))
    for typed in re.sub(r"\\\n|(?<=\|)\n", " ", text).splitlines():
        command, _, remark = f" {typed}".partition(" # ")
        stages = (stage.strip().removesuffix(" &") for stage in re.split(r" \| | && ", command))
        stages = ["markspace" + s[at.end() :] if (at := _OURS.match(s)) else s for s in stages]
        if any(stage.startswith("markspace") for stage in stages):
            yield Line([shlex.split(stage) for stage in stages], remark.strip())


def options_of(name):
    """A command's options by flag, with those of its subcommands."""
    context = click.Context(_markspace)
    command = _markspace.get_command(context, name)
    assert command, f"there is no command {name}"
    commands = [command, *getattr(command, "commands", {}).values()]
    options = (option for each in commands for option in each.get_params(context))
    return {flag: option for option in options for flag in option.opts + option.secondary_opts}


def _split_off(words, flag):
    """`words` without `flag` and its value, and that value."""
    if flag not in words:
        return words, None
    at = words.index(flag)
    return words[:at] + words[at + 2 :], words[at + 1]


class Reader:
    """Types a page's lines in `folder`, through the `markspace` and `serve` fixtures.

    A command for a board reaches a virtual one, with the design that the page last named. Other
    people's programs are not run: a radio's samples, like a missing input file, hold one packet.
    """

    def __init__(self, folder, markspace, serve):
        self._folder, self._markspace, self._serve = folder, markspace, serve
        self._design, self._boards, self._supplied = ("--link", "kiss"), {}, set()

    def type(self, line):
        piped, own_input = b"", True
        for words in line.stages:
            words, source = _split_off(words, "<")
            words, target = _split_off(words, ">")
            if source:
                piped = self._supply(source).read_bytes()
            if words[0] == "markspace":
                piped = self._run(words[1:], piped)
                own_input &= self._supplied.isdisjoint(words)
                assert piped or words[1] != "decode" or not own_input, words
            elif words[0] in ("echo", "printf"):
                piped = subprocess.run(words, capture_output=True, check=True).stdout
            else:
                piped, own_input = packet_audio(_FRAME, rate=24_000).tobytes(), False
            if target:
                (self._folder / target).write_bytes(piped)
        if re.match(r"[\w-]+>[\w-]+\S*:", line.remark):
            assert piped.decode().strip() == line.remark

    def _supply(self, name, *, as_hex=False):
        path = self._folder / name
        if not path.exists():
            self._supplied.add(name)
            if path.suffix == ".wav":
                soundfile.write(path, np.pad(packet_audio(_FRAME), 4800), 48_000)
            else:
                path.write_text(_FRAME.hex() if as_hex else "N0CALL>APRS:>from the manual")
        return path

    def _run(self, words, piped):
        name, options = words[0], options_of(words[0])
        for flag, word in itertools.pairwise(words):
            if word.endswith((".wav", ".txt")) and not re.fullmatch("-o|--(audio-)?out", flag):
                self._supply(word, as_hex="hex" in words)
        if name in ("build", "flash", "serve"):
            self._remember_design(words)
            return self._try_serving(words, piped) if name == "serve" else b""
        if "--port" in options:
            words = [name, "--port", self._board(), *_split_off(words[1:], "--port")[0]]
            words += ["--seconds", "0.3"] * ("--seconds" in options)
        return self._markspace(*words, stdin=piped, cwd=self._folder).stdout

    def _remember_design(self, words):
        shared = options_of("build").keys() & options_of("serve").keys() - {"--host"}
        groups = re.split(r" (?=--)", shlex.join(words))
        self._design = tuple(
            word for group in map(shlex.split, groups) if group[0] in shared for word in group
        )

    def _board(self):
        if self._design not in self._boards:
            self._boards[self._design] = self._serve(*self._design, "--loop").urls[0]
        return self._boards[self._design]

    def _try_serving(self, words, piped):
        words, line = _split_off(_split_off(words[1:], "--tcp")[0], "--ptt")
        words += ["--ptt", "rts:loop://"] * bool(line)
        (samples := self._folder / "piped").write_bytes(piped)
        with samples.open("rb") as stdin:
            self._serve(*words, cwd=self._folder, stdin=stdin, stdout=subprocess.DEVNULL).stop()
        return b""
