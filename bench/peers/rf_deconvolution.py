"""The rf package's iterative deconvolution."""

import numpy as np
from rf.deconvolve import deconv_iterative


def deconvolve(records, rate_hz, gauss, shift_s, spikes, least_gain):
    """`records` is (event, source and response, sample). rf's Gaussian is in Hz."""
    options = {"tshift": shift_s, "gauss": gauss / (np.pi * np.sqrt(2)), "normalize": None}
    options |= {"itmax": spikes, "minderr": 100 * least_gain}
    return np.array(
        [
            deconv_iterative([response], source, rate_hz, **options)[0][0]
            for source, response in records
        ]
    )
