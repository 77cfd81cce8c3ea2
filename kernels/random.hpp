// One stream of random numbers a lane: Blackman and Vigna's xoshiro128+, seeded by the host.
#pragma once
#include "elementary.hpp"

SG_BEGIN

template <class F> struct Random {
    Bits<F> state[4];

    // `seeds` is (4, count).
    static SG_FN Random seeded(const unsigned* seeds, Index item, Index count) {
        typedef Bits<F> Unaligned __attribute__((aligned(4)));
        Random random;
        for (int word = 0; word < 4; ++word)
            random.state[word] = *reinterpret_cast<const Unaligned*>(seeds + word * count + item);
        return random;
    }

    SG_FN Bits<F> bits() {
        const Bits<F> drawn = state[0] + state[3], shifted = state[1] << 9;
        state[2] ^= state[0];
        state[3] ^= state[1];
        state[1] ^= state[2];
        state[0] ^= state[3];
        state[2] ^= shifted;
        state[3] = (state[3] << 11) | (state[3] >> 21);
        return drawn;
    }

    // Strictly between 0 and 1, and symmetric about a half.
    static SG_FN F uniform_of(Bits<F> drawn) {
        return (to_float(drawn >> 9) + 0.5f) * (1.0f / 8388608);
    }
    SG_FN F uniform() { return uniform_of(bits()); }

    // Box and Muller's transform, with the sine of an angle within a quarter turn of zero.
    static SG_FN F normal(F angle, F radius) {
        const F x = (angle - 0.5f) * 3.14159265f, v = x * x;
        const F tail = 1.0f / 5040 - v * (1.0f / 362880 - v * (1.0f / 39916800));
        const F sine = x * (1.0f - v * (1.0f / 6 - v * (1.0f / 120 - v * tail)));
        return sine * root(-2.0f * logarithm(radius));
    }
};

SG_END
