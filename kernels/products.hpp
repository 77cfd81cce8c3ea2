// The Hermitian product of spectra at each frequency, and the stacks made from it.
#pragma once
#include "spectra.hpp"

SG_BEGIN

// Adds conj(left) right over a slab's windows, for ROWS channels on the left and three on the right.
template <class F, int ROWS>
SG_FN void add_products(const float* slab, const Index* left, const Index* right, int windows,
                        ComplexLanes<F> (*sums)[3]) {
    for (int window = 0; window < windows; ++window, slab += 2 * CHUNK) {
        F re[3], im[3];
        for (int j = 0; j < 3; ++j)
            re[j] = load<F>(slab + right[j]), im[j] = load<F>(slab + right[j] + CHUNK);
        for (int i = 0; i < ROWS; ++i) {
            const F a = load<F>(slab + left[i]), b = load<F>(slab + left[i] + CHUNK);
            for (int j = 0; j < 3; ++j) {
                sums[i][j].re += a * re[j], sums[i][j].im += a * im[j];
                sums[i][j].re += b * im[j], sums[i][j].im -= b * re[j];
            }
        }
    }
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

// Item (chunk, cell, bin of the chunk). A cell is 3 x 3 entries of the matrix SᴴS: two stations'
// components, or three vertical stations against three. Lanes run along frequency, so the spectra
// need no transposing, and a cell's 18 sums stay in registers over all the windows.
//   spectra   (slab, channel, chunk, window, 2, CHUNK)
//   channels  (cell, 6): left and right.   rotations (cell, 4): cosine and sine at each side
//   targets   (cell, 2, 9): the row of `totals` and of `parts` that each entry adds to, or -1
//   totals, parts  (chunk, row, 2, CHUNK)
template <class F>
SG_FN void cross_spectra(Index item, Index, const float* spectra, int slabs, Index channel_count,
                         int chunks, int windows, Index cells, const int* channels,
                         const float* rotations, const int* targets, float sign, float* totals,
                         Index total_rows, float* parts, Index part_rows) {
    const Index bin = item % CHUNK, chunk = item / CHUNK / cells, cell = item / CHUNK % cells;
    const Index chunk_size = Index(windows) * 2 * CHUNK, channel_size = chunks * chunk_size;
    const float* first = spectra + chunk * chunk_size + bin;
    Index offsets[6];
    for (int at = 0; at < 6; ++at) offsets[at] = channels[6 * cell + at] * channel_size;
    // Sixteen registers hold one row of sums; a GPU thread or 32 registers hold all three.
    constexpr int rows = LaneTraits<F>::width % 16 > 1 ? 1 : 3;
    ComplexLanes<F> sums[3][3] = {};
    for (int row = 0; row < 3; row += rows)
        for (Index slab = 0; slab < slabs; ++slab)
            add_products<F, rows>(first + slab * channel_count * channel_size, offsets + row,
                                  offsets + 3, windows, sums + row);
    const float* turn = rotations + 4 * cell;
    for (int j = 0; j < 3; ++j) rotate(sums[1][j], sums[2][j], turn[0], turn[1]);
    for (int i = 0; i < 3; ++i) rotate(sums[i][1], sums[i][2], turn[2], turn[3]);
    for (int entry = 0; entry < 9; ++entry) {
        const int total = targets[18 * cell + entry], part = targets[18 * cell + 9 + entry];
        const ComplexLanes<F> sum = sums[entry / 3][entry % 3];
        if (total >= 0) add_to(totals + (chunk * total_rows + total) * 2 * CHUNK + bin, sum, sign);
        if (part >= 0) add_to(parts + (chunk * part_rows + part) * 2 * CHUNK + bin, sum, sign);
    }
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

SG_END
