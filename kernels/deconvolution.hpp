// Time-domain deconvolution. An item is one trace, and the lanes run along its samples.
// Row lengths are multiples of 16, the widest lane type.
#pragma once
#include "lanes.hpp"

SG_BEGIN

// Takes `size` times `pulse` from `row`, and returns where the largest magnitude now is.
template <class F>
SG_FN int subtract_and_find(float* row, const float* pulse, float size, int lags) {
    constexpr int LANES = LaneTraits<F>::width;
    F largest{}, where{}, here = lane_numbers<F>();
    for (int lag = 0; lag < lags; lag += LANES, here += float(LANES)) {
        const F left = load<F>(row + lag) - size * load<F>(pulse + lag);
        store(row + lag, left);
        where = magnitude(left) > largest ? here : where;
        largest = greater(magnitude(left), largest);
    }
    float best = 0, at = 0;
    for (int lane = 0; lane < LANES; ++lane) {
        const float value = get_lane(largest, lane);
        at = value > best ? get_lane(where, lane) : at;
        best = greater(value, best);
    }
    return int(at);
}

// Ligorria and Ammon's method, done on correlations: a spike takes a shifted autocorrelation off
// the cross-correlation, so no step needs a transform. Source and response have unit energy.
//   cross (item, lags) is used up; own (item / responses, 2 lags) has lag zero at `lags`;
//   spikes (item, lags) starts at zero.
template <class F>
SG_FN void iterative_spikes(Index item, Index, float* cross, const float* own, int responses,
                            int lags, int most_spikes, float least_gain, float* spikes) {
    float* row = cross + item * lags;
    const float* pulse = own + (item / responses * 2 + 1) * lags;
    int at = 0;
    float size = 0;
    for (int spike = 0; spike < most_spikes; ++spike) {
        at = subtract_and_find<F>(row, pulse - at, size, lags);
        size = row[at];
        spikes[item * lags + at] += size;
        if (size * size <= least_gain) break;
    }
}

// Burg's lattice turns the source into backward prediction errors of rising order, which are
// uncorrelated; each is then taken out of the response in turn. No sample past the end is assumed.
//   forward and residual (item, samples) start as the source and the response;
//   backward (item, orders + samples) starts as zeros and then the source.
template <class F>
SG_FN void burg_lattice(Index item, Index, float* forward, float* backward, float* residual,
                        int samples, int orders) {
    constexpr int LANES = LaneTraits<F>::width;
    float* f = forward + item * samples;
    float* b = backward + item * (orders + samples) + orders;
    float* e = residual + item * samples;
    float reflection = 0;
    // Stepping the pointer back delays the backward error by one sample.
    for (int order = 0; order < orders; ++order, --b) {
        F shared{}, power{};
        for (int n = 0; n < samples; n += LANES) {
            const F ahead = load<F>(f + n), behind = load<F>(b + n);
            const F next = behind - reflection * ahead;
            store(f + n, ahead - reflection * behind);
            store(b + n, next);
            shared += next * load<F>(e + n);
            power += next * next;
        }
        const float weight = sum_lanes(shared) / (sum_lanes(power) + 1e-30f);
        shared = power = F{};
        for (int n = 0; n < samples; n += LANES) {
            const F ahead = load<F>(f + n), behind = load<F>(b + n - 1);
            store(e + n, load<F>(e + n) - weight * load<F>(b + n));
            shared += ahead * behind;
            power += ahead * ahead + behind * behind;
        }
        reflection = 2 * sum_lanes(shared) / (sum_lanes(power) + 1e-30f);
    }
}

SG_END
