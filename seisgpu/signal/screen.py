"""Cuts out of a run the samples that are not ground motion."""

import itertools
from collections import Counter

import numpy as np

from seisgpu.signal.host import host
from seisgpu.signal.runs import Run

NOT_FINITE = "corrupt or NaN samples"
FAULTS = ("", NOT_FINITE, "constant or zero-filled", "clipped")
# A flat stretch this long is a fault even if the record slides into it without a jump.
_LONG_FLAT_S, _LONG_FLAT_SAMPLES = 10.0, 30


def sound_parts(run: Run, thorough: bool) -> tuple[list[Run], Counter[str]]:
    """The parts of a run that can be used, and the seconds lost to each fault.

    Unless `thorough`, only samples that are not finite count as faults.
    """
    size = len(run.samples)
    long_flat = max(_LONG_FLAT_SAMPLES, int(_LONG_FLAT_S * run.rate_hz)) if thorough else 0
    faults, found = np.zeros(size, np.uint8), np.zeros(1, np.int64)
    host().launch(
        "screen_samples",
        1,
        x=run.samples,
        size=size,
        long_flat=long_flat,
        faults=faults,
        totals=found,
    )
    lost_s: Counter[str] = Counter()
    if not found[0]:
        return [run], lost_s
    edges = [0, *(np.flatnonzero(faults[1:] != faults[:-1]) + 1).tolist(), size]
    parts = []
    for first, last in itertools.pairwise(edges):
        if faults[first]:
            lost_s[FAULTS[faults[first]]] += round((last - first) / run.rate_hz) or 1
        else:
            parts.append(run.part(first, last))
    return parts, lost_s
