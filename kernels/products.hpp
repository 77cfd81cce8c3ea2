// The Hermitian product of spectra at each frequency.
#pragma once
#include "spectra.hpp"

SG_BEGIN

constexpr int STRIP = 6;  // cells in a row that share their left side, as in noise/products.py

// Adds conj(left) right over a slab's windows, for three channels on each side: its real part, its
// imaginary part or both. A cache line of each window is fetched from `wanted_next` meanwhile.
template <class F, bool REAL, bool IMAGINARY>
SG_FN void add_products(const float* slab, const Index* left, const Index* right, Index wanted_next,
                        int windows, ComplexLanes<F> (*sums)[3]) {
    F re[3][3] = {}, im[3][3] = {};
    for (int window = 0; window < windows; ++window, slab += 2 * CHUNK) {
        if (REAL) prefetch(slab + wanted_next);
        // As many of the left side's two parts as the registers hold beside the sums.
        constexpr int held = REAL && IMAGINARY ? 2 : 1;
        for (int first = 0; first < 2; first += held) {
            F a[held][3];
            for (int at = 0; at < held; ++at)
                for (int i = 0; i < 3; ++i)
                    a[at][i] = load<F>(slab + left[i] + (first + at) * CHUNK);
            for (int j = 0; j < 3; ++j)
                for (int part = first; part < first + held; ++part) {
                    const F same = load<F>(slab + right[j] + part * CHUNK);
                    const F other = load<F>(slab + right[j] + (1 - part) * CHUNK);
                    for (int i = 0; i < 3; ++i) {
                        const F factor = a[part - first][i];
                        if (REAL) re[i][j] += factor * same;
                        if (IMAGINARY) im[i][j] += (part ? -factor : factor) * other;
                    }
                }
        }
    }
    for (int i = 0; i < 3; ++i)
        for (int j = 0; j < 3; ++j) {
            if (REAL) sums[i][j].re += re[i][j];
            if (IMAGINARY) sums[i][j].im += im[i][j];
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

template <class F>
SG_FN void turn_and_add(ComplexLanes<F> (*z)[3], const float* turn, const int* targets, float sign,
                        float* totals, float* parts) {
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

    ComplexLanes<F> sums[strip][vectors][3][3] = {};
    for (Index slab = 0; slab < slabs; ++slab)
        for (int across = 0; across < live; ++across) {
            const Index cell = first + across;
            Index left[3], right[3];
            for (int at = 0; at < 3; ++at) {
                left[at] = channels[6 * cell + at] * channel_size;
                right[at] = channels[6 * cell + 3 + at] * channel_size;
            }
            // Each cell of the strip fetches a sixth of the next strip's left side, and its sums.
            const Index next = 6 * lesser(first + strip, cells - 1) + across % 3;
            const Index wanted_next = channels[next] * channel_size + across / 3 % 2 * CHUNK;
            for (int entry = int(slab); width > 1 && entry < 18; entry += slabs)
                if (const Index row = targets[18 * cell + entry]; row >= 0) {
                    const float* sum = (entry < 9 ? totals : parts) + row * 2 * CHUNK;
                    prefetch(sum), prefetch(sum + CHUNK);
                }
            for (int at = 0; at < vectors; ++at) {
                const float* from = spectra + slab * channel_count * channel_size +
                                    chunk * chunk_size + bin + at * width;
                // Sixteen registers hold nine sums; a GPU thread or 32 registers hold all 18.
                add_products<F, true, vectors == 1>(from, left, right, wanted_next, windows,
                                                    sums[across][at]);
                if (vectors > 1)
                    add_products<F, false, true>(from, left, right, 0, windows, sums[across][at]);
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
