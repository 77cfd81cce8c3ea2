#include "../products.hpp"
#include "entry.hpp"

extern "C" __global__ void cross_spectra(Index count, const float* spectra, int slabs,
                                         Index channel_count, int chunks, int windows, Index cells,
                                         const int* channels, const float* rotations,
                                         const int* targets, float sign, float* totals,
                                         Index total_rows, float* parts, Index part_rows) {
    const Index item = thread_item();
    if (item < count)
        sg::cross_spectra<float>(item, count, spectra, slabs, channel_count, chunks, windows, cells,
                                 channels, rotations, targets, sign, totals, total_rows, parts,
                                 part_rows);
}

extern "C" __global__ void unpack_sums(Index count, const float* sums, Index held_rows,
                                       Index first_row, Index rows, int first_chunk, int chunks,
                                       Index bins, Complex* spectra) {
    const Index item = thread_item();
    if (item < count)
        sg::unpack_sums<float>(item, count, sums, held_rows, first_row, rows, first_chunk, chunks,
                               bins, spectra);
}
