#include "../ccp.hpp"
#include "entry.hpp"

SG_KERNELS(ccp, SG_WITHIN_ITEM(ccp_migrate), SG_ACROSS_ITEMS(ccp_stack), SG_WITHIN_ITEM(ccp_peaks))
