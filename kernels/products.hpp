// The Hermitian product of spectra at each frequency.
#pragma once
#include "spectra.hpp"

SG_BEGIN

constexpr int STRIP = 6;  // cells in a row that share their left side

// Whether a cell's eighteen real sums and their factors fit the registers: a GPU's, or AVX-512's.
template <class F> SG_FN constexpr bool holds_a_cell() {
    return LaneTraits<F>::width == 1 || LaneTraits<F>::width == 16;
}

// With fewer, conj(a) b takes three passes, each of one real product: a.re b.re, a.im b.im, and
// (a.re - a.im)(b.re + b.im).
enum Factor { REAL_PARTS, IMAGINARY_PARTS, MIXED_PARTS };

template <class F, int FACTOR, int SIGN> SG_FN F factor_of(const float* z) {
    if (FACTOR != MIXED_PARTS) return load<F>(z + FACTOR * CHUNK);
    return SIGN > 0 ? load<F>(z) + load<F>(z + CHUNK) : load<F>(z) - load<F>(z + CHUNK);
}

// Adds one of these over a slab's windows, for three channels on each side. Nine sums and their
// factors fit sixteen registers. A cache line of each window is fetched from `far` meanwhile.
template <class F, int FACTOR>
SG_FN void add_products(const float* slab, const Index* left, const Index* right, Index far,
                        int windows, F (*sums)[3]) {
    F held[3][3];
    for (int i = 0; i < 3; ++i)
        for (int j = 0; j < 3; ++j) held[i][j] = sums[i][j];
    for (int window = 0; window < windows; ++window, slab += 2 * CHUNK) {
        if (FACTOR == IMAGINARY_PARTS) prefetch(slab + far);
        F a[3];
        for (int i = 0; i < 3; ++i) a[i] = factor_of<F, FACTOR, -1>(slab + left[i]);
        for (int j = 0; j < 3; ++j) {
            const F b = factor_of<F, FACTOR, 1>(slab + right[j]);
            for (int i = 0; i < 3; ++i) held[i][j] += a[i] * b;
        }
    }
    for (int i = 0; i < 3; ++i)
        for (int j = 0; j < 3; ++j) sums[i][j] = held[i][j];
}

// The real and the imaginary sums in one pass, which loads half as much.
template <class F>
SG_FN void add_complex_products(const float* slab, const Index* left, const Index* right, Index far,
                                int windows, F (*sums)[3][3]) {
    F re[3][3], im[3][3];
    for (int i = 0; i < 3; ++i)
        for (int j = 0; j < 3; ++j)
            re[i][j] = sums[REAL_PARTS][i][j], im[i][j] = sums[IMAGINARY_PARTS][i][j];
    const auto bin_at = [](const float* z) {
        return ComplexLanes<F>{load<F>(z), load<F>(z + CHUNK)};
    };
    for (int window = 0; window < windows; ++window, slab += 2 * CHUNK) {
        prefetch(slab + far);
        ComplexLanes<F> a[3];
        for (int i = 0; i < 3; ++i) a[i] = bin_at(slab + left[i]);
        SG_UNROLL for (int j = 0; j < 3; ++j) {
            const ComplexLanes<F> b = bin_at(slab + right[j]);
            for (int i = 0; i < 3; ++i) re[i][j] += a[i].re * b.re, im[i][j] += a[i].re * b.im;
            for (int i = 0; i < 3; ++i) re[i][j] += a[i].im * b.im, im[i][j] -= a[i].im * b.re;
        }
    }
    for (int i = 0; i < 3; ++i)
        for (int j = 0; j < 3; ++j)
            sums[REAL_PARTS][i][j] = re[i][j], sums[IMAGINARY_PARTS][i][j] = im[i][j];
}

// North and east become radial and transverse, for a radial azimuth of this cosine and sine.
template <class F>
SG_FN void rotate(ComplexLanes<F>& north, ComplexLanes<F>& east, float cosine, float sine) {
    const ComplexLanes<F> n = north, e = east;
    north = {cosine * n.re + sine * e.re, cosine * n.im + sine * e.im};
    east = {cosine * e.re - sine * n.re, cosine * e.im - sine * n.im};
}

template <class F> SG_FN void add_to(float* sum, const ComplexLanes<F>& z, float sign) {
    store(sum, load<F>(sum) + sign * z.re);
    store(sum + CHUNK, load<F>(sum + CHUNK) + sign * z.im);
}

template <class F>
SG_FN void turn_and_add(F (*sums)[3][3], const float* turn, const int* targets, float sign,
                        float* totals, float* parts) {
    ComplexLanes<F> z[3][3];
    for (int i = 0; i < 3; ++i)
        for (int j = 0; j < 3; ++j) {
            const F real = sums[REAL_PARTS][i][j], imaginary = sums[IMAGINARY_PARTS][i][j];
            if constexpr (holds_a_cell<F>())
                z[i][j] = {real, imaginary};
            else
                z[i][j] = {real + imaginary, sums[MIXED_PARTS][i][j] - real + imaginary};
        }
    for (int j = 0; j < 3; ++j) rotate(z[1][j], z[2][j], turn[0], turn[1]);
    for (int i = 0; i < 3; ++i) rotate(z[i][1], z[i][2], turn[2], turn[3]);
    for (int entry = 0; entry < 9; ++entry) {
        const Index total = targets[entry], part = targets[9 + entry];
        if (total >= 0) add_to(totals + total * 2 * CHUNK, z[entry / 3][entry % 3], sign);
        if (part >= 0) add_to(parts + part * 2 * CHUNK, z[entry / 3][entry % 3], sign);
    }
}

