// The frequency-Bessel transform. Pairs are summed onto rings of distance, so that Bessel functions
// are needed for each ring and wavenumber only, and the image is a matrix product.
#pragma once
#include "ftan.hpp"

SG_BEGIN

constexpr int ROW_MULTIPLE = 16;  // rows are padded to this, for the widest vector

// How even noise of one mode varies with x = kr: J0 on ZZ, J1 on ZR, J0 - J1/x along the motion
// (RR of Rayleigh waves, TT of Love waves), and J1/x across it.
enum Shape { VERTICAL, MIXED, ALONG, ACROSS };

template <class F>
SG_FN F sextic(F u, float a, float b, float c, float d, float e, float f, float g) {
    return a + u * (b + u * (c + u * (d + u * (e + u * (f + u * g)))));
}

// J0(x) and J1(x)/x for x >= 0, by the polynomials of Abramowitz and Stegun, section 9.4.
template <class F> SG_FN void bessel_pair(F x, F& j0, F& j1_over_x) {
    const F y = x * x * (1.0f / 9), u = 3.0f / greater(x, splat<F>(3));
    const F near0 =
        sextic(y, 1, -2.2499997f, 1.2656208f, -.3163866f, .0444479f, -.0039444f, 2.1e-4f);
    const F near1 =
        sextic(y, .5f, -.56249985f, .21093573f, -.03954289f, .00443319f, -3.1761e-4f, 1.109e-5f);
    const F size0 = sextic(u, .79788456f, -7.7e-7f, -.0055274f, -9.512e-5f, .00137237f, -7.2805e-4f,
                           1.4476e-4f);
    const F size1 = sextic(u, .79788456f, 1.56e-6f, .01659667f, 1.7105e-4f, -.00249511f, .00113653f,
                           -2.0033e-4f);
    const F lag0 = sextic(u, -.78539816f, -.04166397f, -3.954e-5f, .00262573f, -5.4125e-4f,
                          -2.9333e-4f, 1.3558e-4f);
    const F lag1 = sextic(u, -2.35619449f, .12499612f, 5.65e-5f, -.00637879f, 7.4348e-4f,
                          7.9824e-4f, -2.9166e-4f);
    F cosine0, cosine1, sine;
    unit_phasor((x + lag0) * 0.15915494f, cosine0, sine);
    unit_phasor((x + lag1) * 0.15915494f, cosine1, sine);
    const F inverse = u * (1.0f / 3), spreading = root(inverse);
    j0 = x < 3.0f ? near0 : size0 * cosine0 * spreading;
    j1_over_x = x < 3.0f ? near1 : size1 * cosine1 * spreading * inverse;
}

// `value` (wavenumber, ring) of a shape, and `slope`, its derivative by the logarithm of x.
template <class F>
SG_FN void bessel_shapes(Index item, Index, const float* wavenumber, const float* distance,
                         int rings, int shape, float* value, float* slope) {
    const Index row = item / rings;
    const F x = wavenumber[row] * load<F>(distance + (item - row * rings));
    F j0, ratio;
    bessel_pair(x, j0, ratio);
    const F j1 = x * ratio, across_slope = j0 - 2.0f * ratio;
    store(value + item, shape == VERTICAL ? j0
                        : shape == MIXED  ? j1
                        : shape == ALONG  ? j0 - ratio
                                          : ratio);
    store(slope + item, shape == VERTICAL ? -x * j1
                        : shape == MIXED  ? x * j0 - j1
                        : shape == ALONG  ? -x * j1 - across_slope
                                          : across_slope);
}

// Adds `spectra` (pair, frequency) to `sums` (group, ring, frequency), half in the group of each of
// a pair's stations, and their squares to `power` (ring, frequency). `order` lists the pairs by the
// ring inside them, whose pairs begin at `starts` (ring + 1). `shares` (pair, 2) are a pair's
// weights on that ring and the next, and `groups` is (pair, 2).
template <class F>
SG_FN void sum_rings(Index item, Index count, const float* spectra, int frequencies,
                     const int* order, const int* starts, const float* shares, const int* groups,
                     float* sums, float* power) {
    const Index ring = item / frequencies, frequency = item - ring * frequencies;
    F squares{};
    for (int at = starts[ring > 0 ? ring - 1 : 0]; at < starts[ring + 1]; ++at) {
        const Index pair = order[at];
        const F spectrum = load<F>(spectra + pair * frequencies + frequency);
        const F half = 0.5f * shares[2 * pair + (at < starts[ring])] * spectrum;
        squares += 2.0f * half * spectrum;
        for (int end = 0; end < 2; ++end) {
            float* sum = sums + groups[2 * pair + end] * count + item;
            store(sum, load<F>(sum) + half);
        }
    }
    store(power + item, load<F>(power + item) + squares);
}

SG_END
