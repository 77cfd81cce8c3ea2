// The stretch and shift that take a reference's coda to a sub-stack's. An item is one sub-stack,
// and its lanes run along the samples: a vector on the CPU, a warp on the GPU.
//
// Traces are the coefficients of cubic B-splines, with zero lag at `samples / 2`. The sub-stack is
// read at t (1 + stretch) + shift, in samples, to match the reference at t.
#pragma once
#include "lanes.hpp"

SG_BEGIN

// A coda is a whole number of blocks on each side, padded with weights of zero.
constexpr int CODA_BLOCK = 32;
constexpr int MOST_NEWTON_STEPS = 8;
enum FitField {
    FIT_STRETCH,
    FIT_SHIFT,
    FIT_STRETCH_VAR,
    FIT_SHIFT_VAR,
    FIT_COHERENCE,
    FIT_UNSHIFTED,  // the stretch if the shift is held at zero
    FIT_UNSHIFTED_VAR,
    FIT_FIELDS
};

#ifdef __CUDACC__
constexpr int CODA_LANES = 32;
SG_FN int coda_lane() { return threadIdx.x % 32; }
SG_FN float coda_sum(float x) {
    for (int apart = 16; apart; apart /= 2) x += __shfl_xor_sync(0xffffffffu, x, apart);
    return x;
}
#else
constexpr int CODA_LANES = WIDTH;
SG_FN int coda_lane() { return 0; }
SG_FN float coda_sum(Wide x) { return sum_lanes(x); }
#endif

// The whole number at or just below x.
SG_FN int whole_below(float x) { return int(x) - (x < 0); }

// One sub-stack's rows, from zero lag.
struct Coda {
    const float *current, *reference, *weight;
    int inner, length;  // each side runs outwards from sample `inner`

    SG_FN int block_start(int block) const {
        const int from = block * CODA_BLOCK;
        return from < length ? from - length - inner + 1 : from - length + inner;
    }
    SG_FN int blocks() const { return 2 * length / CODA_BLOCK; }
};

SG_FN Coda coda_of(Index item, const float* currents, const float* references, const float* weights,
                   const int* spans, int substacks, int samples) {
    const Index pair = item / substacks, zero = item * samples + samples / 2;
    return {currents + zero, references + zero, weights + pair * samples + samples / 2,
            spans[2 * pair], spans[2 * pair + 1]};
}

// The correlation at the nearest samples, which is enough to choose a cycle.
template <class F> SG_FN float rough_match(const Coda& coda, float stretch, int shift) {
    F sums[CODA_BLOCK / CODA_LANES] = {};
    for (int block = 0; block < coda.blocks(); ++block) {
        const int start = coda.block_start(block), at = start + coda_lane();
        const float* current =
            coda.current + shift + whole_below(stretch * (start + CODA_BLOCK / 2) + 0.5f);
        for (int part = 0; part < CODA_BLOCK / CODA_LANES; ++part) {
            const int i = at + part * CODA_LANES;
            sums[part] +=
                load<F>(coda.weight + i) * load<F>(coda.reference + i) * load<F>(current + i);
        }
    }
    for (int part = 1; part < CODA_BLOCK / CODA_LANES; ++part) sums[0] += sums[part];
    return coda_sum(sums[0]);
}

struct Trial {
    float match, stretch;
    int shift;
};

template <class F> SG_FN Trial best_stretch(const Coda& coda, float max_stretch, int shift) {
    // The coda's end moves by up to a quarter of the shortest period from one trial to the next.
    const int steps = 1 + int(max_stretch * (coda.inner + coda.length) / 1.5f);
    Trial best{rough_match<F>(coda, 0, shift), 0, shift};
    for (int step = -steps; step <= steps; ++step) {
        const float stretch = max_stretch * step / steps;
        const float match = step ? rough_match<F>(coda, stretch, shift) : best.match;
        if (match > best.match) best = {match, stretch, shift};
    }
    return best;
}

