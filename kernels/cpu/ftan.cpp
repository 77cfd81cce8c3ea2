#include "../ftan.hpp"
#include "entry.hpp"

SG_KERNELS(ftan, SG_WITHIN_ITEM(filter_band), SG_WITHIN_ITEM(ridge_candidates),
           SG_WITHIN_ITEM(band_moments))
