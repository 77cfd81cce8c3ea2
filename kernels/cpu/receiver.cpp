#include "../deconvolution.hpp"
#include "../hk.hpp"
#include "entry.hpp"

SG_KERNELS(receiver, SG_WITHIN_ITEM(iterative_spikes), SG_WITHIN_ITEM(burg_lattice),
           SG_ACROSS_ITEMS(hk_sums))
