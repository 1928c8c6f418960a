// Clocks the Verilator model `harness`; sim/engine/netlist.py is the other half.
// Usage: harness CLOCKS INPUTS OUTPUTS UNTIL. Both files hold pairs of a clock and all the pins'
// levels, and a fall of any output in the mask UNTIL ends the run.
// Stops in the first clock in which `differs` is set, and prints that and
// the number of the register bit that does.
#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "Vharness.h"

struct Change {
    uint64_t clock, levels;
};

int main(int, char **argv) {
    Vharness top;
    const uint64_t clocks = strtoull(argv[1], nullptr, 10), until = strtoull(argv[4], nullptr, 10);
    FILE *inputs = fopen(argv[2], "rb"), *outputs = fopen(argv[3], "wb");
    Change next;
    bool more = fread(&next, sizeof next, 1, inputs);
    uint64_t last = 0;
    for (uint64_t clock = 0; clock < clocks; clock++) {
        for (; more && next.clock <= clock; more = fread(&next, sizeof next, 1, inputs))
            top.inputs = next.levels;
        top.clk = 0;
        top.eval();
        if (top.outputs != last || !clock) {
            Change change{clock, top.outputs};
            fwrite(&change, sizeof change, 1, outputs);
            if (last & ~top.outputs & until) break;
            last = top.outputs;
        }
        top.clk = 1;
        top.eval();
        if (top.differs) {
            printf("differs %llu %u\n", (unsigned long long)clock, top.differs - 1);
            break;
        }
    }
    return fclose(outputs);
}
