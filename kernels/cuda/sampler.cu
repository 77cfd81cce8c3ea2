#include "../mixture.hpp"
#include "../posterior.hpp"
#include "entry.hpp"

extern "C" __global__ void sample_profiles(Index count, SG_POPULATION_PARAMETERS,
                                           SG_POSTERIOR_PARAMETERS) {
    const Index item = warp_item();
    if (item < count)
        sg::sample_profiles<float>(item, count, SG_POPULATION_ARGUMENTS, SG_POSTERIOR_ARGUMENTS);
}

extern "C" __global__ void sample_mixture(Index count, SG_POPULATION_PARAMETERS, const float* table,
                                          int components, float* scratch, int shared_floats) {
    const Index item = warp_item();
    if (item < count)
        sg::sample_mixture<float>(item, count, SG_POPULATION_ARGUMENTS, table, components, scratch,
                                  shared_floats);
}
