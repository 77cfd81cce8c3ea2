#include "../given.hpp"
#include "entry.hpp"

SG_KERNELS(given, SG_ACROSS_ITEMS(sample_given))
