#include "../stacking.hpp"
#include "entry.hpp"

SG_KERNELS(stacking, SG_ACROSS_ITEMS(phase_coherence), SG_ACROSS_ITEMS(weigh_voices))
