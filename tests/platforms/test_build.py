"""Whole builds, with the open tools."""

import json
import subprocess
import sys
import venv
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
TRENTO = "--modem trento --frontend ltc"
FAST = "--link kiss --frontend parallel --modem"


@pytest.mark.parametrize(
    ("board", "options", "most_cells"),
    [
        ("icebreaker", "", 4000),
        ("icebreaker", "--link kiss", 3100),
        ("icebreaker", TRENTO, None),
        ("icebreaker", "--link async --frontend i2s --flow rtscts", None),
        ("icebreaker", f"{FAST} g3ruh --baud 307200", None),
        ("icebreaker", f"{FAST} msk", None),
        ("icestick", "--modem delay --link async", 1280),
        ("icestick", "--link audio", None),
        ("icesugar", "", None),
        ("upduino-v3", "", None),
        ("ulx3s", "", None),
    ],
)
def test_fits_and_meets_timing(built, board, options, most_cells):
    folder, report = built(board, options)
    assert (folder / "top.bin").stat().st_size > 30_000
    assert report["fmax_mhz"] >= report["clock_mhz"] == 12
    assert 500 < report["logic_cells"] <= (most_cells or report["available"]["logic_cells"])
    assert {"block_rams", "dsps", "options", "tools"} <= set(report)


@pytest.mark.parametrize(
    ("board", "link"), [("icesugar", "kiss"), ("icebreaker-bitsy", "audio"), ("ulx3s", "audio")]
)
def test_usb_meets_timing_on_both_clocks(built, board, link):
    _, report = built(board, f"--link {link} --host usb")
    assert report["bitstreams"] and report["fmax_mhz"] >= 12 and report["usb_fmax_mhz"] >= 48


def test_an_unchanged_design_is_not_rebuilt_and_a_damaged_bitstream_is(markspace, tmp_path):
    command, bitstream = ("build", "--board", "icestick", "--out", tmp_path), tmp_path / "top.bin"
    said = markspace(*command).stderr.decode()
    assert "of 1280 logic cells" in said and "Fmax" in said and "Pmod J2 pin 9" in said
    first, written = bitstream.read_bytes(), bitstream.stat().st_mtime_ns
    assert b"Nothing has changed" in markspace(*command).stderr
    assert bitstream.stat().st_mtime_ns == written
    bitstream.write_bytes(first[:-1])
    markspace(*command)
    assert bitstream.read_bytes() == first


def test_a_design_that_does_not_fit_leaves_no_bitstream(markspace, tmp_path):
    (tmp_path / "top.bin").write_text("of an earlier design")
    options = ["--link", "kiss", "--max-frame", 330, "--buffer", 1024]
    done = markspace("build", "--board", "icestick", "--out", tmp_path, *options, status=1)
    assert b"does not fit" in done.stderr and not (tmp_path / "top.bin").exists()


def test_missed_timing_fails(markspace, tmp_path):
    (tmp_path / "hasty.py").write_text(
        "from dataclasses import replace\n"
        "from platforms.boards.icestick import BOARD\n"
        "class Hasty(BOARD.platform):\n"
        "    sync_frequency = 240e6\n"
        "BOARD = replace(BOARD, platform=Hasty, defaults={'link': 'audio', 'buffer': 512})\n"
    )
    done = markspace("build", "--board", "hasty.py", cwd=tmp_path, status=1)
    assert b"timing missed" in done.stderr and not (tmp_path / "build/hasty/top.bin").exists()


def test_installed_from_a_wheel_and_from_git_it_builds_the_same_bitstream(built, tmp_path):
    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    def build(options):
        run(scripts / "markspace", "build", "--board", "icebreaker", *options.split())
        return json.loads((tmp_path / "build/icebreaker/report.json").read_text())

    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    venv.create(tmp_path / "venv", with_pip=True)
    scripts = tmp_path / "venv/bin"
    install = (scripts / "pip", "install", "--no-compile", "-c", ROOT / "requirements.txt")
    run(*install, *tmp_path.glob("*.whl"))
    assert build("")["bitstreams"] == built("icebreaker")[1]["bitstreams"]
    run("sh", "-c", f"echo hi | '{scripts}/markspace' encode -o hi.wav")
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    run(*install, "--force-reinstall", "--no-deps", f"git+{ROOT.as_uri()}")
    assert build(TRENTO)["fmax_mhz"] >= 12
