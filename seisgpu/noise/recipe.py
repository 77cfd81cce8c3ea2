"""Everything that decides the stacked numbers, and the array sizes that follow from it."""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from seisgpu.compute import constants
from seisgpu.compute.transforms import smooth_length
from seisgpu.data.correlations import COMPONENTS
from seisgpu.data.records import DAY_S

if TYPE_CHECKING:
    from seisgpu.noise.settings import CorrelateSettings

CHUNK: int = constants("spectra").CHUNK  # bins that stay together in packed spectra
_TAPER_SHARE = 0.05  # of a window, at each end
_SLAB_WINDOWS = 32
_SLAB_BYTES = 1 << 19  # of one channel
_BATCH_WINDOWS = 128
_BATCH_BYTES = 3 << 19  # of one channel


def _rise(x: np.ndarray) -> np.ndarray:
    return np.sin(np.pi / 2 * np.clip(x, 0, 1)) ** 2


def band_edges_hz(band_s: tuple[float, float], rate_hz: float) -> tuple[float, float]:
    """Where the response of a band reaches zero."""
    return 0.5 / band_s[1], min(1.2 / band_s[0], 0.48 * rate_hz)


def band_response(hz: np.ndarray, band_s: tuple[float, float], rate_hz: float) -> np.ndarray:
    """One inside the band, and a squared sine down to its edges."""
    low_hz, high_hz = band_edges_hz(band_s, rate_hz)
    rising = _rise((hz - low_hz) / (1 / band_s[1] - low_hz))
    return (rising * _rise((high_hz - hz) / (high_hz - 1 / band_s[0]))).astype(np.float32)


@dataclass(frozen=True)
class Recipe:
    """Fields are those of `CorrelateSettings`. Sums made with equal recipes can be added.

    A day's windows are held in equal *slabs*, padded with unused windows. A *batch* of slabs is
    summed at a time. Neither size depends on memory or threads, so no digit does.
    """

    components: str
    response: bool
    rate_hz: float
    band_s: tuple[float, float]
    window_s: float
    overlap: float
    max_gap_s: float
    max_lag_s: float
    normalise: str
    normalise_band_s: tuple[float, float] | None
    normalise_window_s: float
    normalise_floor: float
    whiten: bool
    whiten_width_hz: float
    substacks: bool
    substack_days: int
    substack_components: tuple[str, ...]

    @classmethod
    def of(cls, complete: "CorrelateSettings") -> "Recipe":
        return cls(**{field.name: getattr(complete, field.name) for field in fields(cls)})

    @property
    def products(self) -> tuple[str, ...]:
        return COMPONENTS if self.components == "ZNE" else ("ZZ",)

    @property
    def substacked(self) -> tuple[str, ...]:
        return self.substack_components if self.substacks else ()

    @property
    def day_samples(self) -> int:
        return math.floor(DAY_S * self.rate_hz + 1e-6)

    @property
    def window_samples(self) -> int:
        return min(round(self.window_s * self.rate_hz), self.day_samples)

    @property
    def max_lag_samples(self) -> int:
        return round(self.max_lag_s * self.rate_hz)

    @property
    def lags(self) -> int:
        return 2 * self.max_lag_samples + 1

    @cached_property
    def fft_length(self) -> int:
        """Room for every lag and for the ringing of the filters, so that nothing wraps around."""
        period = self.band_s[1] * self.rate_hz
        # A window's tapered ends hold so little that they count as some of that room.
        ringing = math.ceil(max(2 * period, 6 * period - 2 * _TAPER_SHARE * self.window_samples))
        return smooth_length(self.window_samples + self.max_lag_samples + ringing, 2 * CHUNK)

    @cached_property
    def bins(self) -> range:
        """The whole chunks of a window's spectrum that hold the band."""
        chunks_per_hz = self.fft_length / self.rate_hz / CHUNK
        low, high = (hz * chunks_per_hz for hz in band_edges_hz(self.band_s, self.rate_hz))
        return range(CHUNK * math.floor(low), CHUNK * math.ceil(high))

    @property
    def chunks(self) -> int:
        return len(self.bins) // CHUNK

    @property
    def spectrum_bytes(self) -> int:
        return 8 * len(self.bins)

    @property
    def step_samples(self) -> int:
        return max(1, round(self.window_samples * (1 - self.overlap)))

    @property
    def day_windows(self) -> int:
        return (self.day_samples - self.window_samples) // self.step_samples + 1

    @cached_property
    def day_slabs(self) -> int:
        most = min(_SLAB_WINDOWS, max(1, _SLAB_BYTES // self.spectrum_bytes))
        return -(-self.day_windows // most)

    @cached_property
    def slab_shape(self) -> tuple[int, int, int, int]:
        """Of one channel: (chunk, window, real or imaginary, bin)."""
        return self.chunks, -(-self.day_windows // self.day_slabs), 2, CHUNK

    @property
    def slab_windows(self) -> int:
        return self.slab_shape[1]

    @property
    def slab_bytes(self) -> int:
        return self.slab_windows * self.spectrum_bytes

    @property
    def batch_slabs(self) -> int:
        most = min(_BATCH_WINDOWS // self.slab_windows, _BATCH_BYTES // self.slab_bytes)
        return max(1, min(most, self.substack_days * self.day_slabs) if self.substacks else most)

    def window_starts(self) -> np.ndarray:
        """The first sample of each window, (slab, window). Padding repeats the last window."""
        windows = np.arange(self.day_slabs * self.slab_windows).reshape(self.day_slabs, -1)
        return (np.minimum(windows, self.day_windows - 1) * self.step_samples).astype(np.int32)

    def window_taper(self) -> np.ndarray:
        centres = np.arange(self.window_samples) + 0.5
        from_end = np.minimum(centres, centres[::-1])
        return _rise(from_end / (_TAPER_SHARE * self.window_samples)).astype(np.float32)

    def kept_response(self) -> np.ndarray:
        """The band's response at `bins`."""
        hz = np.asarray(self.bins) * (self.rate_hz / self.fft_length)
        return band_response(hz, self.band_s, self.rate_hz)
