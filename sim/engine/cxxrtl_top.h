// CXXRTL's model of a design, as the struct `Top` that driver.cc clocks.
#include <cxxrtl/cxxrtl.h>

// Yosys 0.71 cuts a signed value to the result's width before it shifts, which breaks `bit_select`.
template <size_t Y, size_t A, size_t B>
cxxrtl::value<Y> signed_shift(const cxxrtl::value<A> &a, const cxxrtl::value<B> &b) {
    return a.template scast<(A > Y ? A : Y)>().sshr(b).template scast<Y>();
}
// Naming the function that this replaces stops the compiler if CXXRTL no longer has it.
using cxxrtl_yosys::shift_su;
#define shift_su signed_shift

#include "model.cc"

template <class Port>
void drive(Port &port, uint64_t value) {
    port = cxxrtl::value<64>{uint32_t(value), uint32_t(value >> 32)}.trunc<Port::bits>();
}

#define DRIVE(top, pin, value) drive(top.model.p_##pin, value)
#define READ(top, pin) top.model.p_##pin.get<uint64_t>()

// One pass computes the outputs and the next state, unless the netlist has feedback between
// words. That saves the falling edge and three quarters of the time.
struct Top {
    cxxrtl_design::p_top model;
    bool settles_at_once = model.eval();

    void settle(uint64_t) {
        drive(model.p_clk, settles_at_once);
        if (settles_at_once) {
            drive(model.prev_p_clk, 0);
            model.eval();
        } else {
            model.step();
        }
    }

    void rise(uint64_t) {
        if (settles_at_once) {
            cxxrtl::observer nobody;
            model.commit(nobody);
        } else {
            drive(model.p_clk, 1);
            model.step();
        }
    }
};