// Where the fit starts: the best stretch, with no shift or with the best one.
template <class F> SG_FN Trial search(const Coda& coda, float max_stretch, int max_shift) {
    const Trial unshifted = best_stretch<F>(coda, max_stretch, 0);
    Trial best{0, 0, 0};
    // Every second shift, and then the best one's neighbours.
    for (int shift = -max_shift / 2 * 2; shift <= max_shift; shift += 2) {
        const float match = rough_match<F>(coda, 0, shift);
        if (match > best.match) best = {match, 0, shift};
    }
    for (int shift = best.shift - 1, last = best.shift + 1; max_shift && shift <= last;
         shift += 2) {
        const float match = rough_match<F>(coda, 0, shift);
        if (match > best.match) best = {match, 0, shift};
    }
    if (!best.shift) return unshifted;
    best = best_stretch<F>(coda, max_stretch, best.shift);
    // The next cycle fits almost as well in a narrow band, and in noise it may fit better. So a
    // shift has to earn its place, by more the further it is from a perfect match.
    Coda own = coda, other = coda;
    own.reference = coda.current, other.current = coda.reference;
    const float perfect = root(rough_match<F>(own, 0, 0)) * root(rough_match<F>(other, 0, 0));
    const float needed = 0.1f * best.match + 0.2f * (perfect - best.match);
    return best.match - unshifted.match > needed ? best : unshifted;
}

template <class F> struct Spline {
    F value, slope;
};

// The spline at `from + 1 + u`. Just outside 0 to 1, a piece carried on is as good as its
// neighbour.
template <class F> SG_FN Spline<F> spline_at(const float* from, F u) {
    const F a = load<F>(from), b = load<F>(from + 1), c = load<F>(from + 2), d = load<F>(from + 3);
    const F first = 0.5f * (c - a), second = 0.5f * (a + c) - b;
    const F third = (d - a) * (1.0f / 6) + 0.5f * (b - c);
    return {b + second * (1.0f / 3) + u * (first + u * (second + u * third)),
            first + u * (2.0f * second + 3.0f * u * third)};
}

// The sub-stack where it should match the reference's samples from `at`, which lie at `t`.
template <class F>
SG_FN Spline<F> moved(const float* current, int at, F t, float stretch, float shift) {
    const F delay = stretch * t + shift;
    const int whole = whole_below(get_lane(delay, LaneTraits<F>::width / 2));
    return spline_at(current + at + whole - 1, delay - float(whole));
}

// Sums of x, x t and x t^2.
template <class F> struct Moments {
    F of[3] = {};
    SG_FN void add(F x, F t) { of[0] += x, of[1] += x * t, of[2] += x * t * t; }
    SG_FN float operator[](int power) const { return coda_sum(of[power]); }
};

