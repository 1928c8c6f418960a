"""The exported Verilog, before and after synthesis, against the references."""

import re
import subprocess

import numpy as np
import pytest

from platforms.toolchain.tools import run_tool
from sim.engine.chips import ice40
from sim.engine.verilator import verilate
from tests.support import frames_in, packet_audio, ui_frame

BENCH = """
module bench;
    reg clk = 0;
    always #1 clk = ~clk;
    reg [15:0] heard [0:SAMPLES - 1];
    reg [15:0] text = "ok";
    integer given = 0, typed = 0, taken = 0, age = 0;
    localparam RESET = 0;  // clocks
    wire rst = age < RESET;
    initial $readmemh("heard.hex", heard);

    wire from_host_ready, to_host_valid, audio_in_ready, audio_out_valid;
    wire [7:0] to_host;
    wire signed [15:0] audio_out;
    modem dut(
        .clk(clk), .rst(rst), .force_duplex(1'b1), .serial_error(1'b0), .overload(1'b0),
        .from_host_payload(text[15:8]), .from_host_valid(typed < 2),
        .from_host_ready(from_host_ready),
        .to_host_payload(to_host), .to_host_valid(to_host_valid), .to_host_ready(1'b1),
        .audio_in_payload(heard[given]), .audio_in_valid(given < SAMPLES),
        .audio_in_ready(audio_in_ready),
        .audio_out_payload(audio_out), .audio_out_valid(audio_out_valid),
        .audio_out_ready(taken < 12000));

    always @(posedge clk) if (rst) age <= age + 1; else begin
        if (typed < 2 && from_host_ready) begin text <= text << 8; typed <= typed + 1; end
        if (audio_in_ready) given <= given + 1;
        if (taken < 12000 && audio_out_valid) begin
            $display("audio %0d", audio_out);
            taken <= taken + 1;
        end
        if (to_host_valid) $display("byte %0d", to_host);
        if (given == SAMPLES) $finish;
    end
endmodule
"""


def exported(markspace, folder):
    """Writes modem.v and a bench for it, and returns what `export` said."""
    heard = np.pad(packet_audio(ui_frame(b"in"), lead=5), (0, 600))
    np.savetxt(folder / "heard.hex", heard.view(np.uint16), "%04x")
    (folder / "bench.v").write_text(BENCH.replace("SAMPLES", str(len(heard))))
    options = ["--name", "modem", "--buffer", 512, "--tx-delay", 0.02, "--max-frame", 64]
    return markspace("export", "-o", folder / "modem.v", *options).stderr


def assert_a_frame_goes_each_way(command, folder):
    said = subprocess.check_output(command, cwd=folder, text=True, timeout=600)

    def values(kind):
        return [int(line.split()[1]) for line in said.splitlines() if line.startswith(kind)]

    assert bytes(values("byte")) == b"in"
    assert [frame[16:] for frame in frames_in(np.array(values("audio")))] == [b"ok"]


def test_module_sends_and_receives_under_icarus(peer, markspace, tmp_path):
    assert b"Yosys 0.71" in exported(markspace, tmp_path)
    verilog = (tmp_path / "modem.v").read_text()
    assert verilog.count("endmodule") == 1 and "48000 a second" in verilog
    subprocess.run([peer("iverilog"), "bench.v", "modem.v"], cwd=tmp_path, check=True)
    assert_a_frame_goes_each_way([peer("vvp"), "a.out"], tmp_path)


@pytest.mark.slow
def test_module_works_once_synthesised_as_its_first_lines_say(peer, markspace, tmp_path):
    peer("verilator")
    exported(markspace, tmp_path)
    advice = re.findall(r"^//     (\w.*)", (tmp_path / "modem.v").read_text(), re.MULTILINE)
    # With no names, each bit is a wire of its own, which Verilator can put in order.
    written = "splitnets; opt_clean -purge; rename -hide; write_verilog -noattr netlist.v"
    script = "; ".join(["read_verilog modem.v", *advice, written])
    run_tool("yosys", ["-q", "-p", script], folder=tmp_path)
    assert "SB_RAM40_4K" in (tmp_path / "netlist.v").read_text()

    (tmp_path / "cells.v").write_text(ice40.models())
    bench = (tmp_path / "bench.v").read_text()
    (tmp_path / "bench.v").write_text(bench.replace("RESET = 0", "RESET = 36"))
    options = ["--binary", "--top-module", "bench", "-MAKEFLAGS", "OPT_FAST=-O0"]
    verilate([*options, "bench.v", "netlist.v", "cells.v"], folder=tmp_path)
    assert_a_frame_goes_each_way(["obj_dir/Vbench"], tmp_path)


def test_a_bad_name_leaves_an_old_file_alone(markspace, tmp_path):
    (tmp_path / "modem.v").write_text("mine")
    done = markspace("export", "-o", tmp_path / "modem.v", "--name", "two words", status=1)
    assert b"cannot name a module" in done.stderr
    assert (tmp_path / "modem.v").read_text() == "mine"
