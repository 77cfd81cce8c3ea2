// From a station's samples to the whitened spectra of its windows.
#pragma once
#include "lanes.hpp"

#ifdef __CUDACC__
#define SG_CALLED __device__ __noinline__
#define SG_UNROLL _Pragma("unroll")
#else
#define SG_CALLED __attribute__((noinline))
#define SG_UNROLL _Pragma("GCC unroll 16")
#endif

SG_BEGIN

// Packed spectra keep this many neighbouring bins together, real parts and then imaginary ones.
// Every row that the noise kernels take is a multiple of it long, so no vector straddles two rows.
constexpr int CHUNK = 16;
constexpr float LARGEST_BIN = 1e16f;

template <class F> struct ComplexLanes {
    F re, im;
};

// Through plain arrays, which compilers turn into shuffles.
template <class F> SG_FN ComplexLanes<F> load_complex(const Complex* from) {
    constexpr int width = LaneTraits<F>::width;
    float re[width], im[width];
    for (int lane = 0; lane < width; ++lane) re[lane] = from[lane].re, im[lane] = from[lane].im;
    return {load<F>(re), load<F>(im)};
}
template <class F> SG_FN void store_complex(Complex* __restrict__ to, F real, F imaginary) {
    constexpr int width = LaneTraits<F>::width;
    float re[width], im[width];
    store(re, real), store(im, imaginary);
    for (int lane = 0; lane < width; ++lane) to[lane].re = re[lane], to[lane].im = im[lane];
}

// Turns a square of vectors, so that lane k of each goes to vector k.
#ifndef __CUDACC__
template <int HALF, int... LANE> SG_FN void exchange_blocks(Wide& a, Wide& b) {
    constexpr int listed = sizeof...(LANE);
    if constexpr (listed < WIDTH) {
        exchange_blocks<HALF, LANE..., listed>(a, b);
    } else {
#ifdef __clang__
#define SG_SHUFFLE(...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SG_SHUFFLE(...) __builtin_shuffle(a, b, WideMask{__VA_ARGS__})
#endif
        const Wide low = SG_SHUFFLE((LANE & HALF ? WIDTH + LANE - HALF : LANE)...);
        b = SG_SHUFFLE((LANE & HALF ? WIDTH + LANE : LANE + HALF)...);
        a = low;
    }
}
template <int HALF = WIDTH / 2> SG_FN void transpose(Wide* square) {
    SG_UNROLL for (int row = 0; row < WIDTH; ++row) if (!(row & HALF))
        exchange_blocks<HALF>(square[row], square[row + HALF]);
    if constexpr (HALF > 1) transpose<HALF / 2>(square);
}
#endif
SG_FN void transpose(float*) {}

// Calls `work(row, first, last)` for items in rows of `length`. A GPU thread has one item. A
// processor takes many together, since finding the row costs more than the work on one vector.
template <class F, class Work>
SG_FN void in_rows(Index item, Index count, Index length, const Work& work) {
    constexpr Index together = LaneTraits<F>::width > 1 ? 2048 : 1;
    if (item % together) return;
    Index row = item / length, first = item - row * length;
    for (Index left = lesser(together, count - item); left > 0; ++row, first = 0) {
        const Index last = lesser(length, first + left);
        work(row, first, last);
        left -= last - first;
    }
}

// Item (row, block, sample < size): blocks of a row that overlap by twice their `margin`.
template <class F>
SG_FN void cut_blocks(Index item, Index count, const float* x, Index samples, Index blocks,
                      Index size, Index margin, float* cut) {
    for (Index to = item; to < lesser(item + LaneTraits<F>::width, count); ++to) {
        const Index block = to / size, row = block / blocks;
        const Index at = (block - row * blocks) * (size - 2 * margin) - margin + to - block * size;
        cut[to] = at >= 0 && at < samples ? x[row * samples + at] : 0;
    }
}

// Item (station, sample): turns a sensor's channels to Z, N and E in place, and zeroes the samples
// that are not valid. `turns` is (station, component, channel), and `valid` has a bit for each
// sample.
template <class F>
SG_FN void turn_and_mask(Index item, Index, const float* turns, const unsigned char* valid,
                         int components, Index samples, float* x) {
    constexpr int width = LaneTraits<F>::width;
    const Index station = item / samples, first = item + station * (components - 1) * samples;
    F channels[3] = {};
    for (int k = 0; k < 3; ++k)
        if (k < components) channels[k] = load<F>(x + first + k * samples);
    for (int component = 0; component < components; ++component) {
        const float* turn = turns + (station * components + component) * components;
        const Index at = first + component * samples;
        F turned{};
        for (int k = 0; k < 3; ++k)
            if (k < components && turn[k] != 0) turned += turn[k] * channels[k];
        const unsigned bits = (valid[at / 8] | (width > 8 ? valid[at / 8 + 1] << 8 : 0)) >> at % 8;
        if (~bits & ((1u << width) - 1))
            for (int lane = 0; lane < width; ++lane)
                if (!(bits >> lane & 1)) set_lane(turned, lane, 0);
        store(x + at, turned);
    }
}

