// Clocks a design and moves data through its ports; sim/engine/compiled.py is the other half.
// ports.h lists the ports as INPUTS, OUTPUTS, SOURCES (streams in) and SINKS (streams out).
// top.h gives `Top`, whose `settle` works out the outputs and whose `rise` is the clock's edge.
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "ports.h"
#include "top.h"

#ifndef STREAM_DIVISOR
#define STREAM_DIVISOR 1  // streams move in one clock of this many
#endif

namespace {

struct Event {
    uint64_t clock, value;
};

// The standard library's queue would take longer to compile than most designs do.
class Queue {
    Event *events = nullptr;
    size_t first = 0, end = 0, room = 0;

    __attribute__((noinline)) void make_room(size_t count) {
        if (first) memmove(events, events + first, size() * sizeof(Event));
        end -= first;
        first = 0;
        room = 2 * (end + count);
        if (!(events = static_cast<Event *>(realloc(events, room * sizeof(Event))))) abort();
    }

public:
    ~Queue() { free(events); }
    size_t size() const { return end - first; }
    const Event &front() const { return events[first]; }
    void pop(size_t count = 1) { first += count; }

    void push(const Event *more, size_t count) {
        if (end + count > room) make_room(count);
        if (count) memcpy(events + end, more, count * sizeof(Event));
        end += count;
    }

    void push(Event event) { push(&event, 1); }
};

struct Channel {
    Queue events;
    uint64_t credit = UINT64_MAX;  // payloads that a sink will still take
    uint64_t value = 0;            // an output, as last seen
    bool offered = false;          // a source's `valid`
};

struct Simulation {
    Channel channels[CHANNEL_COUNT];
    uint64_t clock = 0;
    uint64_t next_change = 0;  // no input changes, and no payload falls due, before this clock
    uint64_t watched = 0;      // a bit for each output
    Top top;

    // These keep the standard library out of the link.
    static void *operator new(size_t size) noexcept { return malloc(size); }
    static void operator delete(void *memory) { free(memory); }

    // Whether the first of `events` may go in now. If it is for later, that clock is noted.
    bool is_due(const Queue &events) {
        if (!events.size()) return false;
        if (events.front().clock <= clock) return true;
        if (events.front().clock < next_change) next_change = events.front().clock;
        return false;
    }
};

#define OFFER(n)                                                                  \
    s.channels[n].offered = s.is_due(s.channels[n].events);                       \
    DRIVE(s.top, v##n, s.channels[n].offered);                                    \
    if (s.channels[n].offered) DRIVE(s.top, d##n, s.channels[n].events.front().value);
#define ACCEPT(n) DRIVE(s.top, r##n, s.channels[n].credit != 0);

__attribute__((noinline)) void drive_inputs(Simulation &s) {
    s.next_change = UINT64_MAX;
#define CHANGE(n)                                                        \
    for (auto &events = s.channels[n].events; s.is_due(events); events.pop()) \
        DRIVE(s.top, d##n, events.front().value);
    INPUTS(CHANGE)
    SOURCES(OFFER)
    SINKS(ACCEPT)
}

// Returns the streams that this finishes: a source when it is empty, a sink when its credit is spent.
inline uint64_t transfer(Simulation &s) {
    uint64_t finished = 0;
#define TAKE(n)                                                  \
    if (s.channels[n].offered && READ(s.top, r##n)) {            \
        s.channels[n].events.pop();                              \
        finished |= uint64_t(!s.channels[n].events.size()) << n; \
        s.next_change = 0;                                       \
    }
    SOURCES(TAKE)
#define GIVE(n)                                                   \
    if (READ(s.top, v##n) && s.channels[n].credit) {              \
        s.channels[n].events.push({s.clock, READ(s.top, d##n)});  \
        if (!--s.channels[n].credit) {                            \
            finished |= uint64_t(1) << n;                         \
            s.next_change = 0;                                    \
        }                                                         \
    }
    SINKS(GIVE)
    return finished;
}

inline void read_outputs(Simulation &s, uint64_t wanted) {
#define LOOK(n)                                                        \
    if (wanted >> n & 1) {                                             \
        uint64_t now = READ(s.top, d##n);                              \
        if (s.watched >> n & 1 && (now != s.channels[n].value || !s.clock)) \
            s.channels[n].events.push({s.clock, now});                 \
        s.channels[n].value = now;                                     \
    }
    OUTPUTS(LOOK)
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
EXPORT uint64_t sim_settles_at_once(Simulation *s) { return s->top.settles_at_once; }
EXPORT uint64_t sim_value(Simulation *s, uint64_t n) { return s->channels[n].value; }
EXPORT uint64_t sim_queued(Simulation *s, uint64_t n) { return s->channels[n].events.size(); }
EXPORT void sim_allow(Simulation *s, uint64_t n, uint64_t count) { s->channels[n].credit = count; }

EXPORT void sim_watch(Simulation *s, uint64_t n) {
    s->watched |= uint64_t(1) << n;
    if (s->clock) s->channels[n].events.push({s->clock, s->channels[n].value});
}

EXPORT void sim_push(Simulation *s, uint64_t n, const Event *events, uint64_t count) {
    s->channels[n].events.push(events, count);
}

EXPORT void sim_pop(Simulation *s, uint64_t n, Event *events) {
    auto &queue = s->channels[n].events;
    if (queue.size()) memcpy(events, &queue.front(), queue.size() * sizeof(Event));
    queue.pop(queue.size());
}

// Runs for `clocks`, or until every stream in the mask `until` is finished. Returns whether they
// are. Outputs are read as they stand just before the rising edge.
EXPORT uint64_t sim_run(Simulation *simulation, uint64_t clocks, uint64_t until) {
    Simulation &s = *simulation;
    uint64_t unfinished = 0;
#define SOURCE_UNFINISHED(n) unfinished |= uint64_t(s.channels[n].events.size() != 0) << n;
    SOURCES(SOURCE_UNFINISHED)
#define SINK_UNFINISHED(n) unfinished |= uint64_t(s.channels[n].credit != 0) << n;
    SINKS(SINK_UNFINISHED)
    unfinished &= until;
    s.next_change = 0;
    for (bool last = !clocks || (until && !unfinished); !last; s.clock++) {
        if (s.clock >= s.next_change) drive_inputs(s);
        s.top.settle(s.clock);
        if (s.clock % STREAM_DIVISOR == 0) unfinished &= ~transfer(s);
        last = !--clocks || (until && !unfinished);
        if (last || s.watched) read_outputs(s, last ? UINT64_MAX : s.watched);
        s.top.rise(s.clock);
    }
    return until && !unfinished;
}
