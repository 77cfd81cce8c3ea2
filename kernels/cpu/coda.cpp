#include "../coda.hpp"
#include "entry.hpp"

SG_KERNELS(coda, SG_WITHIN_ITEM(fit_stretch), SG_WITHIN_ITEM(cut_coda_windows))
