"""Which of a station's receiver functions a later stage takes."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.progress import log
from seisgpu.receiver.settings import TraceSelection

UNSOUND = "samples or slowness are not numbers"
REJECTED = "on the list of rejects"
OTHER_AZIMUTH, OTHER_GAUSS = "outside --back-azimuth", "of another Gaussian"

_SAME_EVENT_S = 60.0  # a time cut to the minute, or another agency's, still names its event


def names_of(station: str) -> tuple[str, str]:
    """What a user's table may call a station, in capitals: NET.STA, or else STA."""
    return station.upper(), station.upper().rpartition(".")[2]


def within_azimuths(azimuth_deg: np.ndarray, ranges_deg: tuple[float, ...]) -> np.ndarray:
    """Each range is a pair, and runs clockwise: 300,30 holds north. With none, all are within."""
    inside = np.full(len(azimuth_deg), not ranges_deg)
    for first, last in np.reshape(ranges_deg, (-1, 2)):
        inside |= (azimuth_deg - first) % 360 <= ((last - first) % 360 or 360 * (first != last))
    return inside


@dataclass
class RejectedTraces:
    """A standing list. A row names the traces that have its `station`, `time_s` and `file`.

    A cell that is empty, or NaN, fits every trace.
    """

    rows: pd.DataFrame
    _used: set[int] = field(default_factory=set)

    def named(self, traces: ReceiverFunctions) -> np.ndarray:
        table = traces.table.reindex(columns=["time_s", "file"])
        is_named = np.zeros(len(traces), bool)
        rows = self.rows[self.rows["station"].isin(["", *names_of(traces.station)])]
        for index, time_s, file in zip(rows.index, rows["time_s"], rows["file"], strict=True):
            fits = np.isnan(time_s) | (
                np.abs(table["time_s"].to_numpy(float) - time_s) <= _SAME_EVENT_S
            )
            fits &= (not file) | (table["file"] == file).to_numpy()
            is_named |= fits
            if fits.any():
                self._used.add(index)
        return is_named

    def warn_of_unused(self) -> None:
        if unused := sorted(set(self.rows.index) - self._used):
            log.warning(
                "%d row(s) of --reject, such as row %d, name none of the traces that were read.",
                *(len(unused), unused[0] + 1),
            )


def chosen_traces(
    traces: ReceiverFunctions, settings: TraceSelection, rejects: RejectedTraces | None
) -> tuple[ReceiverFunctions, Counter[str]]:
    """The traces to use, and every trace's fate.

    They have one Gaussian, since the same events often come filtered in several ways.
    """
    failures = {
        REJECTED: rejects.named(traces) if rejects else np.zeros(len(traces), bool),
        UNSOUND: ~np.isfinite(traces.radial.sum(axis=1) + traces.slowness_s_km),
        OTHER_AZIMUTH: ~within_azimuths(traces.back_azimuth_deg, settings.back_azimuth_deg),
    }
    is_left = ~np.any(list(failures.values()), axis=0)
    values, counts = np.unique(traces.gauss[is_left], return_counts=True)
    wanted = settings.gauss or values[2 * counts >= counts.max(initial=0)].max(initial=0)
    failures[OTHER_GAUSS] = ~np.isclose(traces.gauss, wanted, rtol=0.02)
    status = np.select(list(failures.values()), list(failures), "ok")
    is_kept = status == "ok"
    traces = traces if is_kept.all() else traces.take(is_kept)
    if len(traces) and settings.max_gauss and wanted > settings.max_gauss:
        traces = _low_passed(traces, wanted, settings.max_gauss)
    return traces, Counter(status.tolist())


def _low_passed(traces: ReceiverFunctions, given: float, gauss: float) -> ReceiverFunctions:
    from scipy.ndimage import gaussian_filter1d

    width = np.sqrt(0.5 / gauss**2 - 0.5 / given**2) / traces.delta_s
    radial = gaussian_filter1d(traces.radial, width, axis=1, mode="constant")
    return replace(traces, radial=radial, transverse=None, table=traces.table.assign(gauss=gauss))
