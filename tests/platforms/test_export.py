"""The exported Verilog under Icarus, against the references."""

import subprocess

import numpy as np

from tests.support import frames_in, packet_audio, ui_frame

BENCH = """
module bench;
    reg clk = 0;
    always #1 clk = ~clk;
    reg [15:0] heard [0:SAMPLES - 1];
    reg [15:0] text = "ok";
    integer given = 0, typed = 0, taken = 0;
    initial $readmemh("heard.hex", heard);

    wire from_host_ready, to_host_valid, audio_in_ready, audio_out_valid;
    wire [7:0] to_host;
    wire signed [15:0] audio_out;
    modem dut(
        .clk(clk), .rst(1'b0), .force_duplex(1'b1), .serial_error(1'b0), .overload(1'b0),
        .from_host_payload(text[15:8]), .from_host_valid(typed < 2),
        .from_host_ready(from_host_ready),
        .to_host_payload(to_host), .to_host_valid(to_host_valid), .to_host_ready(1'b1),
        .audio_in_payload(heard[given]), .audio_in_valid(given < SAMPLES),
        .audio_in_ready(audio_in_ready),
        .audio_out_payload(audio_out), .audio_out_valid(audio_out_valid),
        .audio_out_ready(taken < 12000));

    always @(posedge clk) begin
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


def test_module_sends_and_receives_under_icarus(peer, markspace, tmp_path):
    options = ["--name", "modem", "--buffer", 512, "--tx-delay", 0.02, "--max-frame", 64]
    markspace("export", "-o", tmp_path / "modem.v", *options)
    verilog = (tmp_path / "modem.v").read_text()
    assert verilog.count("endmodule") == 1 and "48000 a second" in verilog

    heard = np.pad(packet_audio(ui_frame(b"in"), lead=5), (0, 600))
    np.savetxt(tmp_path / "heard.hex", heard.view(np.uint16), "%04x")
    (tmp_path / "bench.v").write_text(BENCH.replace("SAMPLES", str(len(heard))))
    subprocess.run([peer("iverilog"), "bench.v", "modem.v"], cwd=tmp_path, check=True)
    said = subprocess.check_output([peer("vvp"), "a.out"], cwd=tmp_path, text=True, timeout=600)

    def values(kind):
        return [int(line.split()[1]) for line in said.splitlines() if line.startswith(kind)]

    assert bytes(values("byte")) == b"in"
    assert [frame[16:] for frame in frames_in(np.array(values("audio")))] == [b"ok"]


def test_a_bad_name_leaves_an_old_file_alone(markspace, tmp_path):
    (tmp_path / "modem.v").write_text("mine")
    done = markspace("export", "-o", tmp_path / "modem.v", "--name", "two words", status=1)
    assert b"cannot name a module" in done.stderr
    assert (tmp_path / "modem.v").read_text() == "mine"
