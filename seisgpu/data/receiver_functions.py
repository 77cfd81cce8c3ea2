"""One station's receiver functions in memory."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

# From PKP to regional P, and S beyond 55°. At a greater one P would not travel in the mantle's lid.
SLOWNESS_RANGE_S_KM = (0.01, 0.125)


@dataclass(frozen=True)
class ReceiverFunctions:
    """Traces on one time axis, with the direct wave at zero and the Moho's conversion positive.

    `radial` is R/Z, or Q/L if `is_q`. For `phase` S it is Z/R or L/Q, reversed in time and in sign.
    The Gaussian exp(−ω²/4a²) has unit area, so a spike of size A peaks at A a/√π, in 1/s.
    `table` has a row for each trace, with at least `slowness_s_km`, `back_azimuth_deg` (NaN if
    unknown), `gauss` and `status`; and for L and Q, if it is known, `incidence_deg`.
    """

    station: str
    lat: float  # NaN if unknown, like the next two
    lon: float
    elevation_m: float
    start_s: float
    delta_s: float
    radial: np.ndarray  # float32 (trace, sample)
    table: pd.DataFrame
    transverse: np.ndarray | None = None
    calibrated: bool = True  # False if another program's amplitude scale is not known
    is_q: bool = False  # rotated to the ray, which takes the direct wave off the trace
    phase: str = "P"  # the incident wave: P or S

    def __repr__(self) -> str:
        kept = int((self.table["status"] == "ok").sum())
        return (
            f"<ReceiverFunctions: {self.phase} at {self.station}; {kept} of {len(self)} traces "
            f"kept; from {self.start_s:g} s, {self.radial.shape[1]} samples at "
            f"{1 / self.delta_s:g} Hz>"
        )

    def __len__(self) -> int:
        return len(self.radial)

    @property
    def time_s(self) -> np.ndarray:
        return self.start_s + self.delta_s * np.arange(self.radial.shape[1])

    @property
    def slowness_s_km(self) -> np.ndarray:
        return self.table["slowness_s_km"].to_numpy(float)

    @property
    def back_azimuth_deg(self) -> np.ndarray:
        return self.table["back_azimuth_deg"].to_numpy(float)

    @property
    def gauss(self) -> np.ndarray:
        return self.table["gauss"].to_numpy(float)

    @property
    def incidence_deg(self) -> np.ndarray:
        """L's angle from the vertical: zero for Z and R, and NaN if it is not known."""
        if "incidence_deg" in self.table:
            return self.table["incidence_deg"].to_numpy(float)
        return np.full(len(self), np.nan if self.is_q else 0.0)

    def take(self, rows: np.ndarray) -> Self:
        """The traces that a mask or an array of indices picks."""
        return replace(
            self,
            radial=self.radial[rows],
            transverse=None if self.transverse is None else self.transverse[rows],
            table=self.table.iloc[rows].reset_index(drop=True),
        )

    def accepted(self) -> Self:
        is_ok = (self.table["status"] == "ok").to_numpy()
        return self if is_ok.all() else self.take(is_ok)


def pulse_gauss(traces: np.ndarray, time_s: np.ndarray) -> float:
    """The `a` of the Gaussian that rises as fast as the first large pulse of the traces' mean."""
    early = (time_s > -5) & (time_s < 8)
    mean, time_s = traces[:, early].mean(axis=0), time_s[early]
    peak = int(np.argmax(mean >= 0.5 * mean.max()))
    while peak + 1 < len(mean) and mean[peak + 1] > mean[peak]:
        peak += 1
    low = np.flatnonzero(mean[:peak] < mean[peak] / 2)
    if mean[peak] <= 0 or not len(low):
        return np.nan
    flank = slice(low[-1], low[-1] + 2)
    half_s = np.interp(mean[peak] / 2, mean[flank], time_s[flank])
    summit_s = time_s[peak]
    if peak + 1 < len(mean):
        before, at, after = mean[peak - 1 : peak + 2]
        summit_s += (time_s[1] - time_s[0]) * (before - after) / (2 * (before - 2 * at + after))
    return float(np.sqrt(np.log(2)) / (summit_s - half_s))
