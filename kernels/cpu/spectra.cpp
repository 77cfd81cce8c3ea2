#include "../spectra.hpp"
#include "entry.hpp"

SG_KERNELS(spectra, SG_ACROSS_ITEMS(cut_blocks), SG_ACROSS_ITEMS(turn_and_mask),
           SG_ACROSS_ITEMS(sum_cells), SG_ACROSS_ITEMS(running_level),
           SG_ACROSS_ITEMS(gain_of_level), SG_ACROSS_ITEMS(cut_windows),
           SG_ACROSS_ITEMS(mean_amplitude), SG_ACROSS_ITEMS(pack_spectra))
