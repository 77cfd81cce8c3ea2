// The H-kappa stack. An item is one node: a crustal thickness and a Vp/Vs.
#pragma once
#include "lanes.hpp"

SG_BEGIN

// What the stack needs of each trace. Times and slownesses are in samples.
enum RayField {
    RAY_SLOWNESS2,
    RAY_P_VERTICAL,
    RAY_PS_START,
    RAY_PPPS_START,
    RAY_PPSS_START,
    RAY_FIELDS
};

// A trace between its samples. It ends in two zeros, which stand for every later time.
template <class F> SG_FN F value_at(const float* trace, F position, float last) {
    // Adding 2^23 leaves the nearest whole number in the low bits.
    constexpr float SHIFT = 8388608.0f;
    position = clamp(position, 0.5f, last);
    const F whole = (position - 0.5f) + SHIFT;
    float before[LaneTraits<F>::width], after[LaneTraits<F>::width], indices[LaneTraits<F>::width];
    store(indices, whole);
    for (int lane = 0; lane < LaneTraits<F>::width; ++lane) {
        const float* pair = trace + (to_bits(indices[lane]) & 0x7fffffu);
        before[lane] = pair[0], after[lane] = pair[1];
    }
    return load<F>(before) + (position - (whole - SHIFT)) * (load<F>(after) - load<F>(before));
}

// Sums over each run of `group` traces: sums (traces / group, node).
template <class F>
SG_FN void hk_sums(Index item, Index count, const float* thickness, const float* s_slowness2,
                   const float* traces, int trace_count, int samples, const float* rays,
                   float ps_weight, float ppps_weight, float ppss_weight, int group, float* sums) {
    const Index live = count - item;
    const F h = gather<F>(thickness + item, 1, live), s2 = gather<F>(s_slowness2 + item, 1, live);
    const float last = samples - 1.5f;
    for (int first = 0; first < trace_count; first += group) {
        F sum{};
        for (Index row = first; row < first + group; ++row) {
            const float *ray = rays + row * RAY_FIELDS, *trace = traces + row * samples;
            const F s = h * root(s2 - ray[RAY_SLOWNESS2]), p = h * ray[RAY_P_VERTICAL];
            sum += ps_weight * value_at(trace, s - p + ray[RAY_PS_START], last);
            sum += ppps_weight * value_at(trace, s + p + ray[RAY_PPPS_START], last);
            sum -= ppss_weight * value_at(trace, s + s + ray[RAY_PPSS_START], last);
        }
        scatter(sums + first / group * count + item, 1, live, sum);
    }
}

SG_END