// Item (row, cell): the sum of |x| over a cell of samples, and how many of them are not zero.
// `sums` and `filled` are (row, CHUNK + cells + CHUNK), with zeros in the margins.
template <class F>
SG_FN void sum_cells(Index item, Index, const float* x, Index samples, Index cells, int cell_length,
                     float* sums, float* filled) {
    const Index row = item / cells, cell = item - row * cells;
    const float* from = x + row * samples;
    F sum{}, present{};
#ifdef __CUDACC__
    // A chunk of threads takes its cells one after another, so that it reads neighbouring samples.
    const int own = int(cell % CHUNK);
    const unsigned together = 0xffffu << (threadIdx.x & CHUNK);
    for (int turn = 0; turn < CHUNK; ++turn) {
        const Index first = (cell - own + turn) * cell_length;
        float size = 0, count = 0;
        for (Index at = first + own; at < lesser(first + cell_length, samples); at += CHUNK)
            size += magnitude(from[at]), count += from[at] != 0;
        for (int other = CHUNK / 2; other; other /= 2) {
            size += __shfl_xor_sync(together, size, other);
            count += __shfl_xor_sync(together, count, other);
        }
        if (turn == own) sum = size, present = count;
    }
#else
    constexpr int width = LaneTraits<F>::width;
    const auto add = [](F value, F& total, F& count) {
        total += magnitude(value), count += value != 0 ? splat<F>(1) : F{};
    };
    const Index first = cell * cell_length;
    if (first + Index(width) * cell_length > samples) {
        for (Index at = first; at < lesser(first + Index(width) * cell_length, samples); ++at) {
            const Index lane = (at - first) / cell_length;
            sum[lane] += magnitude(from[at]), present[lane] += from[at] != 0;
        }
    } else if (cell_length % width) {
        for (int at = 0; at < cell_length; ++at)
            add(gather<F>(from + first + at, cell_length, width), sum, present);
    } else {
        F sizes[width] = {}, counts[width] = {};
        SG_UNROLL for (int lane = 0; lane < width; ++lane) for (int at = 0; at < cell_length;
                                                                at += width)
            add(load<F>(from + first + Index(lane) * cell_length + at), sizes[lane], counts[lane]);
        transpose(sizes), transpose(counts);
        for (int lane = 0; lane < width; ++lane) sum += sizes[lane], present += counts[lane];
    }
#endif
    const Index to = row * (cells + 2 * CHUNK) + CHUNK + cell;
    store(sums + to, sum), store(filled + to, present);
}

// Item (station, cell): the largest of the components' running means over `span` cells, which
// need not be whole and is under 2 CHUNK. It is zero where there is no sample.
template <class F>
SG_FN void running_level(Index item, Index, const float* sums, const float* filled, int components,
                         Index cells, float span, float* level) {
    const Index station = item / cells, cell = item - station * cells;
    const int reach = int(0.5f * span + 0.5f);
    F largest{};
    for (int component = 0; component < components; ++component) {
        const Index centre =
            (station * components + component) * (cells + 2 * CHUNK) + CHUNK + cell;
        F sum{}, present{};
        for (int offset = -reach; offset <= reach; ++offset) {
            const float share = lesser(0.5f * span + 0.5f - magnitude(float(offset)), 1.0f);
            sum += share * load<F>(sums + centre + offset);
            present += share * load<F>(filled + centre + offset);
        }
        largest = greater(largest, present > 0 ? sum / present : F{});
    }
    store(level + item, largest);
}

// Item (station, sample): one over the level, which is linear between the centres of cells of
// 2^`cell_bits` samples. `level` is (station, cells).
template <class F>
SG_FN void gain_of_level(Index item, Index count, const float* level, int cells, int cell_bits,
                         float* gain) {
    constexpr int width = LaneTraits<F>::width;
    const int length = 1 << cell_bits;
    const float inverse_length = 1.0f / length;
    const F lanes = lane_numbers<F>();
    in_rows<F>(item, count, Index(cells) << cell_bits, [=](Index station, Index at, Index last) {
        const float* own = level + station * cells;
        float* to = gain + (station * cells << cell_bits);
        for (; at < last; at += width) {
            // Each stretch from one centre to the next overwrites the lanes from its start on.
            F value{};
            for (int cell = int((at - length / 2) >> cell_bits);; ++cell) {
                const Index start = Index(cell) * length + length / 2 - at;
                if (start >= width) break;
                const float here = own[greater(cell, 0)], next = own[lesser(cell + 1, cells - 1)];
                const F past = lanes + (float(-start) + (length > 1 ? 0.5f : 0));
                value = past >= 0 ? here + past * (inverse_length * (next - here)) : value;
            }
            store(to + at, value > 0 ? 1 / value : F{});
        }
    });
}

