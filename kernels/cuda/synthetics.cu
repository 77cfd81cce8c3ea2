#include "../synthetics.hpp"
#include "entry.hpp"

extern "C" __global__ void conversion_spectra(Index count, const float* models, int layer_count,
                                              int columns, const float* slowness,
                                              const float* sines, int is_s, int frequencies,
                                              float step, float damping, float* scratch,
                                              Complex* spectra) {
    const Index item = thread_item();
    if (item < count)
        sg::conversion_spectra<float>(item, count, models, layer_count, columns, slowness, sines,
                                      is_s, frequencies, step, damping, scratch, spectra);
}
