"""Whether samples are counts or ground motion already. Headers alone are often wrong about that."""

import math
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from seisgpu.io.archive.chunks import Chunk
from seisgpu.io.archive.timeline import CORRECTED, Ranked
from seisgpu.io.metadata.epochs import Epoch
from seisgpu.signal.response import Response

JUDGED_SAMPLES = 2048
COUNTS, DESPITE_HEADER, SMALL = "counts", "counts despite idep", "small"
# What SAC's idep says the samples are: nanometres per second to this order.
ORDER_OF_IDEP = {6: 0, 7: 1, 8: 2}
_MOTIONS = ("displacement", "velocity", "acceleration")
_SMALLEST_COUNTS = 0.01
_LEAST_GAIN_OF_COUNTS = 1e5  # under it the response may end in volts, which are small too


def unit_of(samples: np.ndarray, header: Mapping[str, Any] | None = None) -> str:
    """A verdict on some samples from the middle of a record, or nothing if they are flat."""
    header, samples = header or {}, samples[np.isfinite(samples)].astype(float)
    order = ORDER_OF_IDEP.get(header.get("idep", 0))
    if len(samples) < 8 or not np.ptp(samples):
        return ""
    if np.abs(samples).max() < _SMALLEST_COUNTS:
        return SMALL if order is None else f"{_MOTIONS[order]} in m"
    # Taking out a mean leaves the steps whole. Converters put the sensor's gain in `scale`.
    steps = np.diff(samples)
    is_whole = np.abs(steps - np.rint(steps)).max() < 0.02 and np.ptp(samples) >= 1
    is_whole &= np.ptp(samples) < 1 << 22  # from where every float32 is whole
    if order is None or is_whole or abs(header.get("scale", 1)) > _LEAST_GAIN_OF_COUNTS:
        return COUNTS if order is None else DESPITE_HEADER
    return f"{_MOTIONS[order]} in nm"


def middle_of(samples: Any) -> Any:
    first = max(len(samples) - JUDGED_SAMPLES, 0) // 2
    return samples[first : first + JUDGED_SAMPLES]


def corrected_spans(
    chunks: Sequence[Chunk], stated: list[Response]
) -> tuple[list[Ranked], list[str]]:
    """Epochs that keep a channel's `stated` responses off corrected records, and notes on them."""
    units = {chunk.unit for chunk in chunks}
    gives_counts = SMALL in units and all(
        abs(x.overall_gain) > _LEAST_GAIN_OF_COUNTS for x in stated
    )
    notes = []
    if DESPITE_HEADER in units:
        outcome = "the response is removed" if stated else "a response is needed for true motion"
        notes.append(
            f"its SAC header idep says ground motion, but its samples are counts, so {outcome}"
        )
    if not stated or units <= {"", COUNTS, DESPITE_HEADER, *[SMALL] * (not gives_counts)}:
        return [], notes
    judged = sorted((chunk.start_s, chunk.unit) for chunk in chunks if chunk.unit)
    changes = [next(group) for _, group in groupby(judged, key=lambda item: item[1])]
    starts_s = [-math.inf, *(start_s for start_s, _ in changes[1:]), math.inf]
    epochs = []
    for at, (_, unit) in enumerate(changes):
        if unit == SMALL and gives_counts:
            unit = "velocity in m"
            clue = "its samples are too small for counts and are taken as velocity"
        elif " in " in unit:
            clue = f"its header and its samples say {unit.partition(' ')[0]}"
        else:
            continue
        motion, _, length = unit.partition(" in ")
        flat = Response((), _MOTIONS.index(motion), 1e-9 if length == "nm" else 1.0, 1.0)
        epoch = Epoch("", "", start_s=starts_s[at], end_s=starts_s[at + 1], response=flat)
        epochs.append((CORRECTED, epoch))
        notes.append(f"{clue}, already corrected, so the response is not removed again")
    return epochs, notes
