// Verilator's model of the module `harness`, as the struct `Top` that driver.cc clocks.
// ports.h lists in CLOCKS the divisor n of each clock input, which is named clk<n>.
#include "Vharness.h"

#define DRIVE(top, pin, value) top.model.pin = value
#define READ(top, pin) uint64_t(top.model.pin)

struct Top {
    static constexpr bool settles_at_once = true;
    VerilatedContext context;
    Vharness model{&context};

    void settle(uint64_t clock) {
#define FALL(n) if (clock % n == n / 2) model.clk##n = 0;
        CLOCKS(FALL)
        model.eval();
    }

    void rise(uint64_t clock) {
#define RISE(n) if (clock % n == 0) model.clk##n = 1;
        CLOCKS(RISE)
        model.eval();
    }
};
