"""What every pair shares in one band: its filter and axis of lags, and the axis of time."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from seisgpu.compute import constants
from seisgpu.data.records import DAY_S
from seisgpu.errors import InputError
from seisgpu.measure.velocity_change.settings import DvvSettings

_SAMPLES_PER_PERIOD = 6  # of the shortest: a cubic spline's slope is then good to 0.8%
_CODA_PERIODS, _DELAY_PERIODS, _LEAST_PERIODS = 20, 2, 2  # of the longest
_RINGING_PERIODS = 3
_FILTER_ORDER = 4
_SLOWEST_KM_S = ((3.0, 2.0), (0.5, 1.0), (0.0, 0.3))  # by the shortest period


@dataclass(frozen=True)
class Timeline:
    """Spans of sub-stacks are (first, past the last)."""

    starts: np.ndarray  # datetime64
    days: float
    reference: tuple[int, int]
    stacked: float  # sub-stacks in a moving stack
    # (2, sub-stack): those that lie in each one's moving stack by half or more, and wholly.
    touched: np.ndarray | None
    inside: np.ndarray | None

    @classmethod
    def of(cls, starts: np.ndarray, days: float, settings: DvvSettings) -> Self:
        reference = 0, len(starts)
        start_s, length_s = starts.astype("datetime64[s]").astype(np.int64), round(days * DAY_S)
        if span := settings.reference_span():
            first_s, last_s = np.array(span).astype(np.int64)
            reference = (
                int(np.searchsorted(start_s + length_s, first_s, "right")),
                int(np.searchsorted(start_s, last_s)),
            )
            if reference[0] >= reference[1]:
                raise InputError(
                    f"No sub-stack lies in --reference. They run from {starts[0]} to {starts[-1]}."
                )
        reach_s = settings.moving_days * DAY_S / 2
        if reach_s < length_s:
            return cls(starts, days, reference, 1, None, None)
        touched, inside = (
            np.stack([np.searchsorted(start_s, start_s - x), np.searchsorted(start_s, start_s + x)])
            for x in (reach_s + 0.5, reach_s - 0.5)
        )
        return cls(starts, days, reference, 2 * reach_s / length_s, touched, inside)

    @property
    def labels(self) -> np.ndarray:
        """Each sub-stack's middle day, or its start if it is shorter than a day."""
        if self.days < 1:
            return self.starts.astype("datetime64[s]").astype(str)
        return (self.starts.astype("datetime64[D]") + int(self.days - 1) // 2).astype(str)


@dataclass(frozen=True)
class CodaBand:
    """Traces are cut to `kept` lags a side, filtered, and resampled to `samples` at `delta_s`."""

    band_s: tuple[float, float]
    coda_s: np.ndarray  # (pair, 2); NaN where the lags end too soon
    settings: DvvSettings
    stored_delta_s: float
    kept: int
    fft_length: int
    samples: int
    max_clock_s: float

    @classmethod
    def of(
        cls,
        band_s: tuple[float, float],
        given_coda_s: tuple[float, float] | None,
        pairs: pd.DataFrame,
        lags_s: np.ndarray,
        settings: DvvSettings,
    ) -> Self:
        delta_s, longest_s = float(lags_s[-1]) / (len(lags_s) // 2), band_s[1]
        if band_s[0] < 2 * delta_s:
            raise InputError(
                f"The sub-stacks hold no period under {2 * delta_s:g} s. --band is in seconds, "
                "not in Hz: change it, or correlate at a higher --rate."
            )
        coda_s = _codas_s(band_s, given_coda_s, pairs, float(lags_s[-1]), settings)
        max_clock_s = longest_s if settings.max_clock_s is None else settings.max_clock_s
        max_clock_s = min(max_clock_s, float(lags_s[-1]) / 2) * (settings.lags == "both")
        step_s = band_s[0] / _SAMPLES_PER_PERIOD
        # Room for the padding of the last block and window, and for every trial.
        reach_s = np.nanmax(coda_s) + (constants("coda").CODA_BLOCK + 8) * step_s
        reach_s = reach_s * (1 + 1.2 * settings.max_dvv / 100) + max_clock_s
        half = math.ceil((reach_s + _RINGING_PERIODS * longest_s) / delta_s)
        fft_length = _quick_length(2 * half + 2)
        samples = _quick_length(math.ceil(fft_length * delta_s / step_s))
        kept = min(half, len(lags_s) // 2)
        return cls(band_s, coda_s, settings, delta_s, kept, fft_length, samples, max_clock_s)

    @property
    def delta_s(self) -> float:
        return self.fft_length * self.stored_delta_s / self.samples

    @property
    def max_stretch(self) -> float:
        return 1 / (1 - self.settings.max_dvv / 100) - 1

    @property
    def max_shift(self) -> int:
        return math.ceil(self.max_clock_s / self.delta_s)

    @cached_property
    def frequency_hz(self) -> np.ndarray:
        hz = np.fft.rfftfreq(self.fft_length, self.stored_delta_s)[:-1]
        return hz[hz < 2 / self.band_s[0]]

    @cached_property
    def response(self) -> np.ndarray:
        """A zero-phase Butterworth, which also centres zero lag and gives spline coefficients."""
        hz, (high_hz, low_hz) = self.frequency_hz, (1 / x for x in self.band_s)
        off_centre = (hz**2 - low_hz * high_hz) / (
            np.maximum(hz, 1e-3 * low_hz) * (high_hz - low_hz)
        )
        gain = (
            3
            / (2 + np.cos(2 * np.pi * hz * self.delta_s))
            / (1 + off_centre ** (2 * _FILTER_ORDER))
        )
        delay_s = self.samples // 2 * self.delta_s - self.kept * self.stored_delta_s
        return (gain * (gain > 1e-6) * np.exp(-2j * np.pi * hz * delay_s)).astype(np.complex64)

    def weights(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of each sample (pair, sample), and each side's first sample and length (pair, 2)."""
        first, last = (self.coda_s[rows] / self.delta_s).T
        t = np.arange(self.samples) - self.samples // 2
        inside = np.minimum(np.abs(t) - first[:, None], last[:, None] - np.abs(t))
        weights = np.sin(np.pi / 2 * np.clip(inside * self.delta_s / self.band_s[0], 0, 1)) ** 2
        weights *= {"both": 1, "positive": t > 0, "negative": t < 0}[self.settings.lags]
        block, inner = constants("coda").CODA_BLOCK, np.floor(first) + 1
        spans = np.stack([inner, block * np.ceil((last - inner) / block)], axis=1)
        return weights.astype(np.float32), spans.astype(np.int32)


def _quick_length(least: int) -> int:
    """The first of 8, 9, 10, 12 or 14 times a power of two that reaches `least`."""
    unit = max(8, 1 << (least - 1).bit_length() - 4)
    return unit * next(count for count in (8, 9, 10, 12, 14, 16) if count * unit >= least)


def _codas_s(
    band_s: tuple[float, float],
    given_s: tuple[float, float] | None,
    pairs: pd.DataFrame,
    max_lag_s: float,
    settings: DvvSettings,
) -> np.ndarray:
    longest_s = band_s[1]
    # A trace that is cut off rings in the filter, and a stretched one needs later lags.
    reach_s = np.minimum(max_lag_s, np.asarray(pairs.get("max_lag_s", np.inf), float))
    limit_s = np.broadcast_to(reach_s / (1 + settings.max_dvv / 100) - longest_s / 2, len(pairs))
    if given_s is not None:
        if given_s[1] - given_s[0] < _LEAST_PERIODS * longest_s:
            raise InputError(
                f"--coda must last {_LEAST_PERIODS} of the band's longest periods, "
                f"{_LEAST_PERIODS * longest_s:g} s. Widen it, or shorten --band."
            )
        if given_s[1] > max_lag_s:
            raise InputError(
                f"--coda ends at {given_s[1]:g} s, and the lags at {max_lag_s:g} s. Shorten it, "
                "or correlate with a longer --max-lag."
            )
        first_s, last_s = np.full(len(pairs), given_s[0]), given_s[1]
    else:
        km_s = settings.velocity_km_s or next(y for x, y in _SLOWEST_KM_S if band_s[0] >= x)
        first_s = pairs["distance_km"].to_numpy() / km_s + _DELAY_PERIODS * longest_s
        last_s = first_s + _CODA_PERIODS * longest_s
    coda_s = np.stack([first_s, np.minimum(last_s, limit_s)], axis=1)
    coda_s[~(np.diff(coda_s)[:, 0] >= 0.7 * _LEAST_PERIODS * longest_s)] = np.nan
    if np.isnan(coda_s).all():
        raise InputError(
            f"The lags end at {max_lag_s:g} s, before any pair's coda at periods up to "
            f"{longest_s:g} s. Give --coda, --velocity or a shorter --band, or correlate with a "
            "longer --max-lag."
        )
    return coda_s
