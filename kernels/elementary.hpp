// Elementary functions on lanes, to about float32 precision.
#pragma once
#include "lanes.hpp"

SG_BEGIN

// For positive, finite x.
template <class F> SG_FN F logarithm(F x) {
    // Split off the power of two that leaves a factor between 1/sqrt(2) and sqrt(2).
    const Bits<F> shifted = to_bits(x) + (0x3f800000u - 0x3f3504f3u);
    const F exponent = to_float(shifted >> 23) - 127.0f;
    const F factor = from_bits((shifted & 0x007fffffu) + 0x3f3504f3u);
    const F u = (factor - 1.0f) / (factor + 1.0f), v = u * u;
    const F series = 1.0f + v * (1.0f / 3 + v * (1.0f / 5 + v * (1.0f / 7 + v * (1.0f / 9))));
    return 2.0f * u * series + exponent * 0.69314718f;
}

// Saturates outside exp(-87) to exp(87).
template <class F> SG_FN F exponential(F x) {
    x = clamp(x, -87.0f, 87.0f);
    // Adding 1.5 * 2^23 rounds to a whole number, and leaves it in the low bits.
    const Bits<F> biased = to_bits(x * 1.44269504f + (12582912.0f + 127)) & 0xffu;
    const F power = to_float(biased) - 127.0f;
    const F r = x - power * 0.693359375f + power * 2.12194440e-4f;
    const F tail = 1.0f / 24 + r * (1.0f / 120 + r * (1.0f / 720 + r * (1.0f / 5040)));
    return (1.0f + r * (1.0f + r * (0.5f + r * (1.0f / 6 + r * tail)))) * from_bits(biased << 23);
}

// The angle of (x, y) in the first quadrant.
template <class F> SG_FN F quadrant_angle(F y, F x) {
    F t = y / (x + root(x * x + y * y));  // halving twice leaves an angle under pi/8
    t = t / (1.0f + root(1.0f + t * t));
    const F v = t * t;
    const F tail = 1.0f / 7 - v * (1.0f / 9 - v * (1.0f / 11 - v * (1.0f / 13)));
    return 4.0f * t * (1.0f - v * (1.0f / 3 - v * (1.0f / 5 - v * tail)));
}

// The power of two that brings a positive x to between 1 and 2, so that scaling by it is exact.
template <class F> SG_FN F inverse_power_of_two(F x) {
    return from_bits(0x7f000000u - (to_bits(x) & 0x7f800000u));
}

SG_END
