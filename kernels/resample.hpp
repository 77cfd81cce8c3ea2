// Zero-phase filters that change a record's rate and move it onto a time grid.
// `taps` is a multiple of 16, and tap `taps / 2 - 1` lies on the sample at or before the output.
// `level` is taken from every sample first, so that a large offset costs no precision.
#pragma once
#include "lanes.hpp"

SG_BEGIN

// Weights are `near` moved towards `far` by `blend`. The record's end samples repeat outside it.
template <class F, bool Blended>
SG_FN float filter_at(const float* x, Index size, float level, Index first, const float* near,
                      const float* far, float blend, int taps) {
    constexpr int width = LaneTraits<F>::width;
    if (first < 0 || first + taps > size) {
        float total = 0;
        for (int tap = 0; tap < taps; ++tap)
            total += (near[tap] + blend * (far[tap] - near[tap])) *
                     (x[lesser(greater<Index>(first + tap, 0), size - 1)] - level);
        return total;
    }
    const auto term = [&](int tap) {
        F weight = load<F>(near + tap);
        if (Blended) weight += blend * (load<F>(far + tap) - weight);
        return weight * (load<F>(x + first + tap) - level);
    };
    F a{}, b{}, c{}, d{};
    int tap = 0;
    for (; tap + 4 * width <= taps; tap += 4 * width) {
        a += term(tap);
        b += term(tap + width);
        c += term(tap + 2 * width);
        d += term(tap + 3 * width);
    }
    for (; tap < taps; tap += width) a += term(tap);
    return sum_lanes(a + b + (c + d));
}

// An item is an output sample, which lies on input sample `item * factor`.
template <class F>
SG_FN void decimate_samples(Index item, Index, const float* x, Index size, float level,
                            const float* weights, int taps, int factor, float* out) {
    const Index first = item * factor - (taps / 2 - 1);
    out[item] = filter_at<F, false>(x, size, level, first, weights, weights, 0, taps);
}

// Four lanes' worth of outputs that share their weights, as they do when only the time is shifted.
template <class F>
SG_FN void shift_block(const float* x, float level, const float* near, float blend, int taps,
                       float* out) {
    constexpr int width = LaneTraits<F>::width;
    F sums[4] = {};
    for (int tap = 0; tap < taps; ++tap) {
        const float weight = near[tap] + blend * (near[taps + tap] - near[tap]);
        for (int k = 0; k < 4; ++k) sums[k] += weight * (load<F>(x + tap + k * width) - level);
    }
    for (int k = 0; k < 4; ++k) store(out + k * width, sums[k]);
}

// Item i makes outputs bounds[i] to bounds[i + 1], from input position positions[i] by `step`.
// `table` (phases + 1, taps) holds the weights for each fraction of a sample.
template <class F>
SG_FN void interpolate_samples(Index item, Index, const float* x, Index size, float level,
                               const float* table, int phases, int taps, const Index* bounds,
                               const double* positions, double step, float* out) {
    constexpr int block = 4 * LaneTraits<F>::width;
    for (Index at = bounds[item]; at < bounds[item + 1];) {
        const double position = positions[item] + double(at - bounds[item]) * step;
        const Index before = Index(position) - (position < double(Index(position)));
        const float phase = float(position - double(before)) * float(phases);
        const int row = lesser(int(phase), phases - 1);
        const float *near = table + row * taps, blend = phase - float(row);
        const Index first = before - (taps / 2 - 1);
        if (step == 1 && at + block <= bounds[item + 1] && first >= 0 &&
            first + taps + block <= size) {
            shift_block<F>(x + first, level, near, blend, taps, out + at);
            at += block;
        } else {
            out[at++] = filter_at<F, true>(x, size, level, first, near, near + taps, blend, taps);
        }
    }
}

SG_END