// Item (station, component, window, sample < padded): a tapered window of x times the gain.
// `used` is (station, component, window), and `taper` is `length` long and then zero.
template <class F>
SG_FN void cut_windows(Index item, Index count, const float* x, Index samples, const float* gain,
                       Index gains, const int* starts, const float* used, const float* taper,
                       int components, int windows, Index length, Index padded, float* cut) {
    constexpr int width = LaneTraits<F>::width;
    in_rows<F>(item, count, padded, [=](Index trace, Index at, Index last) {
        const unsigned row = unsigned(trace) / windows, window = unsigned(trace) - row * windows;
        const Index from = row * samples + starts[window];
        const Index by = row / components * gains + starts[window];
        const Index live = used[trace] > 0 ? length : 0;
        float* to = cut + trace * padded;
        for (; at < last && at + width <= live; at += width)
            store(to + at, load<F>(x + from + at) * load<F>(gain + by + at) * load<F>(taper + at));
        for (; at < last; at += width) {
            F value{};
            if (at < live)
                value = gather<F>(x + from + at, 1, live - at) *
                        gather<F>(gain + by + at, 1, live - at) * load<F>(taper + at);
            store(to + at, value);
        }
    });
}

// Item (station, window, bin < width): the mean amplitude of the used components, from `first_bin`.
// `spectra` is (station, component, window, bins); bins outside it, and its last, count as zero.
template <class F>
SG_FN void mean_amplitude(Index item, Index count, const Complex* spectra, const float* used,
                          int components, int windows, Index bins, Index first_bin, Index width,
                          float* amplitude) {
    in_rows<F>(item, count, width, [=](Index row, Index at, Index last) {
        const unsigned station = unsigned(row) / windows,
                       window = unsigned(row) - station * windows;
        const Index first_trace = Index(station) * components * windows + window;
        float present = 0;
        for (int component = 0; component < components; ++component)
            present += used[first_trace + component * windows];
        const float share = 1 / greater(present, 1.0f);
        for (; at < last; at += LaneTraits<F>::width) {
            const Index bin = first_bin + at;
            F sum{};
            for (int component = 0; component < components && bin >= 0 && bin < bins - 1;
                 ++component) {
                const Index trace = first_trace + component * windows;
                const ComplexLanes<F> z = load_complex<F>(spectra + trace * bins + bin);
                sum += root(z.re * z.re + z.im * z.im);
            }
            store(amplitude + row * width + at, sum * share);
        }
    });
}

// Item (station, window, bin < kept): the kept bins times `response`, and over the sum of the
// amplitude within `reach` bins unless that is negative. `amplitude` has `margin` more bins at each
// end. `packed` is (station, component, chunk, window, 2, CHUNK). A value whose products could not
// be summed sets `is_unsound` (station, window, CHUNK).
template <class F>
SG_FN void pack_spectra(Index item, Index count, const Complex* spectra, const float* amplitude,
                        const float* response, int components, int windows, Index bins,
                        Index first_bin, Index kept, int reach, int margin, float* packed,
                        float* is_unsound) {
    in_rows<F>(item, count, kept, [=](Index row, Index bin, Index last) {
        const unsigned station = unsigned(row) / windows,
                       window = unsigned(row) - station * windows;
        for (; bin < last; bin += LaneTraits<F>::width) {
            F weight = load<F>(response + bin);
            if (reach >= 0) {
                const float* centre = amplitude + row * (kept + 2 * margin) + margin + bin;
                F below{}, above{};
                for (int offset = 1; offset <= reach; ++offset)
                    below += load<F>(centre - offset), above += load<F>(centre + offset);
                const F sum = load<F>(centre) + below + above;
                weight = sum > 1e-30f ? weight / sum : F{};
            }
            for (int component = 0; component < components; ++component) {
                const Index channel = Index(station) * components + component;
                const ComplexLanes<F> z = load_complex<F>(
                    spectra + (channel * windows + window) * bins + first_bin + bin);
                const Index chunk = channel * (kept / CHUNK) + bin / CHUNK;
                float* to = packed + (chunk * windows + window) * 2 * CHUNK + bin % CHUNK;
                const F re = z.re * weight, im = z.im * weight;
                store(to, re), store(to + CHUNK, im);
                if (any(!(magnitude(re) + magnitude(im) < LARGEST_BIN)))
                    is_unsound[row * CHUNK + bin % CHUNK] = 1;
            }
        }
    });
}

SG_END
