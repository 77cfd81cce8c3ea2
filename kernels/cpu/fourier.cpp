#include "../fourier.hpp"
#include "entry.hpp"

SG_KERNELS(fourier, SG_ACROSS_ITEMS(rfft_rows), SG_ACROSS_ITEMS(irfft_rows),
           SG_ACROSS_ITEMS(filter_rows))