// Newton's method on the correlation, from the best trial. `fits` is (item, FitField), and its
// variances take the samples' noise as independent. They are NaN where no peak was found.
template <class F>
SG_FN void fit_stretch(Index item, Index, const float* currents, const float* references,
                       const float* weights, const int* spans, int substacks, int samples,
                       float max_stretch, int max_shift, float* fits) {
    const Coda coda = coda_of(item, currents, references, weights, spans, substacks, samples);
    const Trial start = search<F>(coda, max_stretch, max_shift);
    const float end = coda.inner + coda.length;
    const F lanes = lane_numbers<F>();
    float stretch = start.stretch, shift = start.shift, gain = 0, coherence = 0;
    float stretch_var = not_a_number<float>(), shift_var = stretch_var;
    float trade = 0, unshifted_var = stretch_var;
    for (int step = 0; step < MOST_NEWTON_STEPS; ++step) {
        F own{}, cross{}, other{};
        Moments<F> pull, self_pull, curve, noise;
        for (int block = 0; block < coda.blocks(); ++block) {
            for (int part = 0; part < CODA_BLOCK; part += CODA_LANES) {
                const int at = coda.block_start(block) + part + coda_lane();
                const F t = lanes + float(at), along = t * (1 / end), w = load<F>(coda.weight + at);
                const Spline<F> x = moved(coda.current, at, t, stretch, shift);
                const F before = load<F>(coda.reference + at - 1);
                const F after = load<F>(coda.reference + at + 1);
                const F r = (before + after + 4.0f * load<F>(coda.reference + at)) * (1.0f / 6);
                const F slope = 0.5f * w * (after - before), error = (x.value - gain * r) * slope;
                own += w * x.value * x.value, cross += w * x.value * r, other += w * r * r;
                pull.add(x.value * slope, along), self_pull.add(r * slope, along);
                curve.add(x.slope * slope, along), noise.add(error * error, along);
            }
        }
        const float product = coda_sum(cross), power = coda_sum(other);
        gain = product / power, coherence = product / (root(coda_sum(own)) * root(power));
        // The inverse of the curvature, in the shift and in the delay at the coda's end.
        const float h0 = curve[0], h1 = max_shift ? curve[1] : 0.0f, h2 = curve[2];
        const float inverse = 1 / (h2 - h1 * (h1 / h0));
        if (!(h0 > 0 && inverse > 0 && gain > 0)) break;
        const float b = -inverse * (h1 / h0), a = max_shift ? 1 / h0 - b * (h1 / h0) : 0.0f;
        const float g0 = pull[0] - gain * self_pull[0], g1 = pull[1] - gain * self_pull[1];
        const float sooner = clamp(a * g0 + b * g1, -1.0f, 1.0f);
        const float shorter = clamp(b * g0 + inverse * g1, -1.5f, 1.5f);
        shift = clamp(shift - sooner, -max_shift - 1.0f, max_shift + 1.0f);
        stretch = clamp(stretch - shorter / end, -max_stretch, max_stretch);
        if (step && magnitude(sooner) + magnitude(shorter) < 0.15f) {  // the next is its square
            const float n0 = noise[0], n1 = noise[1], n2 = noise[2];
            shift_var = a * (a * n0 + b * n1) + b * (a * n1 + b * n2);
            stretch_var = (b * (b * n0 + inverse * n1) + inverse * (b * n1 + inverse * n2));
            stretch_var /= end * end;
            trade = h1 / h2 / end, unshifted_var = n2 / h2 / h2 / (end * end);
            break;
        }
    }
    if (coda_lane()) return;
    float* fit = fits + item * FIT_FIELDS;
    fit[FIT_STRETCH] = stretch, fit[FIT_SHIFT] = shift, fit[FIT_COHERENCE] = coherence;
    fit[FIT_STRETCH_VAR] = stretch_var, fit[FIT_SHIFT_VAR] = shift_var;
    fit[FIT_UNSHIFTED] = stretch + trade * shift, fit[FIT_UNSHIFTED_VAR] = unshifted_var;
}

// Tapered windows (item, window, width) of each trace, moved by its row of `fits`. `starts` is
// (pair, window), in samples from zero lag, and `width` is a whole number of blocks.
template <class F>
SG_FN void cut_coda_windows(Index item, Index, const float* traces, const float* fits,
                            const int* starts, const float* taper, int substacks, int samples,
                            int windows, int width, float* cuts) {
    const float* trace = traces + item * samples + samples / 2;
    const float stretch = fits[item * FIT_FIELDS + FIT_STRETCH];
    const float shift = fits[item * FIT_FIELDS + FIT_SHIFT];
    const F lanes = lane_numbers<F>();
    for (int window = 0; window < windows; ++window) {
        const int start = starts[item / substacks * windows + window];
        for (int i = coda_lane(); i < width; i += CODA_LANES) {
            const F x = moved(trace, start + i, lanes + float(start + i), stretch, shift).value;
            store(cuts + (item * windows + window) * width + i, x * load<F>(taper + i));
        }
    }
}

SG_END
