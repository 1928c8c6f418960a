"""Flashing, against stand-in programs. Real ones are only asked for their help."""

import subprocess

import pytest

from platforms import BOARDS
from platforms.toolchain import flash
from platforms.toolchain.tools import ToolError

ICEBREAKER = BOARDS["icebreaker"]


@pytest.fixture
def install(tmp_path, monkeypatch):
    """`install("iceprog", script)` puts a stand-in on an otherwise empty machine."""
    monkeypatch.setattr(flash, "_locate", lambda name: next(map(str, tmp_path.glob(name)), None))
    monkeypatch.setattr(flash, "_USB_DEVICES", tmp_path / "devices")
    monkeypatch.setattr(flash, "_USB_NODES", tmp_path / "nodes")
    (tmp_path / "devices").mkdir()

    def write(name, script=""):
        (tmp_path / name).write_text(f'#!/bin/sh\necho "$@" > {tmp_path}/arguments\n{script}\n')
        (tmp_path / name).chmod(0o755)

    return write


def plug_in(folder, vendor, product):
    (device := folder / "devices/1-1").mkdir()
    files = {"idVendor": vendor, "idProduct": product, "busnum": "1", "devnum": "5"}
    for name, text in files.items():
        (device / name).write_text(text + "\n")


def load(board, folder, *, sram=False, only=None):
    flash.program(board, flash.find_programmer(board, sram=sram, only=only), folder, sram=sram)
    return (folder / "arguments").read_text().replace(f"{folder}/", "").strip()


@pytest.mark.parametrize(
    ("board", "program", "sram", "arguments"),
    [
        ("icebreaker", "iceprog", False, "top.bin"),
        ("icebreaker", "iceprog", True, "-S top.bin"),
        ("icebreaker", "openFPGALoader", False, "-b ice40_generic -f --verify top.bin"),
        ("upduino-v3", "iceprog", False, "-d i:0x0403:0x6014 top.bin"),
        ("icesugar", "icesprog", False, "-w top.bin"),
        ("icebreaker-bitsy", "dfu-util", False, "-d 1d50:6146 -a 0 -R -D top.bin"),
        ("ulx3s", "openFPGALoader", True, "-b ulx3s -m top.bit"),
        ("ulx3s", "fujprog", False, "-j flash top.bit"),
    ],
)
def test_uses_whichever_program_is_there(install, tmp_path, board, program, sram, arguments):
    install(program)
    assert load(BOARDS[board], tmp_path, sram=sram) == arguments


def test_says_what_to_install_or_leave_out(install):
    with pytest.raises(ToolError, match=r"install iceprog \(apt install fpga-icestorm\) or open"):
        flash.find_programmer(ICEBREAKER)
    with pytest.raises(ToolError, match="drop --sram"):
        flash.find_programmer(BOARDS["icestick"], sram=True)
    with pytest.raises(ToolError, match="fujprog cannot load"):
        flash.find_programmer(ICEBREAKER, only="fujprog")


@pytest.mark.parametrize(
    ("said", "plugged", "advice"),
    [
        ("Cannot find iCE FTDI USB device", False, "is connected; plug it in"),
        ("Cannot find iCE FTDI USB device", True, "sudo cp .*70-markspace.rules"),
        ("unable to open ftdi device: -4 usb_open() failed", False, "no permission"),
        ("error while loading shared libraries: libftdi1.so.2", False, "apt install libftdi1-2"),
        ("Found difference between flash and file!", True, "Found difference"),
    ],
)
def test_a_failure_says_what_to_do(install, tmp_path, said, plugged, advice):
    install("iceprog", f'echo "{said}"; echo ABORT.; exit 2')
    if plugged:  # and its device file cannot be opened
        plug_in(tmp_path, "0403", "6010")
    with pytest.raises(ToolError, match=advice):
        load(ICEBREAKER, tmp_path)


def test_an_fpga_that_does_not_start_is_a_failure(install, tmp_path):
    install("iceprog", "echo cdone: high; echo cdone: low")
    for sram in (True, False):
        with pytest.raises(ToolError, match="did not start"):
            load(ICEBREAKER, tmp_path, sram=sram)


