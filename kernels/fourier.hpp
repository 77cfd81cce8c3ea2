// Fourier transforms of many rows at once, a row to each lane, in place and without shuffles.
// On a processor this is the noise stages' transform: it runs well ahead of FFTW's estimated plans,
// and a row's digits cannot depend on its neighbours.
#pragma once
#include "spectra.hpp"

SG_BEGIN

constexpr int RADIX_BITS = 4;     // of each pass in a packed list of radices, the first pass lowest
constexpr int NEAR_POINTS = 320;  // what the nearest cache holds

template <class F> using Z = ComplexLanes<F>;
template <class F> SG_FN Z<F> operator+(Z<F> a, Z<F> b) { return {a.re + b.re, a.im + b.im}; }
template <class F> SG_FN Z<F> operator-(Z<F> a, Z<F> b) { return {a.re - b.re, a.im - b.im}; }
template <class F> SG_FN Z<F> operator*(Z<F> a, float b) { return {a.re * b, a.im * b}; }
template <class F> SG_FN Z<F> operator*(Z<F> a, Complex b) {
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
template <class F> SG_FN Z<F> conjugate(Z<F> a) { return {a.re, -a.im}; }
template <class F> SG_FN Z<F> times_minus_i(Z<F> a) { return {a.im, -a.re}; }

// Complex points in working memory. With the two parts exchanged, a transform becomes its inverse.
template <class F> struct Points {
    float *re, *im;
    Index device_stride;

    SG_FN Index stride() const {
        return LaneTraits<F>::width > 1 ? 2 * LaneTraits<F>::width : device_stride;
    }
    SG_FN Z<F> get(Index at) const {
        return {load<F>(re + at * stride()), load<F>(im + at * stride())};
    }
    SG_FN void set(Index at, Z<F> z) const {
        store(re + at * stride(), z.re), store(im + at * stride(), z.im);
    }
    SG_FN Points from(Index at) const {
        return {re + at * stride(), im + at * stride(), device_stride};
    }
    SG_FN Points exchanged() const { return {im, re, device_stride}; }
};

// Room for `points`. On a device it is column `column` of `scratch` (point, 2, columns); a
// processor's thread uses one block again and again, so that it stays in cache.
template <class F>
SG_FN Points<F> working_points([[maybe_unused]] float* scratch, [[maybe_unused]] Index column,
                               Index columns, [[maybe_unused]] Index points) {
#ifdef __CUDACC__
    return {scratch + column, scratch + columns + column, 2 * columns};
#else
    struct alignas(2 * sizeof(F)) Point {
        F re, im;
    };
    static thread_local struct Block {
        Point* points = nullptr;
        Index size = 0;
        ~Block() { delete[] points; }
    } block;
    if (block.size < points) {
        delete[] block.points;
        block.points = nullptr, block.size = 0;
        block.points = new Point[points], block.size = points;
    }
    float* start = reinterpret_cast<float*>(block.points);
    return {start, start + LaneTraits<F>::width, columns};
#endif
}

template <class F, int RADIX> SG_FN void butterfly(Z<F>* x) {
    if constexpr (RADIX == 2) {
        const Z<F> a = x[0], b = x[1];
        x[0] = a + b, x[1] = a - b;
    } else if constexpr (RADIX == 3) {
        const Z<F> sum = x[1] + x[2], rest = x[0] - sum * 0.5f;
        const Z<F> turned = times_minus_i(x[1] - x[2]) * 0.866025404f;
        x[0] = x[0] + sum, x[1] = rest + turned, x[2] = rest - turned;
    } else if constexpr (RADIX == 4) {
        const Z<F> a = x[0] + x[2], b = x[0] - x[2], c = x[1] + x[3];
        const Z<F> d = times_minus_i(x[1] - x[3]);
        x[0] = a + c, x[1] = b + d, x[2] = a - c, x[3] = b - d;
    } else {
        const Z<F> a = x[1] + x[4], b = x[2] + x[3], c = x[1] - x[4], d = x[2] - x[3];
        const Z<F> near = x[0] + a * 0.309016994f - b * 0.809016994f;
        const Z<F> far = x[0] - a * 0.809016994f + b * 0.309016994f;
        const Z<F> near_turn = times_minus_i(c * 0.951056516f + d * 0.587785252f);
        const Z<F> far_turn = times_minus_i(c * 0.587785252f - d * 0.951056516f);
        x[0] = x[0] + a + b, x[1] = near + near_turn, x[4] = near - near_turn;
        x[2] = far + far_turn, x[3] = far - far_turn;
    }
}

// One pass over `count` points in blocks of `block`. `step` is that of its first root in `roots`.
template <class F, int RADIX, bool UNSCRAMBLE>
SG_FN void pass_of(Points<F> points, int count, int block, const Complex* roots, int step) {
    const int span = block / RADIX;
    for (int first = 0; first < count; first += block) {
        const Points<F> here = points.from(first);
        Z<F> x[RADIX];
        SG_UNROLL for (int q = 0; q < RADIX; ++q) x[q] = here.get(q * span);
        butterfly<F, RADIX>(x);
        SG_UNROLL for (int q = 0; q < RADIX; ++q) here.set(q * span, x[q]);
        for (Index j = 1; j < span; ++j) {
            SG_UNROLL for (int q = 0; q < RADIX; ++q) x[q] = here.get(j + q * span);
            if (!UNSCRAMBLE) butterfly<F, RADIX>(x);
            SG_UNROLL for (int q = 1; q < RADIX; ++q) x[q] = x[q] * roots[j * q * step];
            if (UNSCRAMBLE) butterfly<F, RADIX>(x);
            SG_UNROLL for (int q = 0; q < RADIX; ++q) here.set(j + q * span, x[q]);
        }
    }
}

template <class F, bool UNSCRAMBLE>
SG_FN void pass(int radix, Points<F> points, int count, int block, const Complex* roots, int step) {
    if (radix == 4)
        pass_of<F, 4, UNSCRAMBLE>(points, count, block, roots, step);
    else if (radix == 2)
        pass_of<F, 2, UNSCRAMBLE>(points, count, block, roots, step);
    else if (radix == 3)
        pass_of<F, 3, UNSCRAMBLE>(points, count, block, roots, step);
    else
        pass_of<F, 5, UNSCRAMBLE>(points, count, block, roots, step);
}

struct Plan {
    int size;
    Index radices;         // their product is `size`
    const Complex* roots;  // exp(-2πi k / (2 size)), for k up to 2 size

    SG_FN int radix(int pass) const { return radices >> RADIX_BITS * pass & 15; }
};

// The forward transform, unscaled. It leaves the bins in digit-reversed order or, with UNSCRAMBLE,
// takes its input in that order. Each block that fits the cache is finished before the next.
template <class F, bool UNSCRAMBLE> SG_CALLED void transform(Points<F> points, Plan plan) {
    int passes = 0, near = plan.size;
    for (; plan.radix(passes); ++passes)
        if (near > NEAR_POINTS) near /= plan.radix(passes);
    for (int first = 0; first < plan.size; first += near) {
        int block = UNSCRAMBLE ? 1 : plan.size;
        for (int turn = 0; turn < passes; ++turn) {
            const int radix = plan.radix(UNSCRAMBLE ? passes - 1 - turn : turn);
            if (UNSCRAMBLE) block *= radix;
            const int count = greater(block, near),
                      start = UNSCRAMBLE ? first + near - count : first;
            if (start >= 0 && start % count == 0)
                pass<F, UNSCRAMBLE>(radix, points.from(start), count, block, plan.roots,
                                    2 * (plan.size / block));
            if (!UNSCRAMBLE) block /= radix;
        }
    }
}

// A row for each lane: its float k is `base[start + k]`, and exists from k = `low` up to `high`.
template <class F, class Float> struct Rows {
    static constexpr int width = LaneTraits<F>::width;
    Float* base;
    Index start[width];
    int low[width], high[width];

    // Floats `at` and on, a vector for each. Those that do not exist are zero.
    SG_FN void get(int at, F* square) const {
        SG_UNROLL for (int lane = 0; lane < width; ++lane) square[lane] =
            at >= low[lane] && at + width <= high[lane]   ? load<F>(base + start[lane] + at)
            : at >= high[lane] || at + width <= low[lane] ? F{}
                                                          : ragged(lane, at);
        transpose(square);
    }
    SG_FN void set(int at, F* square) const {
        transpose(square);
        SG_UNROLL for (int lane = 0; lane < width; ++lane) if (at + width <= high[lane])
            store(base + start[lane] + at, square[lane]);
        else if (at < high[lane]) set_ragged(lane, at, square[lane]);
    }
    SG_CALLED F ragged(int lane, int at) const {
        F x{};
        for (int k = greater(at, low[lane]); k < lesser(at + width, high[lane]); ++k)
            set_lane(x, k - at, base[start[lane] + k]);
        return x;
    }
    SG_CALLED void set_ragged(int lane, int at, F x) const {
        for (int k = at; k < high[lane]; ++k) base[start[lane] + k] = get_lane(x, k - at);
    }
};

// Rows `item` and on, of `count` rows that are `stride` apart and `floats` long.
template <class F, class Float>
SG_FN Rows<F, Float> rows_of(Float* base, Index item, Index count, Index stride, int floats) {
    Rows<F, Float> rows;
    rows.base = base;
    for (int lane = 0; lane < rows.width; ++lane) {
        rows.start[lane] = (item + lane) * stride;
        rows.low[lane] = 0, rows.high[lane] = item + lane < count ? floats : 0;
    }
    return rows;
}

// A real row is transformed as half as many complex points: float k is a part of point k / 2.
template <class F> SG_FN float* part_of(Points<F> points, Index point, int k) {
    return (k & 1 ? points.im : points.re) + point * points.stride();
}
template <class F> SG_FN void fill(Points<F> points, const Rows<F, const float>& rows, int floats) {
    for (int at = 0; at < floats; at += rows.width) {
        F square[LaneTraits<F>::width];
        rows.get(at, square);
        SG_UNROLL for (int k = 0; k < rows.width; ++k)
            store(part_of(points, (at + k) >> 1, rows.width > 1 ? k : at), square[k]);
    }
}
// `floats` samples from `first`, round the circle of `period`, times `scale`.
template <class F>
SG_FN void drain(Points<F> points, int first, int floats, int period, F scale,
                 const Rows<F, float>& rows) {
    constexpr int width = LaneTraits<F>::width;
    for (int at = 0, from = first; at < floats; at += width) {
        F square[width];
        // A processor's parts lie one after another, so most squares are simply the next vectors.
        if (const float* next = points.re + from * width; width > 1 && from + width < period) {
            SG_UNROLL for (int k = 0; k < width; ++k) square[k] = scale * load<F>(next + k * width);
            rows.set(at, square);
            from += width;
            continue;
        }
        SG_UNROLL for (int k = 0; k < rows.width; ++k) {
            square[k] = scale * load<F>(part_of(points, from >> 1, from));
            from = from + 1 == period ? 0 : from + 1;
        }
        rows.set(at, square);
    }
}

// Twice bin k of a real row, from the transform of its points. `order` gives each one's place.
template <class F> SG_FN Z<F> real_bin(Points<F> points, Plan plan, const int* order, int k) {
    const Z<F> a = points.get(order[k]), b = conjugate(points.get(order[plan.size - k]));
    return a + b + times_minus_i(a - b) * plan.roots[k];
}
// The reverse, for bins k and size - k together.
template <class F>
SG_FN void set_real_bins(Points<F> points, Plan plan, const int* order, int k, Z<F> a, Z<F> b) {
    if (k == 0) a.im = b.im = F{};
    const Complex root = plan.roots[k];
    const Z<F> even = a + conjugate(b);
    const Z<F> odd = times_minus_i(a - conjugate(b)) * Complex{root.re, -root.im};
    points.set(order[plan.size - k], conjugate(even + odd));
    points.set(order[k], even - odd);
}

// Item row: the first `bins` of the transform of `length` samples, padded to 2 `size`.
// `order` has size + 1 places, the last as the first. Scratch is size + CHUNK points for each item.
template <class F>
SG_FN void rfft_rows(Index item, Index count, const float* x, Index stride, int length, int size,
                     Index radices, const Complex* roots, const int* order, int bins,
                     float* scratch, float* spectra) {
    constexpr int width = LaneTraits<F>::width, together = width > 1 ? width / 2 : 1;
    const Plan plan{size, radices, roots};
    const Points<F> points = working_points<F>(scratch, item, count, size + CHUNK);
    fill(points, rows_of<F>(x, item, count, stride, length), 2 * size);
    transform<F, false>(points, plan);
    const auto rows = rows_of<F>(spectra, item, count, 2 * Index(bins), 2 * bins);
    for (int bin = 0; bin < bins; bin += together) {
        F square[2 * together];
        SG_UNROLL for (int k = 0; k < together; ++k) {
            const Z<F> z = real_bin(points, plan, order, lesser(bin + k, size)) * 0.5f;
            square[2 * k] = z.re, square[2 * k + 1] = z.im;
        }
        rows.set(2 * bin, square);
        if (width == 1) rows.set(2 * bin + 1, square + 1);
    }
}

// Item row: `length` samples from `first` of the inverse of `bins` bins, times the row's scale.
template <class F>
SG_FN void irfft_rows(Index item, Index count, const float* spectra, int bins, int size,
                      Index radices, const Complex* roots, const int* order, const float* scales,
                      int first, int length, float* scratch, float* x) {
    constexpr int width = LaneTraits<F>::width;
    const Plan plan{size, radices, roots};
    const Points<F> points = working_points<F>(scratch, item, count, size + CHUNK);
    const auto rows = rows_of<F>(spectra, item, count, 2 * Index(bins), 2 * bins);
    for (int at = 0; at < 2 * lesser(bins, size + 1); at += width) {
        F square[width];
        rows.get(at, square);
        SG_UNROLL for (int k = 0; k < width; ++k) {
            const int bin = (at + k) >> 1;
            store(part_of(points, bin < size ? order[bin] : bin, width > 1 ? k : at), square[k]);
        }
    }
    for (int k = 0; 2 * k <= size; ++k) {
        const Z<F> a = k < bins ? points.get(order[k]) : Z<F>{};
        const Z<F> b = size - k < bins ? points.get(k ? order[size - k] : size) : Z<F>{};
        set_real_bins(points, plan, order, k, a, b);
    }
    transform<F, true>(points.exchanged(), plan);
    const F scale = gather<F>(scales + item, 1, count - item) * (0.5f / size);
    drain(points, first, length, 2 * size, scale, rows_of<F>(x, item, count, length, length));
}

// Item (row, block < padded_blocks): overlap-save. A block is 2 `size` samples with a `margin` at
// each end, and comes back as 2 `new_size`, which thins it if that is fewer. Row r takes the
// new_size + 1 bins of filter `filter_of_row[r]`, and `scales[r]`.
template <class F>
SG_FN void filter_rows(Index item, Index count, const float* x, Index samples, int padded_blocks,
                       int margin, int size, Index radices, const Complex* roots, const int* order,
                       const Complex* filters, const int* filter_of_row, const float* scales,
                       int new_margin, int new_size, Index new_radices, const Complex* new_roots,
                       const int* new_order, Index new_samples, float* scratch, float* filtered) {
    const Index row = item / padded_blocks, block = item - row * padded_blocks;
    const Index step = 2 * (size - margin), new_step = 2 * (new_size - new_margin);
    if (block * new_step >= new_samples) return;
    Rows<F, const float> from;
    Rows<F, float> to;
    from.base = x, to.base = filtered;
    for (int lane = 0; lane < from.width; ++lane) {
        const Index first = (block + lane) * step - margin, new_first = (block + lane) * new_step;
        from.start[lane] = row * samples + first, to.start[lane] = row * new_samples + new_first;
        from.low[lane] = int(greater<Index>(-first, 0));
        from.high[lane] = int(lesser<Index>(samples - first, 2 * size));
        to.high[lane] = int(lesser(new_samples - new_first, new_step));
    }
    const Plan plan{size, radices, roots}, new_plan{new_size, new_radices, new_roots};
    const int beyond = new_size < size ? size : 0;
    const Points<F> points = working_points<F>(scratch, item, count, beyond + new_size + CHUNK);
    const Points<F> result = points.from(beyond);
    fill(points, from, 2 * size);
    transform<F, false>(points, plan);
    const Complex* filter = filters + Index(filter_of_row[row]) * (new_size + 1);
    for (int k = 0; 2 * k <= new_size; ++k) {
        const Z<F> a = real_bin(points, plan, order, k) * filter[k];
        const Z<F> b = real_bin(points, plan, order, new_size - k) * filter[new_size - k];
        set_real_bins(result, new_plan, new_order, k, a, b);
    }
    transform<F, true>(result.exchanged(), new_plan);
    drain(result, new_margin, int(new_step), 2 * new_size, splat<F>(scales[row] * 0.25f / new_size),
          to);
}

SG_END
