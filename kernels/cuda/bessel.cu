#include "../bessel.hpp"
#include "entry.hpp"

extern "C" __global__ void bessel_shapes(Index count, const float* wavenumber,
                                         const float* distance, int rings, int shape, float* value,
                                         float* slope) {
    const Index item = thread_item();
    if (item < count)
        sg::bessel_shapes<float>(item, count, wavenumber, distance, rings, shape, value, slope);
}

extern "C" __global__ void sum_rings(Index count, const float* spectra, int frequencies,
                                     const int* order, const int* starts, const float* shares,
                                     const int* groups, float* sums, float* power) {
    const Index item = thread_item();
    if (item < count)
        sg::sum_rings<float>(item, count, spectra, frequencies, order, starts, shares, groups, sums,
                             power);
}
