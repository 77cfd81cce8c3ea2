"""The batched kernels of the commands, on plain arrays whose last axis is time.

A function takes NumPy or CuPy arrays, computes where they are, in single precision, and returns the
same kind. Traces may have any length, rate and units. The input is never changed.
"""

from seisgpu.arrays.correlation import correlate
from seisgpu.arrays.sampling import Samples, sample
from seisgpu.arrays.traces import deconvolve, normalise, stack, whiten

__all__ = ["Samples", "correlate", "deconvolve", "normalise", "sample", "stack", "whiten"]
