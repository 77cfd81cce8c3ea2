#include "../forward.hpp"
#include "entry.hpp"

extern "C" __global__ void rayleigh_curves(Index count, SG_CURVE_PARAMETERS) {
    const Index item = thread_item();
    if (item < count) sg::rayleigh_curves<float>(item, count, SG_CURVE_ARGUMENTS);
}

extern "C" __global__ void love_curves(Index count, SG_CURVE_PARAMETERS) {
    const Index item = thread_item();
    if (item < count) sg::love_curves<float>(item, count, SG_CURVE_ARGUMENTS);
}

extern "C" __global__ void precise_rayleigh_curves(Index count, SG_CURVE_PARAMETERS) {
    const Index item = thread_item();
    if (item < count) sg::precise_rayleigh_curves<float>(item, count, SG_CURVE_ARGUMENTS);
}
