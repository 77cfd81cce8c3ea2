#include "../bessel.hpp"
#include "entry.hpp"

SG_KERNELS(bessel, SG_ACROSS_ITEMS(bessel_shapes), SG_ACROSS_ITEMS(sum_rings))
