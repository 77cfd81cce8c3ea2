#include "../given.hpp"
#include "entry.hpp"

extern "C" __global__ void sample_given(Index count, SG_POPULATION_PARAMETERS, const float* rises,
                                        float* proposals, float* scratch, int shared_floats) {
    const Index item = warp_item();
    if (item < count)
        sg::sample_given<float>(item, count, SG_POPULATION_ARGUMENTS, rises, proposals, scratch,
                                shared_floats);
}
