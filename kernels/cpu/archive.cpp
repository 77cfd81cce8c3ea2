#include "../resample.hpp"
#include "../screen.hpp"
#include "../steim.hpp"
#include "entry.hpp"

SG_KERNELS(archive, SG_WITHIN_ITEM(scan_miniseed), SG_WITHIN_ITEM(join_records),
           SG_WITHIN_ITEM(decode_miniseed), SG_WITHIN_ITEM(screen_samples),
           SG_WITHIN_ITEM(decimate_samples), SG_WITHIN_ITEM(interpolate_samples))
