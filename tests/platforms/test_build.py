"""Whole builds, with the open tools."""

import json
import os
import subprocess
import sys
import venv
from pathlib import Path
from zipfile import ZipFile

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
TRENTO = "--modem trento --frontend ltc"
SMALL = "--modem delay --link async"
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
        ("icestick", SMALL, 1280),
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
    assert 400 < report["logic_cells"] <= (most_cells or report["available"]["logic_cells"])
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
    """It encodes and decodes too: from the wheel, with ziglang as the machine's only compiler."""
    scripts = tmp_path / "venv/bin"
    outside = {key: os.environ[key] for key in os.environ.keys() - {"PYTHONPATH", "CXX"}}

    def run(*command, stdin="", **changes):
        options = {"cwd": tmp_path, "env": outside | changes, "input": stdin}
        done = subprocess.run(command, capture_output=True, text=True, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def check(cache, **changes):
        markspace, packet = scripts / "markspace", "N0CALL>APRS:hi\n"
        changes["MARKSPACE_CACHE"] = str(tmp_path / cache)
        run(markspace, "encode", "--format", "monitor", "-o", "hi.wav", stdin=packet, **changes)
        assert run(markspace, "decode", "hi.wav", **changes) == packet
        run(markspace, "build", "--board", "icestick", "--out", cache, *SMALL.split(), **changes)
        report = json.loads((tmp_path / cache / "report.json").read_text())
        assert report["bitstreams"] == built("icestick", SMALL)[1]["bitstreams"]

    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    data = {path for path in (ROOT / "sim").rglob("*.*") if path.suffix not in (".py", ".pyc")}
    assert {path.relative_to(ROOT).as_posix() for path in data} <= set(ZipFile(wheel).namelist())
    venv.create(tmp_path / "venv", with_pip=True)
    install = (scripts / "pip", "install", "--no-compile", "-c", ROOT / "requirements.txt")
    run(*install, f"{wheel}[compiler]")
    check("wheel", PATH=str(scripts))
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    run(*install, "--force-reinstall", "--no-deps", f"git+{ROOT.as_uri()}")
    check("git")
