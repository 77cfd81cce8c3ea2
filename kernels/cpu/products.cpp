#include "../products.hpp"
#include "entry.hpp"

SG_KERNELS(products, SG_ACROSS_ITEMS(cross_spectra), SG_ACROSS_ITEMS(unpack_sums))
