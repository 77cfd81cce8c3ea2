// Phase-weighted stacks.
#pragma once
#include "fourier.hpp"

SG_BEGIN

// Item (pair, sample): the squared length of the weighted mean of the sub-stacks' unit phasors.
// `analytic` is (pair, substack, samples) and `weights` is (pair, substack).
template <class F>
SG_FN void phase_coherence(Index item, Index, const Complex* analytic, const float* weights,
                           int substacks, Index samples, float* coherence) {
    const Index pair = item / samples, sample = item - pair * samples;
    F re{}, im{};
    for (Index trace = pair * substacks; trace < (pair + 1) * substacks; ++trace) {
        const ComplexLanes<F> z = load_complex<F>(analytic + trace * samples + sample);
        const F scale = weights[trace] / root(z.re * z.re + z.im * z.im + 1e-36f);
        re += scale * z.re, im += scale * z.im;
    }
    store(coherence + item, re * re + im * im);
}

// The columns of the table of voices. A voice is `VOICE_SIZE` bins from `VOICE_FIRST_BIN`. It
// serves the bins from `VOICE_LOW` up to `VOICE_HIGH`. `VOICE_START` is the sum of earlier sizes.
enum Voice {
    VOICE_FIRST_BIN,
    VOICE_SIZE,
    VOICE_RADICES,
    VOICE_START,
    VOICE_LOW,
    VOICE_HIGH,
    VOICE_COLUMNS
};

// Two steps of Newton's method, good to 5e-6, cost half of a root and a division.
template <class F> SG_FN F inverse_root(F x) {
    F y = from_bits(0x5f375a86u - (to_bits(x) >> 1));
    const F half = 0.5f * x;
    y *= 1.5f - half * y * y;
    return y * (1.5f - half * y * y);
}

template <class F> SG_FN F raised(F x, float exponent) {
    for (int lane = 0; lane < LaneTraits<F>::width; ++lane)
#ifdef __CUDACC__
        set_lane(x, lane, powf(get_lane(x, lane), exponent));
#else
        set_lane(x, lane, __builtin_powf(get_lane(x, lane), exponent));
#endif
    return x;
}

// Item (voice, pair): that voice's share of the spectrum of the tf-PWS. The sum over time of the
// coherence times the S-transform is the transform of the trace times the coherence smoothed by
// the voice's window. Time stays in the transform's scrambled order, as every step is pointwise.
//   spectra   (pair / CHUNK, substack, bins, CHUNK)     weights  (substack, pairs)
//   curves    (point of a voice, 3): its Gaussian, the same about zero frequency, and its share
//   roots     two for each point.     scratch  3 points for each point, in a column for each pair
//   weighted  (2, pair / CHUNK, bins, CHUNK): even and odd voices, as neighbours share bins
template <class F>
SG_FN void weigh_voices(Index item, Index, const Complex* spectra, const float* weights,
                        Index pairs, int substacks, int bins, const Index* voices,
                        const float* curves, const Complex* roots, float power, float* scratch,
                        Complex* weighted) {
    const Index index = item / pairs, pair = item - index * pairs;
    const Index* voice = voices + index * VOICE_COLUMNS;
    const int first = int(voice[VOICE_FIRST_BIN]), size = int(voice[VOICE_SIZE]);
    const int held = lesser(size, bins - first);
    const Plan plan{size, voice[VOICE_RADICES], roots + 2 * voice[VOICE_START]};
    const float* curve = curves + 3 * voice[VOICE_START];
    const Points<F> work =
        working_points<F>(scratch, 6 * voice[VOICE_START] * pairs + pair, pairs, 3 * size);
    const Points<F> phasors = work.from(size), whole = work.from(2 * size);
    for (int k = 0; k < 2 * size; ++k) phasors.set(k, Z<F>{});

    for (int substack = 0; substack < substacks; ++substack) {
        const F weight = load<F>(weights + substack * pairs + pair);
        if (!any(weight > 0)) continue;
        const Complex* from =
            spectra + ((pair / CHUNK * substacks + substack) * bins + first) * CHUNK + pair % CHUNK;
        F largest{};
        for (int k = 0; k < held; ++k) {
            const Z<F> z = load_complex<F>(from + k * CHUNK), sum = whole.get(k);
            const Z<F> near = z * curve[3 * k];
            whole.set(k, {sum.re + weight * z.re, sum.im + weight * z.im});
            work.set(k, near);
            largest = greater(largest, magnitude(near.re) + magnitude(near.im));
        }
        for (int k = held; k < size; ++k) work.set(k, Z<F>{});
        transform<F, false>(work.exchanged(), plan);
        // Correlations of m/s are so small that their squares would underflow.
        const F unit = 1 / greater(largest, splat<F>(1e-36f));
        for (int k = 0; k < size; ++k) {
            const Z<F> z = work.get(k), sum = phasors.get(k);
            const F re = z.re * unit, im = z.im * unit;
            const F scale = weight * inverse_root(re * re + im * im + 1e-30f);
            phasors.set(k, {sum.re + scale * re, sum.im + scale * im});
        }
    }

    for (int k = 0; k < size; ++k) {
        const Z<F> z = phasors.get(k);
        const F squared = z.re * z.re + z.im * z.im;
        phasors.set(k, {power == 2 ? squared : raised(squared, 0.5f * power), F{}});
    }
    transform<F, true>(phasors, plan);
    for (int k = 0; k < size; ++k) phasors.set(k, phasors.get(k) * curve[3 * k + 1]);
    transform<F, false>(phasors.exchanged(), plan);
    transform<F, false>(whole.exchanged(), plan);
    const float scale = 1.0f / size / size;
    for (int k = 0; k < size; ++k) {
        const Z<F> z = whole.get(k);
        const F coherence = phasors.get(k).re * scale;
        whole.set(k, {z.re * coherence, z.im * coherence});
    }
    transform<F, true>(whole, plan);
    Complex* to =
        weighted + ((index % 2 * pairs + pair) / CHUNK * bins + first) * CHUNK + pair % CHUNK;
    for (Index k = voice[VOICE_LOW] - first; k < voice[VOICE_HIGH] - first; ++k) {
        const Z<F> z = whole.get(k) * curve[3 * k + 2];
        store_complex(to + k * CHUNK, z.re, z.im);
    }
}

SG_END
