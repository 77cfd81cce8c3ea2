"""A persistent source, located by migrating the correlations' precursors."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from seisgpu.compute import Backend
from seisgpu.diagnostics.evidence import Evidence
from seisgpu.geometry import central_longitude, geodesic, wrap_longitude
from seisgpu.measure.arrivals import Guide, LagSpectra, narrow_band, parabola_top
from seisgpu.signal.narrowband import transform_length

_CLEARANCE = 1.5  # pulse widths between a precursor and the wave
_SHARPENING = 0.45  # a peak's place is known far better than its width
_NOISE_LEVEL, _FULL_LEVEL = 2.0, 10.0  # in median envelopes
_LEAST_HEARD_PAIRS = 3
_MOST_PAIRS = 200
_NODES, _SHOWN_NODES = 61, 101
_SEARCHED_APERTURES = (0.7, 2.0, 6.0)  # half-widths of the grids
_ZOOMS = 3
_LEAST_PAIRS, _LEAST_STATIONS = 8, 5
_LEAST_LEVEL, _DISTURBING_LEVEL = 3.0, 2.0  # in median envelopes
_LEAST_SIGMAS, _DISTURBING_SIGMAS = 7.0, 3.0
_STRONG_SHARE = 0.7
_KM_PER_DEGREE = 111.195

Grid = tuple[np.ndarray, np.ndarray]


class Heard(NamedTuple):
    """What the pairs hold where one place's waves would arrive."""

    is_clear: np.ndarray  # (pair,): of the wave between the stations
    level: float  # their median envelope there, in median envelopes
    sigmas: float  # how much better their peaks agree with the place than by chance


class Precursors:
    """Each pair's envelope is reduced to a narrow pulse at its highest early peak.

    Whole envelopes end abruptly at the wave, and would draw a source towards the places from which
    more of its arrivals are early.
    """

    def __init__(
        self, spectra: LagSpectra, guide: Guide, group_km_s: float, backend: Backend
    ) -> None:
        """`spectra` are of two-sided traces, whose zero lag is at half of `last_s`."""
        signal, interval_s, _ = narrow_band(spectra, guide, backend, density=4)
        envelope = np.abs(signal[0, :, : max(3, int(spectra.last_s / interval_s))]) + 1e-30
        self._level = np.log(envelope / np.median(envelope, axis=1, keepdims=True))
        self._zero, self._km_per_sample = spectra.last_s / 2 / interval_s, group_km_s * interval_s
        sample, width = (
            np.arange(envelope.shape[1]),
            guide.pulse_s(spectra.distance_km) / interval_s,
        )
        latest = spectra.distance_km / self._km_per_sample - _CLEARANCE * width
        self.is_early = np.abs(sample - self._zero) < latest[:, None]

        three = np.lib.stride_tricks.sliding_window_view(self._level, 3, axis=1)
        is_peak = (three[..., 1] >= three[..., 0]) & (three[..., 1] > three[..., 2])
        heights = three[..., 1] * (is_peak & self.is_early[:, 1:-1])
        top = heights.argmax(axis=1)
        place = top + 1 + parabola_top(three[np.arange(len(top)), top])[0]
        size = (heights.max(axis=1) - np.log(_NOISE_LEVEL)) / np.log(_FULL_LEVEL / _NOISE_LEVEL)
        offset = (sample - place[:, None]) / (_SHARPENING * width[:, None])
        self._pulses = (np.clip(size, 0, 1)[:, None] / (1 + offset**2)).astype(np.float32)

    def migrate(self, lead_km: np.ndarray) -> np.ndarray:
        """The mean pulse for places whose leads are `lead_km` (pair, place)."""
        return self._read(self._pulses, lead_km).mean(axis=0)

    def hear(self, lead_km: np.ndarray) -> Heard:
        is_clear = self._read(self.is_early.astype(np.float32), lead_km)[:, 0] == 1
        if is_clear.sum() < _LEAST_HEARD_PAIRS:
            return Heard(is_clear, np.nan, 0.0)
        level = np.exp(np.median(self._read(self._level, lead_km)[is_clear]))
        by_chance = np.ma.masked_array(self._pulses, ~self.is_early)[is_clear]
        excess = self._read(self._pulses, lead_km)[is_clear].sum() - by_chance.mean(axis=1).sum()
        return Heard(is_clear, level, excess / np.sqrt(by_chance.var(axis=1).sum() + 1e-9))

    def _read(self, values: np.ndarray, lead_km: np.ndarray) -> np.ndarray:
        """`values` (pair, lag) at the lags of these leads."""
        place = lead_km / np.float32(self._km_per_sample) + np.float32(self._zero)
        place = np.clip(place, 0, values.shape[1] - 1.01)
        below = np.floor(place)
        flat = below.astype(np.intp) + (np.arange(len(values)) * values.shape[1])[:, None]
        low = values.take(flat)
        return low + (values.take(flat + 1) - low) * (place - below)


