#include "../forward.hpp"
#include "entry.hpp"

SG_KERNELS(forward, SG_ACROSS_ITEMS(rayleigh_curves), SG_ACROSS_ITEMS(love_curves),
           SG_WITHIN_ITEM(precise_rayleigh_curves))
