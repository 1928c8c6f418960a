import re

import pytest
import soundfile
from matplotlib.image import imread

from tests.support import SABM, packet_audio


@pytest.mark.parametrize("modem", ["bell202", pytest.param("trento", marks=pytest.mark.slow)])
def test_draws_and_dumps_the_inner_signals(markspace, tmp_path, modem):
    soundfile.write(tmp_path / "in.wav", packet_audio(SABM), 48_000)
    outputs = ("-o", tmp_path / "out.png", "--vcd", tmp_path / "out.vcd")
    span = ("--start", 0.1, "--duration", 0.02)
    done = markspace("plot", tmp_path / "in.wav", "--modem", modem, *outputs, *span)
    assert done.stderr.endswith(b"Plotted 0.100 to 0.120 s\n")
    assert imread(tmp_path / "out.png").std() > 0.1
    dump = (tmp_path / "out.vcd").read_text()
    codes = {name: code for code, name in re.findall(r"\$var \w+ \d+ (\S+) (\w+)", dump)}
    assert {"input", "mixer_mark_I", "magnitude_space", "bit", "clock", "carrier"} <= set(codes)
    assert dump.count(f"\n1{codes['clock']}\n") == pytest.approx(12, abs=1)


def test_will_not_write_over_its_input(markspace, tmp_path):
    (path := tmp_path / "in.wav").write_text("mine")
    assert b"must be different files" in markspace("plot", path, "--vcd", path, status=2).stderr
    assert path.read_text() == "mine"
