// Frequency-time analysis. Spectra are (path, 2, bins): a row of real parts, then one of imaginary
// parts, each ending in at least 16 zeros. A filter is exp(-alpha (bin / centre - 1)^2).
#pragma once
#include "elementary.hpp"

SG_BEGIN

constexpr int RIDGE_CANDIDATES = 3;

template <class F> SG_FN F bins_from(int first) { return lane_numbers<F>() + float(first); }

// The cosine and sine of 2 pi turns, from those of half the angle.
template <class F> SG_FN void unit_phasor(F turns, F& cosine, F& sine) {
    const F whole = to_float(to_bits(turns + 12582912.0f) - 0x4b400000u);
    const F x = (turns - whole) * 3.14159265f, v = x * x;
    const F s = x * (1.0f - v * (1.0f / 6 - v * (1.0f / 120 - v * (1.0f / 5040 - v / 371000))));
    const F c = 1.0f - v * (0.5f - v * (1.0f / 24 - v * (1.0f / 720 - v / 41400)));
    cosine = c * c - s * s;
    sine = 2.0f * s * c;
}

// One filter's output from bin `first`, as rows (path, length) for an inverse transform, scaled to
// undo its division. `length` is a multiple of 16, and `alpha` is (path, filters).
template <class F>
SG_FN void filter_band(Index item, Index, const float* spectra, int bins, const float* alpha,
                       int filters, int filter, float centre, int first, int last, int length,
                       Complex* band) {
    const float* real = spectra + item * 2 * bins;
    const float sharpness = alpha[item * filters + filter];
    Complex* row = band + item * length;
    int at = 0;
    for (; first + at < last; at += LaneTraits<F>::width) {
        const F bin = bins_from<F>(first + at), detuning = bin * (1 / centre) - 1.0f;
        const F shape = exponential(greater(-sharpness * detuning * detuning, splat<F>(-30)));
        const F gain = bin < float(last) ? shape * float(length) : F{};
        const F re = gain * load<F>(real + first + at),
                im = gain * load<F>(real + bins + first + at);
        for (int lane = 0; lane < LaneTraits<F>::width; ++lane)
            row[at + lane] = {get_lane(re, lane), get_lane(im, lane)};
    }
    for (; at < length; ++at) row[at] = {0, 0};
}

SG_FN float power_of(Complex z) { return z.re * z.re + z.im * z.im; }

// An analytic signal's highest peaks and mean noise power. `edges` (path, 4) are the first and
// last samples of the signal and noise windows, none at a row's end. `found` (path, 13) takes each
// candidate's sample and the three powers around it, then the noise. Slopes rank after peaks.
template <class F>
SG_FN void ridge_candidates(Index item, Index, const Complex* signal, int length, const int* edges,
                            float* found) {
    const Complex* row = signal + item * length;
    const int* edge = edges + item * 4;
    float first = -1, second = -1, third = -1;
    int first_at = edge[0], second_at = edge[0], third_at = edge[0];
    float before = power_of(row[edge[0] - 1]), here = power_of(row[edge[0]]);
    for (int at = edge[0]; at <= edge[1]; ++at) {
        const float after = power_of(row[at + 1]);
        const float merit = here > before && here >= after ? here : 1e-6f * here;
        before = here, here = after;
        if (merit <= third) continue;
        third = merit, third_at = at;
        if (merit > second) third = second, third_at = second_at, second = merit, second_at = at;
        if (merit > first) second = first, second_at = first_at, first = merit, first_at = at;
    }
    float* out = found + item * (4 * RIDGE_CANDIDATES + 1);
    for (int rank = 0; rank < RIDGE_CANDIDATES; ++rank) {
        const int at = rank == 0 ? first_at : rank == 1 ? second_at : third_at;
        *out++ = float(at);
        for (int step = -1; step <= 1; ++step) *out++ = power_of(row[at + step]);
    }
    float noise = 0;
    for (int at = edge[2]; at <= edge[3]; ++at) noise += power_of(row[at]);
    *out = noise / float(edge[3] >= edge[2] ? edge[3] - edge[2] + 1 : 1);
}

// For each path and filter, the filtered spectrum's moments 0 to 2 in bin / centre - 1, once it is
// advanced by `advance` (path, bins) turns and by `turns_per_bin` (path, filters) from the centre.
template <class F>
SG_FN void band_moments(Index item, Index, const float* spectra, const float* advance, int bins,
                        const float* centres, int filters, const float* alpha,
                        const float* turns_per_bin, Complex* moments) {
    const Index path = item / filters;
    const float* real = spectra + path * 2 * bins;
    const float centre = centres[item - path * filters], reach = root(7 / alpha[item]);
    const int first = int(greater(1.0f, centre * (1 - reach)));
    const int last = int(lesser(float(bins - 16), centre * (1 + reach) + 2));
    F re0{}, im0{}, re1{}, im1{}, re2{}, im2{};
    for (int at = first; at < last; at += LaneTraits<F>::width) {
        const F bin = bins_from<F>(at), offset = bin - centre, u = offset * (1 / centre);
        const F shape = exponential(greater(-alpha[item] * u * u, splat<F>(-30)));
        const F gain = bin < float(last) ? shape : F{};
        F cosine, sine;
        unit_phasor(load<F>(advance + path * bins + at) + turns_per_bin[item] * offset, cosine,
                    sine);
        const F a = gain * load<F>(real + at), b = gain * load<F>(real + bins + at);
        const F re = a * cosine - b * sine, im = a * sine + b * cosine;
        re0 += re, re1 += re * u, re2 += re * u * u;
        im0 += im, im1 += im * u, im2 += im * u * u;
    }
    moments[3 * item] = {sum_lanes(re0), sum_lanes(im0)};
    moments[3 * item + 1] = {sum_lanes(re1), sum_lanes(im1)};
    moments[3 * item + 2] = {sum_lanes(re2), sum_lanes(im2)};
}

SG_END
