#include "../spectra.hpp"
#include "entry.hpp"

extern "C" __global__ void cut_blocks(Index count, const float* x, Index samples, Index blocks,
                                      Index size, Index margin, float* cut) {
    const Index item = thread_item();
    if (item < count) sg::cut_blocks<float>(item, count, x, samples, blocks, size, margin, cut);
}

extern "C" __global__ void turn_and_mask(Index count, const float* turns,
                                         const unsigned char* valid, int components, Index samples,
                                         float* x) {
    const Index item = thread_item();
    if (item < count) sg::turn_and_mask<float>(item, count, turns, valid, components, samples, x);
}

extern "C" __global__ void sum_cells(Index count, const float* x, Index samples, Index cells,
                                     int cell_length, float* sums, float* filled) {
    const Index item = thread_item();
    if (item < count)
        sg::sum_cells<float>(item, count, x, samples, cells, cell_length, sums, filled);
}

extern "C" __global__ void running_level(Index count, const float* sums, const float* filled,
                                         int components, Index cells, float span, float* level) {
    const Index item = thread_item();
    if (item < count)
        sg::running_level<float>(item, count, sums, filled, components, cells, span, level);
}

extern "C" __global__ void gain_of_level(Index count, const float* level, int cells, int cell_bits,
                                         float* gain) {
    const Index item = thread_item();
    if (item < count) sg::gain_of_level<float>(item, count, level, cells, cell_bits, gain);
}

extern "C" __global__ void cut_windows(Index count, const float* x, Index samples,
                                       const float* gain, Index gains, const int* starts,
                                       const float* used, const float* taper, int components,
                                       int windows, Index length, Index padded, float* cut) {
    const Index item = thread_item();
    if (item < count)
        sg::cut_windows<float>(item, count, x, samples, gain, gains, starts, used, taper,
                               components, windows, length, padded, cut);
}

extern "C" __global__ void mean_amplitude(Index count, const Complex* spectra, const float* used,
                                          int components, int windows, Index bins, Index first_bin,
                                          Index width, float* amplitude) {
    const Index item = thread_item();
    if (item < count)
        sg::mean_amplitude<float>(item, count, spectra, used, components, windows, bins, first_bin,
                                  width, amplitude);
}

extern "C" __global__ void pack_spectra(Index count, const Complex* spectra, const float* amplitude,
                                        const float* response, int components, int windows,
                                        Index bins, Index first_bin, Index kept, int reach,
                                        int margin, float* packed, float* is_unsound) {
    const Index item = thread_item();
    if (item < count)
        sg::pack_spectra<float>(item, count, spectra, amplitude, response, components, windows,
                                bins, first_bin, kept, reach, margin, packed, is_unsound);
}
