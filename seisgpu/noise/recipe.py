"""Everything that decides the stacked numbers, and the array sizes that follow from it."""

import json
import math
from dataclasses import asdict, dataclass, fields
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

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
_LEAST_CELLS = 8  # a running mean spans between this many cells of samples and twice as many
_DAY_PIECES = 48  # a station's stretch of a day is whole ones, so that many stretches are alike
_RINGING_PERIODS = 16

# What a store means by lacking a setting: it was made before the setting was. Every setting that
# is added to `Recipe` needs a line here, or older stores would be made anew.
IMPLIED_BY_OLDER_STORES: dict[str, Any] = {"self": False, "substack_hours": None}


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


def cell_samples(span_samples: float) -> int:
    """The length of the cells in which a running mean over this span is taken."""
    return 1 << max(0, math.floor(math.log2(max(1.0, span_samples) / _LEAST_CELLS)))


@dataclass(frozen=True)
class Recipe:
    """Fields are those of `CorrelateSettings`. Sums made with equal recipes can be added.

    A day's windows are held in equal *slabs*, padded with unused windows. A *batch* of slabs is
    summed at a time. Neither size depends on memory or threads.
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
    substack_hours: float | None
    self: bool

    @classmethod
    def of(cls, complete: "CorrelateSettings") -> "Recipe":
        return cls(**{field.name: getattr(complete, field.name) for field in fields(cls)})

    def __getstate__(self) -> dict[str, Any]:
        """Without the cached tables, as every task carries its recipe."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def text(self) -> str:
        """As stores hold it. What older ones imply is left out, so that theirs is the same."""
        implied = IMPLIED_BY_OLDER_STORES.items()
        stated = {name: x for name, x in asdict(self).items() if (name, x) not in implied}
        return json.dumps(stated, sort_keys=True)

    @property
    def least_stations(self) -> int:
        """That a day must have to be of use."""
        return 1 if self.self else 2

    @property
    def sets(self) -> int:
        """Of a station's spectra: for its pairs with others and, if they differ, with itself."""
        return 1 + (self.self and self.whiten)

    @property
    def window_copies(self) -> int:
        """Phase correlation takes each window's cosine and sine."""
        return 1 + (self.normalise == "phase")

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
    def sum_bytes(self) -> int:
        """Of one pair: its totals, and its sub-stacks in progress."""
        return (len(self.products) + len(self.substacked)) * self.spectrum_bytes

    @cached_property
    def whitening_reach(self) -> int:
        """The bins to each side that the amplitude is smoothed over."""
        width_bins = self.whiten * self.whiten_width_hz * self.fft_length / self.rate_hz
        return min(round(width_bins / 2), self.fft_length // 2)

    @property
    def step_samples(self) -> int:
        return max(1, round(self.window_samples * (1 - self.overlap)))

    @property
    def day_windows(self) -> int:
        return (self.day_samples - self.window_samples) // self.step_samples + 1

    @property
    def part_s(self) -> int:
        """A day is one part, unless sub-stacks are shorter."""
        return round(3600 * self.substack_hours) if self.substack_hours else DAY_S

    @cached_property
    def window_starts(self) -> np.ndarray:
        """The first sample of each window, (slab, window), and -1 for the padding.

        A window belongs to the part of the day in which it starts.
        """
        starts = np.arange(self.day_windows) * self.step_samples
        part = np.floor(starts / (self.part_s * self.rate_hz) + 1e-9).astype(int)
        place = np.arange(len(part)) - np.searchsorted(part, part)
        most = min(_SLAB_WINDOWS, max(1, _SLAB_BYTES // self.spectrum_bytes))
        slabs = int(place.max()) // most + 1
        width = int(place.max()) // slabs + 1
        table = np.full((DAY_S // self.part_s, slabs * width), -1)
        table[part, place] = starts
        return table.reshape(-1, width)

    @property
    def day_slabs(self) -> int:
        return len(self.window_starts)

    @cached_property
    def part_slabs(self) -> int:
        return self.day_slabs * self.part_s // DAY_S

    @property
    def slab_windows(self) -> int:
        return self.window_starts.shape[1]

    @cached_property
    def slab_shape(self) -> tuple[int, int, int, int]:
        """Of one channel: (chunk, window, real or imaginary, bin)."""
        return self.chunks, self.window_copies * self.slab_windows, 2, CHUNK

    @property
    def slab_bytes(self) -> int:
        return self.slab_shape[1] * self.spectrum_bytes

    @property
    def station_slab_bytes(self) -> int:
        return self.sets * len(self.components) * self.slab_bytes

    @cached_property
    def batch_slabs(self) -> int:
        most = min(_BATCH_WINDOWS // self.slab_shape[1], _BATCH_BYTES // self.slab_bytes)
        return max(1, min(most, self.substack_days * self.part_slabs) if self.substacks else most)

    @property
    def batch_days(self) -> int:
        return max(1, self.batch_slabs // self.day_slabs)

    def slabs_within(self, first_s: float, last_s: float) -> range:
        """Those with a window that reaches into these seconds of the day."""
        starts_s = self.window_starts / self.rate_hz
        is_met = (starts_s >= 0) & (starts_s < last_s) & (starts_s + self.window_s > first_s)
        slabs = np.flatnonzero(is_met.any(axis=1))
        return range(slabs[0], slabs[-1] + 1) if len(slabs) else range(0)

    def samples_around(self, first_s: float, last_s: float) -> range:
        """The samples of the day that it takes to treat records of these seconds as the whole day
        would: no window, filter or running mean reaches further, and cells lie as in the day.
        """
        margin_s = max(self.window_s, _RINGING_PERIODS * self.band_s[1], self.normalise_window_s)
        second = Fraction(self.rate_hz).limit_denominator(1000).numerator
        unit = math.lcm(second, CHUNK, cell_samples(self.normalise_window_s * self.rate_hz))
        piece = unit * max(1, self.day_samples // (_DAY_PIECES * unit))
        first = piece * math.floor((first_s - margin_s) * self.rate_hz / piece)
        last = piece * math.ceil((last_s + margin_s) * self.rate_hz / piece)
        return range(max(0, first), min(self.day_samples, last))

    def window_taper(self) -> np.ndarray:
        centres = np.arange(self.window_samples) + 0.5
        from_end = np.minimum(centres, centres[::-1])
        return _rise(from_end / (_TAPER_SHARE * self.window_samples)).astype(np.float32)

    def kept_response(self) -> np.ndarray:
        """The band's response at `bins`."""
        hz = np.asarray(self.bins) * (self.rate_hz / self.fft_length)
        return band_response(hz, self.band_s, self.rate_hz)
