#include "../forward.hpp"
#include "entry.hpp"

extern "C" __global__ void scale_values(Index count, const float* x, float* y, float by) {
    const Index item = thread_item();
    if (item < count) sg::scale_values<float>(item, count, x, y, by);
}
