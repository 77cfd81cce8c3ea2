#include "../forward.hpp"
#include "entry.hpp"

SG_KERNELS(forward, SG_ACROSS_ITEMS(scale_values))
