// The ECP5 cells for which Yosys has no model, with their numbered pins joined into buses. Only the
// settings that Yosys uses are here: another parameter or port stops the compilation.

module TRELLIS_IO #(parameter DIR = "INPUT") (input OUTSIDE, I, T, output B, O, DRIVING);
    assign DRIVING = DIR != "INPUT" && !T;
    assign B = DRIVING ? I : OUTSIDE, O = B;
endmodule

module MULT18X18D (input [17:0] A, B, C, input SIGNEDA, SIGNEDB, SOURCEA, SOURCEB, output [35:0] P);
    assign P = {{18{SIGNEDA & A[17]}}, A} * {{18{SIGNEDB & B[17]}}, B};
endmodule

// 1,024 words of 18 bits, addressed by the top ten bits. A narrower port takes a part of a word,
// and below nine bits it skips each ninth. At 18 bits the lowest address bits enable the halves.
// At 36 bits A writes and B reads two words at once, through the data pins of both.
module DP16KD #(
    parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18,
    parameter [127:0] WRITEMODE_A = "NORMAL", WRITEMODE_B = "NORMAL", RESETMODE = "SYNC",
    parameter [127:0] REGMODE_A = "NOREG", REGMODE_B = "NOREG", CLKAMUX = "CLKA", CLKBMUX = "CLKB",
    parameter ASYNC_RESET_RELEASE = "", CSDECODE_A = "", CSDECODE_B = "", GSR = "",
    parameter [20479:0] INIT = 0
) (
    input CLKA, CEA, OCEA, WEA, RSTA, CLKB, CEB, OCEB, WEB, RSTB,
    input [2:0] CSA, CSB,
    input [13:0] ADA, ADB,
    input [17:0] DIA, DIB,
    output [17:0] DOA, DOB
);
    reg [17:0] words [0:1023];
    reg [35:0] read_a = 0, read_b = 0;
    reg [20479:0] init = INIT;
    initial foreach (words[n]) words[n] = init[20 * n +: 18];
    initial if (REGMODE_A != "NOREG" || REGMODE_B != "NOREG" || CLKAMUX != "CLKA" || CLKBMUX != "CLKB")
        $fatal(1, "this block RAM's mode has no model");

    function [4:0] place(input integer width, input [13:0] address);
        place = width >= 18 ? 0 : 9 * address[3] + (width == 9 ? 0 : address[2:0] & -width);
    endfunction

    function [17:0] written(input integer width, input [13:0] address, input [17:0] old, data);
        reg [17:0] mask;
        mask = width >= 18 ? {{9{address[1]}}, {9{address[0]}}} : (1 << width) - 1 << place(width, address);
        written = old & ~mask | data << place(width, address) & mask;
    endfunction

`define PORT(CLK, CE, WE, RST, AD, DI, WIDTH, MODE, read)                                    \
    always @(posedge CLK) begin                                                              \
        if (CE && WE && WIDTH == 36) begin                                                   \
            words[AD[13:4] & ~1] <= written(18, AD, words[AD[13:4] & ~1], DIA);              \
            words[AD[13:4] | 1] <= written(18, AD >> 2, words[AD[13:4] | 1], DIB);           \
        end else if (CE && WE) words[AD[13:4]] <= written(WIDTH, AD, words[AD[13:4]], DI);   \
        if (RST) read <= 0;                                                                  \
        else if (CE && WIDTH == 36) read <= {words[AD[13:4] | 1], words[AD[13:4] & ~1]};     \
        else if (CE && WE && MODE == "WRITETHROUGH")                                         \
            read <= written(WIDTH, AD, words[AD[13:4]], DI) >> place(WIDTH, AD);             \
        else if (CE && (!WE || MODE == "READBEFOREWRITE"))                                   \
            read <= words[AD[13:4]] >> place(WIDTH, AD);                                     \
    end
    `PORT(CLKA, CEA, WEA, RSTA, ADA, DIA, DATA_WIDTH_A, WRITEMODE_A, read_a)
    `PORT(CLKB, CEB, WEB, RSTB, ADB, DIB, DATA_WIDTH_B, WRITEMODE_B, read_b)

    assign {DOB, DOA} = DATA_WIDTH_B == 36 ? read_b : {read_b[17:0], read_a[17:0]};
endmodule