class Migration(NamedTuple):
    """The stack of migrated envelopes, and the source if it stands out."""

    latitude: np.ndarray
    longitude: np.ndarray  # rising, so past 180 where the map crosses it
    image: np.ndarray  # (latitude, longitude), up to 1
    place: tuple[float, float] | None
    band_s: tuple[float, float]


def locate_source(evidence: Evidence, columns: np.ndarray) -> Migration | None:
    """Search at the periods `columns`. None if the pairs are too few or too short to tell."""
    by_length = np.argsort(evidence.paths.distance_km)
    longer = by_length[max(0, min(len(by_length) // 2, len(by_length) - _MOST_PAIRS)) :]
    pairs = longer[:: -(-len(longer) // _MOST_PAIRS)]
    table, ends = evidence.stacks.pairs.iloc[pairs], evidence.paths.ends[:, pairs]
    bands = _precursors(evidence, pairs)
    searched = [k for k in columns if bands[k].is_early.any(axis=1).sum() >= _LEAST_PAIRS]
    if not searched or len(np.unique(ends)) < _LEAST_STATIONS:
        return None
    lat, lon = _ends(table)
    centre = float(lat.mean()), central_longitude(lon)
    aperture_km = 2 * float(geodesic(*centre, lat, lon).distance_km.max())

    def images(grid: Grid, periods: list[int]) -> np.ndarray:
        lead_km = _leads_km(table, *np.meshgrid(*grid, indexing="ij"))
        found = evidence.backend.map(lambda k: bands[k].migrate(lead_km), periods)
        return np.reshape(found, (len(periods), *map(len, grid)))

    grids = [_grid(centre, share * aperture_km) for share in _SEARCHED_APERTURES]
    stack = np.array([images(grid, searched) for grid in grids])
    scale, best, row, column = np.unravel_index(stack.argmax(), stack.shape)
    heights = stack[scale, :, row, column]
    strong = np.array(searched)[heights >= _STRONG_SHARE * heights.max()].tolist()
    place = grids[scale][0][row], grids[scale][1][column]
    for zoom in range(1, _ZOOMS + 1):
        grid = _grid(place, _SEARCHED_APERTURES[scale] * aperture_km / 4**zoom)
        row, column = np.unravel_index(images(grid, strong).sum(axis=0).argmax(), (_NODES, _NODES))
        place = grid[0][row], grid[1][column]

    heard = [band.hear(_leads_km(table, *np.array(place)[:, None])) for band in bands]
    is_found = any(
        heard[k].level >= _LEAST_LEVEL
        and heard[k].sigmas >= _LEAST_SIGMAS
        and heard[k].is_clear.sum() >= _LEAST_PAIRS
        and len(np.unique(ends[:, heard[k].is_clear])) >= _LEAST_STATIONS
        for k in strong
    )
    first = last = searched[best]
    is_disturbed = [x.level >= _DISTURBING_LEVEL and x.sigmas >= _DISTURBING_SIGMAS for x in heard]
    while first > 0 and is_disturbed[first - 1]:
        first -= 1
    while last + 1 < len(heard) and is_disturbed[last + 1]:
        last += 1
    # On a small array the source cannot be told from the wave at longer periods, but may be there.
    last += last + 1 < len(heard) and not heard[last + 1].level < _DISTURBING_LEVEL
    range_km = float(geodesic(*centre, *place).distance_km) * is_found
    shown = _grid(centre, max(aperture_km, 1.4 * range_km), _SHOWN_NODES)
    return Migration(
        *shown,
        images(shown, strong).mean(axis=0),
        (float(place[0]), float(wrap_longitude(place[1]))) if is_found else None,
        (float(evidence.period_s[first]), float(evidence.period_s[last])),
    )


def clean_sides(
    evidence: Evidence, place: tuple[float, float], band_s: tuple[float, float]
) -> np.ndarray:
    """Where (side, pair, period) a source's arrival is clear of the wave between the stations."""
    distance_km = evidence.paths.distance_km
    lead_km = _leads_km(evidence.stacks.pairs, *np.array(place)[:, None])[:, 0]
    gap_km = distance_km - np.array([lead_km, -lead_km])
    is_clean = np.ones(evidence.lags.wave.shape, bool)
    for k, guide in enumerate(evidence.guides):
        if band_s[0] <= guide.period_s <= band_s[1]:
            is_clean[..., k] = gap_km > 3 * guide.pulse_s(distance_km) * guide.group_km_s
    return is_clean


def _precursors(evidence: Evidence, pairs: np.ndarray) -> list[Precursors]:
    traces, distance_km = evidence.stacks.data["ZZ"][pairs], evidence.paths.distance_km[pairs]
    traces /= np.abs(traces).max(axis=1, keepdims=True) + np.float32(1e-37)
    length, delta_s = transform_length(traces.shape[1]), evidence.stacks.delta_s
    values, last_s = evidence.backend.rfft(traces[None], length), 2 * evidence.stacks.lags_s[-1]
    spectra = LagSpectra(values, 1 / (length * delta_s), last_s, distance_km)
    return [
        Precursors(spectra, guide, _group_km_s(evidence, k), evidence.backend)
        for k, guide in enumerate(evidence.guides)
    ]


def _group_km_s(evidence: Evidence, k: int) -> float:
    """The median of the clear arrivals, which is closer than the guide's."""
    is_clear = np.abs(evidence.lags.wave[..., k]).min(axis=0) > 4
    is_clear &= evidence.wavelengths[:, k] > 3
    speeds = evidence.paths.distance_km[is_clear] / evidence.lags.time_s[0, is_clear, k]
    return float(np.median(speeds)) if len(speeds) >= 5 else evidence.guides[k].group_km_s


def _grid(centre: tuple[float, float], half_km: float, nodes: int = _NODES) -> Grid:
    half_deg = half_km / _KM_PER_DEGREE
    across_deg = min(half_deg / max(np.cos(np.radians(centre[0])), 1e-3), 180)
    south, north = np.clip([centre[0] - half_deg, centre[0] + half_deg], -90, 90)
    return np.linspace(south, north, nodes), centre[1] + np.linspace(-1, 1, nodes) * across_deg


def _ends(pairs: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return pairs[["lat1", "lat2"]].to_numpy().T, pairs[["lon1", "lon2"]].to_numpy().T


def _leads_km(pairs: pd.DataFrame, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """How much farther (pair, place) station 2 is than station 1, on a sphere."""
    cosine = _unit_vectors(*_ends(pairs)) @ _unit_vectors(lat.ravel(), lon.ravel()).T
    arc = np.arccos(np.clip(cosine, -1, 1))
    return (np.degrees(arc[1] - arc[0]) * _KM_PER_DEGREE).astype(np.float32)


def _unit_vectors(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    north, east = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)
