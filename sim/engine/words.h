// What the C++ from generator.py calls, and how driver.cc reaches its pins.
#include <stdint.h>
#include <string.h>

typedef unsigned long long u64;
typedef long long i64;

#define TASK __attribute__((always_inline))
#define STEP __attribute__((always_inline))
#define RARE __attribute__((noinline, cold))
#define DRIVE(top, pin, value) top.set_##pin(value)
#define READ(top, pin) top.pin()

inline i64 extend(u64 word, int width) { return i64(word << (64 - width)) >> (64 - width); }

// A shift down by any distance, or up by a negative one.
inline u64 lowered(u64 word, i64 places) {
    return places <= -64 || places >= 64 ? 0 : places < 0 ? word << -places : word >> places;
}

// Amaranth rounds down, and gives zero for a division by zero. The lowest value over -1 would trap.
inline u64 floor_quotient(i64 a, i64 b) {
    return b == 0 ? 0 : b == -1 ? -u64(a) : a / b - (a % b != 0 && (a < 0) != (b < 0));
}

inline u64 floor_remainder(i64 a, i64 b) { return b ? a - floor_quotient(a, b) * b : 0; }

// A write to a memory, which can be held until every read of this clock is done.
struct Write {
    u64 address = 0, value = 0, mask = 0;

    template <class Word>
    u64 flips(const Word *words) const {
        return (words[address] ^ value) & mask;
    }

    template <class Word>
    void apply(Word *words) {
        words[address] ^= flips(words);
        mask = 0;
    }
};
