#include "../fourier.hpp"
#include "entry.hpp"

extern "C" __global__ void rfft_rows(Index count, const float* x, Index stride, int length,
                                     int size, Index radices, const Complex* roots,
                                     const int* order, int bins, float* scratch, float* spectra) {
    const Index item = thread_item();
    if (item < count)
        sg::rfft_rows<float>(item, count, x, stride, length, size, radices, roots, order, bins,
                             scratch, spectra);
}

extern "C" __global__ void irfft_rows(Index count, const float* spectra, int bins, int size,
                                      Index radices, const Complex* roots, const int* order,
                                      const float* scales, int first, int length, float* scratch,
                                      float* x) {
    const Index item = thread_item();
    if (item < count)
        sg::irfft_rows<float>(item, count, spectra, bins, size, radices, roots, order, scales,
                              first, length, scratch, x);
}

extern "C" __global__ void filter_rows(Index count, const float* x, Index samples,
                                       int padded_blocks, int margin, int size, Index radices,
                                       const Complex* roots, const int* order,
                                       const Complex* filters, const int* filter_of_row,
                                       const float* scales, int new_margin, int new_size,
                                       Index new_radices, const Complex* new_roots,
                                       const int* new_order, Index new_samples, float* scratch,
                                       float* filtered) {
    const Index item = thread_item();
    if (item < count)
        sg::filter_rows<float>(item, count, x, samples, padded_blocks, margin, size, radices, roots,
                               order, filters, filter_of_row, scales, new_margin, new_size,
                               new_radices, new_roots, new_order, new_samples, scratch, filtered);
}
