"""Continuous records of a diffuse surface-wave field.

Each frequency of a day carries one wave, of random phase, from a random source on a distant ring.
Any correlation window mixes many such frequencies, so it sees waves from all sides, and a day
costs one complex exponential for each frequency and station.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from seisgpu.geometry import geodesic
from seisgpu.simulate.waves import TAPER_RATIO, Rays, Wave, band_taper, distant_sources, trace_rays

_GROUND_RMS_M_S = 2e-7
_RING_SOURCES = (180, 4096)


def scattered_stations(
    count: int, width_km: float, lat: float = 38.0, lon: float = 114.0, seed: int = 0
) -> pd.DataFrame:
    """A station list on a jittered square grid, `width_km` across, with names in sorted order."""
    side = int(np.ceil(np.sqrt(count)))
    cells = np.array(np.divmod(np.arange(count), side)) + 0.5
    jitter = np.random.default_rng(seed).uniform(-0.35, 0.35, cells.shape)
    north, east = ((cells + jitter) / side - 0.5) * width_km / 111.2
    return pd.DataFrame(
        {
            "network": "XX",
            "station": [f"S{index:03d}" for index in range(count)],
            "lat": np.round(lat + north, 5),
            "lon": np.round((lon + east / np.cos(np.radians(lat)) + 180) % 360 - 180, 5),
        }
    )


@dataclass(frozen=True)
class PersistentSource:
    """A localised source of Rayleigh waves, `strength` times the field at the median station."""

    lat: float
    lon: float
    band_s: tuple[float, float] = (8.0, 14.0)
    strength: float = 0.5


@dataclass(frozen=True)
class NoiseField:
    """An array in noise. Amplitudes are relative to the diffuse Rayleigh waves on the vertical."""

    stations: pd.DataFrame  # network, station, lat, lon
    rayleigh: Wave
    love: Wave | None = None
    components: str = "ZNE"  # or "Z"
    rate_hz: float = 1.0
    band_s: tuple[float, float] = (4.0, 60.0)  # the spectrum is flat here, and tapers outside
    duration_s: float = 86400.0  # recorded from each midnight
    love_strength: float = 0.8
    local_noise: float = 0.3  # on each channel, shared with no other
    earthquakes_per_day: int = 0
    earthquake_strength: float = 5.0  # of one event's spectrum, against a whole day's noise
    source: PersistentSource | None = None
    seed: int = 0

    @property
    def samples(self) -> int:
        return round(self.duration_s * self.rate_hz)

    def day(self, index: int, gain: Sequence[np.ndarray] | None = None) -> Iterator[np.ndarray]:
        """Each station's ground velocity in m/s, on axes (component, sample).

        `gain` (station, frequency), complex and given at `frequency_hz`, turns it into counts.
        """
        from scipy.fft import irfft

        draws = np.random.default_rng([self.seed, index])
        arrivals = list(self._arrivals(draws))
        shape = band_taper(self.frequency_hz, self.band_s)
        shape *= _GROUND_RMS_M_S * self.samples / np.sqrt(2 * np.sum(shape**2))
        for station in range(len(self.stations)):
            local = draws.standard_normal((len(self.components), 2 * len(shape)), np.float32)
            motion = local.view(np.complex64) * np.float32(self.local_noise / np.sqrt(2))
            for arrival in arrivals:
                arrival.add_to(motion, station)
            spectrum = np.zeros((len(motion), self.samples // 2 + 1), np.complex64)
            spectrum[:, self._bins] = motion * (shape if gain is None else shape * gain[station])
            yield irfft(spectrum, self.samples)

    @cached_property
    def _bins(self) -> slice:
        low, high = (
            self.duration_s / self.band_s[1] / TAPER_RATIO,
            self.duration_s / self.band_s[0] * TAPER_RATIO,
        )
        return slice(max(1, int(low)), min(self.samples // 2, int(high)))

    @cached_property
    def frequency_hz(self) -> np.ndarray:
        return np.arange(self._bins.start, self._bins.stop) / self.duration_s

    def _arrivals(self, draws: np.random.Generator) -> Iterator["_Arrival"]:
        count = len(self.frequency_hz)

        def random_phases() -> np.ndarray:
            return _phasor(draws.random(count))

        ring = self._rayleigh_ring
        yield _Arrival(ring, draws.integers(ring.sources, size=count), random_phases())
        if self.love is not None and self.components != "Z":
            chosen = draws.integers(self._love_ring.sources, size=count)
            yield _Arrival(self._love_ring, chosen, self.love_strength * random_phases())
        for _ in range(self.earthquakes_per_day):
            size = self.earthquake_strength * np.exp(-(np.log(self.frequency_hz * 22) ** 2) / 0.5)
            onset = _phasor(-self.frequency_hz * draws.uniform(0, self.duration_s))
            yield _Arrival(ring, np.full(count, draws.integers(ring.sources)), size * onset)
        if self.source is not None:
            size = self.source.strength * band_taper(self.frequency_hz, self.source.band_s)
            yield _Arrival(self._persistent, np.zeros(count, int), size * random_phases())

    @cached_property
    def _rayleigh_ring(self) -> "_Propagation":
        return self._propagation(self.rayleigh, self._ring, is_love=False)

    @cached_property
    def _love_ring(self) -> "_Propagation":
        assert self.love is not None
        return self._propagation(self.love, self._ring, is_love=True)

    @cached_property
    def _persistent(self) -> "_Propagation":
        assert self.source is not None
        place = np.array([self.source.lat]), np.array([self.source.lon])
        return self._propagation(self.rayleigh, place, is_love=False)

    @cached_property
    def _ring(self) -> tuple[np.ndarray, np.ndarray]:
        """More sources than the radians across the array, or the ring would alias."""
        lat, lon = self.stations["lat"].to_numpy(), self.stations["lon"].to_numpy()
        width_km = geodesic(lat[:, None], lon[:, None], lat, lon).distance_km.max()
        wavelength_km = self.rayleigh.phase_at(self.band_s[0]) * self.band_s[0] / TAPER_RATIO
        return distant_sources(lat, lon, int(np.clip(8 * width_km / wavelength_km, *_RING_SOURCES)))

    def _propagation(
        self, wave: Wave, sources: tuple[np.ndarray, np.ndarray], is_love: bool
    ) -> "_Propagation":
        lat, lon = self.stations["lat"].to_numpy(), self.stations["lon"].to_numpy()
        return _Propagation(wave, trace_rays(wave, sources, lat, lon), self.frequency_hz, is_love)


class _Propagation:
    """A wave's rays, with its curves at the frequencies of a day."""

    def __init__(self, wave: Wave, rays: Rays, frequency_hz: np.ndarray, is_love: bool) -> None:
        self.rays, self.frequency_hz, self.is_love = rays, frequency_hz, is_love
        self.sources, stations = rays.distance_km.shape
        period_s = 1 / frequency_hz
        self.cycles_per_km = frequency_hz / wave.phase_at(period_s)
        zh = wave.interpolate(wave.zh, period_s).astype(np.float32)
        self.zh = np.broadcast_to(zh, (stations, len(period_s)))
        if rays.extra_s is not None:
            basis = wave.interpolate(np.eye(rays.extra_s.shape[-1]), period_s)
            self.basis = np.ascontiguousarray(basis.T, np.float32)
        range_km = np.maximum(rays.distance_km, 1.0)
        spread = np.abs(np.sin(range_km / 6371.0)) ** -0.5
        self.spread = (spread / np.median(spread)).astype(np.float32)
        heading = rays.heading_rad + (np.pi / 2 if is_love else 0)
        self.north_east = np.array([np.cos(heading), np.sin(heading)], np.float32)

    def cycles(self, source: np.ndarray, station: int) -> np.ndarray:
        cycles = self.cycles_per_km * self.rays.distance_km[source, station]
        if self.rays.extra_s is not None:
            extra_s = np.einsum("fp,fp->f", self.rays.extra_s[source, station], self.basis)
            cycles += self.frequency_hz * extra_s
        return cycles


@dataclass(frozen=True)
class _Arrival:
    """For each frequency, a source and its complex amplitude."""

    path: _Propagation
    source: np.ndarray
    amplitude: np.ndarray

    def add_to(self, motion: np.ndarray, station: int) -> None:
        """Add to a station's spectra (Z or ZNE, frequency)."""
        path = self.path
        wave = _phasor(-path.cycles(self.source, station)) * self.amplitude
        wave *= path.spread[self.source, station]
        if not path.is_love:
            motion[0] += wave
            wave = 1j * wave / path.zh[station]  # retrograde: radial leads vertical
        if len(motion) > 1:
            motion[1:] += wave * path.north_east[:, self.source, station]


def _phasor(cycles: np.ndarray) -> np.ndarray:
    """Whole cycles go in double precision, so that the quick single-precision sine suffices."""
    angle = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    return np.cos(angle) + 1j * np.sin(angle)
