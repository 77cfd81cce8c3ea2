#include "../mixture.hpp"
#include "../posterior.hpp"
#include "entry.hpp"

SG_KERNELS(sampler, SG_ACROSS_ITEMS(sample_profiles), SG_ACROSS_ITEMS(sample_mixture))
