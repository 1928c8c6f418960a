// Clocks a CXXRTL design and moves data through its ports; sim/engine/compiled.py is the other half.
// ports.h lists the ports as INPUTS, OUTPUTS, SOURCES (streams in) and SINKS (streams out).
#include <algorithm>
#include <cstdint>
#include <deque>

#include <cxxrtl/cxxrtl.h>

// Yosys 0.71 cuts a signed value to the result's width before it shifts, which breaks `bit_select`.
template <size_t Y, size_t A, size_t B>
cxxrtl::value<Y> signed_shift(const cxxrtl::value<A> &a, const cxxrtl::value<B> &b) {
    return a.template scast<(A > Y ? A : Y)>().sshr(b).template scast<Y>();
}
#define shift_su signed_shift

// `wire::commit` with no branch to mispredict.
template <size_t Bits>
inline bool latch(cxxrtl::wire<Bits> &wire) {
    bool changed = wire.curr != wire.next;
    wire.curr = wire.next;
    return changed;
}

// `memory::update`, less the many writes that are not enabled.
template <size_t Bits>
inline void write(cxxrtl::memory<Bits> &memory, size_t index, const cxxrtl::value<Bits> &word,
                  const cxxrtl::value<Bits> &mask, int priority) {
    if (!mask.is_zero()) memory.update(index, word, mask, priority);
}

#include "design.cc"
#include "ports.h"

namespace {

struct Event {
    uint64_t clock, value;
};

struct Channel {
    std::deque<Event> events;
    uint64_t credit = UINT64_MAX;  // payloads that a sink will still take
    uint64_t value = 0;            // an output, as last seen
    bool watched = false;
};

struct Simulation {
    cxxrtl_design::p_top top;
    Channel channels[CHANNEL_COUNT];
    uint64_t clock = 0;
    uint64_t next_change = 0;  // no input changes before this clock
    bool settles_at_once = top.eval();
};

template <class Port>
void drive(Port &port, uint64_t value) {
    port = cxxrtl::value<64>{uint32_t(value), uint32_t(value >> 32)}.trunc<Port::bits>();
}

void change_inputs(Simulation &s) {
    s.next_change = UINT64_MAX;
#define CHANGE(n)                                                          \
    for (auto &events = s.channels[n].events; !events.empty();) {          \
        if (events.front().clock > s.clock) {                              \
            s.next_change = std::min(s.next_change, events.front().clock); \
            break;                                                         \
        }                                                                  \
        drive(s.top.p_d##n, events.front().value);                         \
        events.pop_front();                                                \
    }
    INPUTS(CHANGE)
}

// Outputs are read as they stand just before the rising edge.
inline void cycle(Simulation &s) {
    auto &top = s.top;
    if (s.clock >= s.next_change) change_inputs(s);
#define OFFER(n)                                                          \
    {                                                                     \
        auto &events = s.channels[n].events;                              \
        bool valid = !events.empty() && events.front().clock <= s.clock;  \
        drive(top.p_v##n, valid);                                         \
        if (valid) drive(top.p_d##n, events.front().value);               \
    }
    SOURCES(OFFER)
#define ACCEPT(n) drive(top.p_r##n, s.channels[n].credit != 0);
    SINKS(ACCEPT)

    // One pass computes the outputs and the next state, unless the netlist has feedback between
    // words. That saves the falling edge and three quarters of the time.
    if (s.settles_at_once) {
        drive(top.p_clk, 1);
        drive(top.prev_p_clk, 0);
        top.eval();
    } else {
        drive(top.p_clk, 0);
        top.step();
    }

#define TAKEN(n) \
    if (top.p_v##n.get<bool>() && top.p_r##n.get<bool>()) s.channels[n].events.pop_front();
    SOURCES(TAKEN)
#define GIVEN(n)                                                                 \
    if (top.p_v##n.get<bool>() && top.p_r##n.get<bool>()) {                      \
        s.channels[n].events.push_back({s.clock, top.p_d##n.get<uint64_t>()});   \
        s.channels[n].credit--;                                                  \
    }
    SINKS(GIVEN)
#define WATCH(n)                                                            \
    if (uint64_t now = top.p_d##n.get<uint64_t>(); now != s.channels[n].value || !s.clock) { \
        s.channels[n].value = now;                                          \
        if (s.channels[n].watched) s.channels[n].events.push_back({s.clock, now}); \
    }
    OUTPUTS(WATCH)

    if (s.settles_at_once) {
        cxxrtl::observer nobody;
        top.commit(nobody);
    } else {
        drive(top.p_clk, 1);
        top.step();
    }
    s.clock++;
}

}  // namespace

#ifdef _WIN32
#define EXPORT extern "C" __declspec(dllexport)
#else
#define EXPORT extern "C" __attribute__((visibility("default")))
#endif

EXPORT Simulation *sim_create() { return new Simulation; }
EXPORT void sim_destroy(Simulation *s) { delete s; }
EXPORT uint64_t sim_clock(Simulation *s) { return s->clock; }
EXPORT uint64_t sim_settles_at_once(Simulation *s) { return s->settles_at_once; }
EXPORT uint64_t sim_value(Simulation *s, uint64_t n) { return s->channels[n].value; }
EXPORT uint64_t sim_queued(Simulation *s, uint64_t n) { return s->channels[n].events.size(); }
EXPORT void sim_allow(Simulation *s, uint64_t n, uint64_t count) { s->channels[n].credit = count; }

EXPORT void sim_watch(Simulation *s, uint64_t n) {
    s->channels[n].watched = true;
    if (s->clock) s->channels[n].events.push_back({s->clock, s->channels[n].value});
}

EXPORT void sim_push(Simulation *s, uint64_t n, const Event *events, uint64_t count) {
    auto &queue = s->channels[n].events;
    queue.insert(queue.end(), events, events + count);
    s->next_change = 0;
}

EXPORT void sim_pop(Simulation *s, uint64_t n, Event *events) {
    auto &queue = s->channels[n].events;
    std::copy(queue.begin(), queue.end(), events);
    queue.clear();
}

// Runs for `clocks`, or until every stream in the mask `until` is finished: a source when it is
// empty, a sink when its credit is spent. Returns whether they are.
EXPORT uint64_t sim_run(Simulation *s, uint64_t clocks, uint64_t until) {
    for (;; cycle(*s)) {
        bool finished = until != 0;
#define SOURCE_FINISHED(n) finished = finished && (!(until >> n & 1) || s->channels[n].events.empty());
        SOURCES(SOURCE_FINISHED)
#define SINK_FINISHED(n) finished = finished && (!(until >> n & 1) || !s->channels[n].credit);
        SINKS(SINK_FINISHED)
        if (finished || !clocks--) return finished;
    }
}