// Item (chunk, cell, bin of the chunk). A cell is 3 x 3 entries of the matrix SᴴS: two stations'
// components, or three vertical stations against three. Lanes run along frequency, so the spectra
// need no transposing, and a cell's sums stay in registers over a slab's windows.
//   spectra   (slab, channel, chunk, window, 2, CHUNK)
//   channels  (cell, 6): left and right.   rotations (cell, 4): cosine and sine at each side
//   targets   (cell, 2, 9): the row of `totals` and of `parts` that each entry adds to, or -1
//   totals, parts  (chunk, row, 2, CHUNK)
template <class F>
SG_FN void cross_spectra(Index item, Index, const float* spectra, int slabs, Index channel_count,
                         int chunks, int windows, Index cells, const int* channels,
                         const float* rotations, const int* targets, float sign, float* totals,
                         Index total_rows, float* parts, Index part_rows) {
    // A processor takes a chunk of a strip of cells together, slab by slab. They mostly share their
    // left side, which then stays in the nearest cache.
    constexpr int width = LaneTraits<F>::width;
    constexpr int vectors = width > 1 ? CHUNK / width : 1, strip = width > 1 ? STRIP : 1;
    const Index bin = item % CHUNK, chunk = item / CHUNK / cells, first = item / CHUNK % cells;
    if (width > 1 && (bin || first % strip)) return;
    const int live = width > 1 ? int(lesser<Index>(strip, cells - first)) : 1;
    const Index chunk_size = Index(windows) * 2 * CHUNK, channel_size = chunks * chunk_size;
    totals += chunk * total_rows * 2 * CHUNK + bin, parts += chunk * part_rows * 2 * CHUNK + bin;

    const Index slab_size = channel_count * channel_size;
    F sums[strip][vectors][holds_a_cell<F>() ? 2 : 3][3][3] = {};
    for (Index slab = 0; slab < slabs; ++slab)
        for (int across = 0; across < live; ++across) {
            const Index cell = first + across;
            const float* from = spectra + slab * slab_size + chunk * chunk_size + bin;
            Index left[3], right[3];
            for (int at = 0; at < 3; ++at) {
                left[at] = channels[6 * cell + at] * channel_size;
                right[at] = channels[6 * cell + 3 + at] * channel_size;
            }
            if constexpr (width == 1) {
                add_complex_products<F>(from, left, right, 0, windows, sums[0][0]);
            } else {
                // Each cell of the strip fetches a sixth of the next strip's left side, and its
                // sums.
                const Index later = 6 * lesser(first + strip, cells - 1) + across % 3;
                const Index far = channels[later] * channel_size + across / 3 % 2 * CHUNK;
                for (int entry = int(slab); entry < 18; entry += slabs)
                    if (const Index row = targets[18 * cell + entry]; row >= 0) {
                        const float* sum = (entry < 9 ? totals : parts) + row * 2 * CHUNK;
                        prefetch(sum), prefetch(sum + CHUNK);
                    }
                for (int at = 0; at < vectors; ++at) {
                    const float* own = from + at * width;
                    F(*sum)[3][3] = sums[across][at];
                    if constexpr (holds_a_cell<F>()) {
                        add_complex_products<F>(own, left, right, far, windows, sum);
                        continue;
                    }
                    add_products<F, REAL_PARTS>(own, left, right, far, windows, sum[REAL_PARTS]);
                    add_products<F, IMAGINARY_PARTS>(own, left, right, far, windows,
                                                     sum[IMAGINARY_PARTS]);
                    add_products<F, MIXED_PARTS>(own, left, right, far, windows, sum[MIXED_PARTS]);
                }
            }
        }
    for (int across = 0; across < live; ++across)
        for (int at = 0; at < vectors; ++at)
            turn_and_add(sums[across][at], rotations + 4 * (first + across),
                         targets + 18 * (first + across), sign, totals + at * width,
                         parts + at * width);
}

// Item (chunk, row < rows, bin of the chunk): rows of packed sums, from `first_row`, as the half
// spectra (row, bins) that an inverse real transform takes. `chunks` are held, from `first_chunk`.
template <class F>
SG_FN void unpack_sums(Index item, Index, const float* sums, Index held_rows, Index first_row,
                       Index rows, int first_chunk, int chunks, Index bins, Complex* spectra) {
    const Index lane = item % CHUNK, chunk = item / CHUNK / rows, row = item / CHUNK % rows;
    const Index bin = chunk * CHUNK + lane, held = chunk - first_chunk;
    F re{}, im{};
    if (held >= 0 && held < chunks) {
        const float* from = sums + (held * held_rows + first_row + row) * 2 * CHUNK + lane;
        re = load<F>(from), im = load<F>(from + CHUNK);
    }
    store_complex(spectra + row * bins + bin, re, im);
}

SG_END