@pytest.mark.parametrize(
    ("board", "program", "said"),
    [
        ("icebreaker", "openFPGALoader", r"Fail\nVerification failed at 4096\nWait for CDONE DONE"),
        ("icebreaker", "openFPGALoader", r"Writing: [====      ] 40%%\r\033[31mFail\033[0m"),
        ("icebreaker", "openFPGALoader", "Wait for CDONE FAIL"),
        ("ulx3s", "openFPGALoader", "Error: block protection is set"),
        ("icesugar", "icesprog", r"iCELink CMD_FLASH_READ_SECTOR failed.\ndone"),
        ("spartan3e", "xc3sprog", "Device failed to configure, INSTRUCTION_CAPTURE is 0x11"),
    ],
)
def test_a_failure_with_exit_status_0_is_a_failure(install, tmp_path, board, program, said):
    install(program, f"printf '{said}'")
    with pytest.raises(ToolError, match=f"{program} failed: .*; flash it again"):
        load(BOARDS[board], tmp_path)


def test_words_that_only_look_like_a_failure_pass(install, tmp_path):
    install("xc3sprog", 'echo "Feedback on success/failure/enhancement requests:"; echo "$5"')
    board = BOARDS["spartan3e"]
    flash.program(board, flash.find_programmer(board), tmp_path / "failed")
    install("dfu-util", 'echo "DFU state(2) = dfuIDLE, status(0) = No error condition is present"')
    load(BOARDS["icebreaker-bitsy"], tmp_path)


@pytest.mark.parametrize("held", ["bits", "bots", None])
def test_what_icesprog_wrote_is_read_back(install, tmp_path, held):
    install("icesprog", f'[ "$1 $2 $3" = "-r -l 4" ] && printf {held} > "$4"' if held else "")
    (tmp_path / "top.bin").write_text("bits")
    board = BOARDS["icesugar"]
    if held == "bits":
        assert flash.verify(board, flash.find_programmer(board), tmp_path)
    else:
        with pytest.raises(ToolError, match="does not hold"):
            flash.verify(board, flash.find_programmer(board), tmp_path)


def test_a_kit_without_its_cable_firmware_is_told_apart(install, tmp_path):
    install("xc3sprog", "echo No dongle found; exit 1")
    plug_in(tmp_path, "03fd", "000d")
    with pytest.raises(ToolError, match=r"fxload -t fx2 -I xusb_emb.hex -D \S+/001/005"):
        load(BOARDS["spartan3e"], tmp_path)


def test_the_udev_rule_covers_every_board():
    for vendor, product in (board.usb_id.split(":") for board in BOARDS.values()):
        assert f'"{vendor}", ATTRS{{idProduct}}=="{product}"' in flash.UDEV_RULES.read_text()


@pytest.mark.parametrize(
    ("program", "help_flag"),
    [("iceprog", "--help"), ("openFPGALoader", "--help"), ("xc3sprog", "-h"), ("dfu-util", "-h")],
)
def test_flags_are_in_the_real_programs_help(peer, program, help_flag):
    def ask(flag):
        done = subprocess.run([peer(program), flag], capture_output=True, text=True)
        return (done.stdout + done.stderr).replace(",", " ").split()

    known = ask(help_flag)
    if program == "openFPGALoader":
        known += ask("--list-boards") + ask("--list-cables")
    users = [each for board in BOARDS.values() for each in board.programmers]
    words = {w for each in users if each.program == program for w in each.flash + (each.sram or ())}
    named = {word for word in words if word.startswith("-") or program == "openFPGALoader"}
    assert named and named <= set(known)


@pytest.mark.slow
def test_the_command_builds_and_then_programs(install, markspace, built, tmp_path):
    install("iceprog")
    folder, _ = built("icestick", "--modem delay --link async")
    options = ("--board", "icestick", "--out", folder, "--programmer", "iceprog")
    done = markspace("flash", *options, env={"PATH": str(tmp_path)})
    assert b"Written to the icestick board's flash" in done.stderr
    assert (tmp_path / "arguments").read_text() == f"{folder / 'top.bin'}\n"
