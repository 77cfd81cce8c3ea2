#include "../forward.hpp"
#include "entry.hpp"

extern "C" __global__ void rayleigh_curves(Index count, const float* models, int layer_count,
        int columns, int spherical, const float* frequencies, int periods, float* scratch, float* curves) {
    const Index item = thread_item();
    if (item < count)
        sg::rayleigh_curves<float>(item, count, models, layer_count, columns, spherical, frequencies, periods, scratch, curves);
}

extern "C" __global__ void love_curves(Index count, const float* models, int layer_count,
        int columns, int spherical, const float* frequencies, int periods, float* scratch, float* curves) {
    const Index item = thread_item();
    if (item < count)
        sg::love_curves<float>(item, count, models, layer_count, columns, spherical, frequencies, periods, scratch, curves);
}
