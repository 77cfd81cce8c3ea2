#include "../ftan.hpp"
#include "entry.hpp"

extern "C" __global__ void filter_band(Index count, const float* spectra, int bins,
                                       const float* alpha, int filters, int filter, float centre,
                                       int first, int last, int length, Complex* band) {
    const Index item = thread_item();
    if (item < count)
        sg::filter_band<float>(item, count, spectra, bins, alpha, filters, filter, centre, first,
                               last, length, band);
}

extern "C" __global__ void ridge_candidates(Index count, const Complex* signal, int length,
                                            const int* edges, float* found) {
    const Index item = thread_item();
    if (item < count) sg::ridge_candidates<float>(item, count, signal, length, edges, found);
}

extern "C" __global__ void band_moments(Index count, const float* spectra, const float* advance,
                                        int bins, const float* centres, int filters,
                                        const float* alpha, const float* turns_per_bin,
                                        Complex* moments) {
    const Index item = thread_item();
    if (item < count)
        sg::band_moments<float>(item, count, spectra, advance, bins, centres, filters, alpha,
                                turns_per_bin, moments);
}
