#include "../synthetics.hpp"
#include "entry.hpp"

SG_KERNELS(synthetics, SG_ACROSS_ITEMS(conversion_spectra))
