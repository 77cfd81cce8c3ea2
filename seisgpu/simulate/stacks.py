"""Stacked correlations straight from theory, for when simulating records would take too long."""

import numpy as np
import pandas as pd

from seisgpu.data.correlations import Correlations, lag_axis, pair_table
from seisgpu.geometry import wrap_longitude
from seisgpu.simulate.waves import Wave, band_taper

_RAY_POINTS = 24
_PAIRS_AT_ONCE = 500


def all_pairs(stations: pd.DataFrame) -> pd.DataFrame:
    """The table of pairs of a station list (network, station, lat, lon) in sorted order."""
    named = stations.assign(station=stations["network"] + "." + stations["station"])
    ends = (named.iloc[rows] for rows in np.triu_indices(len(stations), 1))
    return pair_table(*(end[name].to_numpy() for end in ends for name in ("station", "lat", "lon")))


def path_phase_km_s(wave: Wave, pairs: pd.DataFrame) -> np.ndarray:
    """Mean phase velocities (pair, period of `wave`) along lines in latitude and longitude."""
    if wave.local_phase is None:
        return np.tile(wave.phase_km_s, (len(pairs), 1))
    lat1, lon1, lat2, lon2 = pairs[["lat1", "lon1", "lat2", "lon2"]].to_numpy().T[..., None]
    along = (np.arange(_RAY_POINTS) + 0.5) / _RAY_POINTS
    lat, lon = lat1 + (lat2 - lat1) * along, lon1 + wrap_longitude(lon2 - lon1) * along
    slowness = 1 / wave.local_phase(lat.ravel(), lon.ravel())
    return 1 / slowness.reshape(len(pairs), _RAY_POINTS, -1).mean(axis=1)


def simulate_stacks(
    pairs: pd.DataFrame,
    wave: Wave,
    component: str = "ZZ",
    *,
    rate_hz: float = 1.0,
    max_lag_s: float = 1000.0,
    band_s: tuple[float, float] = (4.0, 60.0),
    days: float = 30.0,
    seed: int = 0,
) -> Correlations:
    """A diffuse field's ZZ (Rayleigh) or TT (Love), with the noise that so many days leave."""
    from scipy.fft import irfft, next_fast_len
    from scipy.special import j0, j1

    lags_s = lag_axis(round(max_lag_s * rate_hz), rate_hz)
    length = 2 * next_fast_len(len(lags_s))
    frequency_hz = np.arange(1, length // 2 + 1) * rate_hz / length
    shape = band_taper(frequency_hz, band_s)
    frequency_hz, shape = (x[: np.flatnonzero(shape > 1e-9)[-1] + 1] for x in (frequency_hz, shape))
    scatter = np.sqrt(length / rate_hz / (2 * 86400 * days))
    draws = np.random.default_rng(seed)
    traces = np.empty((len(pairs), len(lags_s)), np.float32)
    for first in range(0, len(pairs), _PAIRS_AT_ONCE):
        part = pairs.iloc[first : first + _PAIRS_AT_ONCE]
        phase_km_s = wave.interpolate(path_phase_km_s(wave, part), 1 / frequency_hz)
        x = 2 * np.pi * np.outer(part["distance_km"], frequency_hz) / phase_km_s
        coherence = j0(x) if component == "ZZ" else j0(x) - j1(x) / x
        noise = scatter * draws.standard_normal((len(x), 2 * len(shape))).view(complex)
        spectra = np.insert((coherence + noise) * shape, 0, 0, axis=1).astype(np.complex64)
        whole = np.roll(irfft(spectra, length), len(lags_s) // 2, axis=1)
        traces[first : first + len(part)] = whole[:, : len(lags_s)]
    return Correlations(pairs, lags_s, {component: traces}, band_s)
