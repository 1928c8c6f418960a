"""Other tones and bauds, and the delay modem under the packet links."""

import subprocess

import numpy as np
import pytest

from gateware.core import Core
from gateware.design import Design
from markspace.kiss import kiss_frame
from sim.board.core import CoreSimulation
from sim.board.pins import PinBench
from tests.support import SABM

HF = ["--baud", 300, "--mark", 1600, "--space", 1800]
SLOW = pytest.mark.slow


@pytest.mark.parametrize(
    ("design", "baud"), [(HF, "300"), (["--modem", "delay"], "1200")], ids=["HF", "delay"]
)
def test_dire_wolf_and_we_read_each_other(peer, markspace, tmp_path, design, baud):
    path = tmp_path / "audio.wav"
    markspace("encode", "-o", path, *design, stdin=b"over")
    assert b"NOCALL>CQ:over" in subprocess.check_output([peer("atest"), "-B", baud, path])
    subprocess.run([peer("gen_packets"), "-B", baud, "-o", path], check=True, capture_output=True)
    assert markspace("decode", path, *design).stdout.count(b"lazy dog!") == 4


@SLOW
@pytest.mark.parametrize("modem", ["bell202", "delay"])
@pytest.mark.parametrize(("baud", "mark", "space"), [(1200, 1300, 2100), (150, 387, 487)])
def test_minimodem_and_we_read_each_other(peer, markspace, tmp_path, modem, baud, mark, space):
    path, text = tmp_path / "audio.wav", b"V.23, or the back channel"
    design = f"--link async --modem {modem} --baud {baud} --mark {mark} --space {space}".split()
    program = [peer("minimodem"), "-q", "-f", path, "-M", str(mark), "-S", str(space), str(baud)]
    markspace("encode", "-o", path, *design, stdin=text)
    assert subprocess.check_output([*program, "--rx"]) == text
    subprocess.run([*program, "--tx"], input=text, check=True)
    assert markspace("decode", path, *design).stdout == text


@pytest.mark.parametrize("link", ["async", pytest.param("serial", marks=SLOW)])
def test_1200_one_way_and_150_the_other_on_one_wire_at_once(link):
    design = Design(link=link, rx_baud=150, rx_mark=387, rx_space=487)
    boards = [CoreSimulation(design), CoreSimulation(design.far_end())]
    texts = [bytes(range(200)), b"back"]
    for board, text in zip(boards, texts, strict=True):
        board.step(host=text)
    wire, both_keyed = np.zeros(480), 0
    for _ in range(220):
        wire = sum(board.step(audio=wire, samples=480)[:, 0] // 2 for board in boards)
        both_keyed += all(board["ptt"] for board in boards)
    assert both_keyed > 40
    assert [board.received().host_bytes for board in boards] == texts[::-1]


@SLOW
@pytest.mark.parametrize(("link", "sent"), [("serial", b"pins"), ("kiss", kiss_frame(SABM))])
def test_delay_modem_carries_packets_at_the_pins(link, sent):
    bench = PinBench(Design(link=link, modem="delay", full_duplex=True, tx_delay=0.05), wired=True)
    bench.write(sent)
    bench.run(0.3)
    assert bench.read() == sent


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"baud": 9600}, "use --baud 62 to 1320"),
        ({"mark": 1200, "space": 1210}, "cannot tell 1200 Hz and 1210 Hz apart"),
        ({"mark": 5000, "space": 7000}, "needs its higher tone between"),
        ({"modem": "delay", "baud": 2400}, "use 1320 baud or less"),
        ({"modem": "delay", "baud": 600, "mark": 1200, "space": 1300}, "No delay within a bit"),
        ({"baud": 4800, "rx_baud": 1200}, "cannot carry 4800 baud"),
        ({"link": "async", "modem": "g3ruh"}, "use --modem bell202 or --modem delay"),
        ({"modem": "g3ruh", "mark": 1300}, "--mark would do nothing here"),
    ],
)
def test_refuses_what_a_receiver_cannot_do(options, complaint):
    with pytest.raises(ValueError, match=complaint):
        Core(Design(**options))
