#include "../coda.hpp"
#include "entry.hpp"

extern "C" __global__ void fit_stretch(Index count, const float* currents, const float* references,
                                       const float* weights, const int* spans, int substacks,
                                       int samples, float max_stretch, int max_shift, float* fits) {
    const Index item = warp_item();
    if (item < count)
        sg::fit_stretch<float>(item, count, currents, references, weights, spans, substacks,
                               samples, max_stretch, max_shift, fits);
}

extern "C" __global__ void cut_coda_windows(Index count, const float* traces, const float* fits,
                                            const int* starts, const float* taper, int substacks,
                                            int samples, int windows, int width, float* cuts) {
    const Index item = warp_item();
    if (item < count)
        sg::cut_coda_windows<float>(item, count, traces, fits, starts, taper, substacks, samples,
                                    windows, width, cuts);
}
