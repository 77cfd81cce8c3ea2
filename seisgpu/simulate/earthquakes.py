"""Surface waves of distant earthquakes at an array."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from seisgpu.geometry import central_longitude, geodesic
from seisgpu.signal.narrowband import transform_length
from seisgpu.simulate.waves import TAPER_RATIO, Wave, band_taper, trace_rays

_FIRST_ORIGIN_S = 1_609_462_800.0  # 2021-01-01 at 01:00, a year after the simulated noise
_ORIGIN_STEP_S = 4 * 3600.0
_GOLDEN_ANGLE_DEG = 137.508
_PEAK_M_S = 2e-5
_SECOND_TRAIN_TURN_DEG, _SECOND_TRAIN_LATEST_S = (8.0, 20.0), 30.0


def shallow_events(
    count: int,
    stations: pd.DataFrame,
    distance_deg: tuple[float, float] = (30.0, 70.0),
    seed: int = 0,
) -> pd.DataFrame:
    """Events four hours apart on every side of an array, as `read_events` gives them."""
    random = np.random.default_rng(seed)
    azimuth_deg = random.uniform(0, 360) + _GOLDEN_ANGLE_DEG * np.arange(count)
    lat, lon = _from_centre(stations, azimuth_deg, 111.2 * random.uniform(*distance_deg, count))
    return pd.DataFrame(
        {
            "time_s": _FIRST_ORIGIN_S + _ORIGIN_STEP_S * np.arange(count),
            "lat": lat.round(4),
            "lon": lon.round(4),
            "depth_km": random.uniform(8, 40, count).round(1),
            "magnitude": random.uniform(5.8, 7.2, count).round(1),
        }
    )


@dataclass(frozen=True)
class EarthquakeField:
    """An array and its earthquakes. Strengths are relative to the Rayleigh wave on the vertical."""

    stations: pd.DataFrame  # network, station, lat, lon
    events: pd.DataFrame  # time_s, lat, lon, depth_km, magnitude
    rayleigh: Wave
    love: Wave | None = None
    components: str = "ZNE"  # or "Z"
    rate_hz: float = 1.0
    band_s: tuple[float, float] = (8.0, 200.0)  # the spectrum tapers outside
    love_strength: float = 1.5
    second_train: float = 0.0  # a copy of the waves that comes 8 to 20 degrees off the great circle
    noise: float = 0.005  # RMS on each channel, over the wave's peak
    seed: int = 0

    def record(self, index: int, gains: Sequence | None = None) -> np.ndarray:
        """One event's ground velocity in m/s from its origin on, as (station, component, sample).

        `gains` holds each station's function from frequency to complex gain, which gives counts.
        """
        from scipy.fft import irfft

        random = np.random.default_rng([self.seed, index])
        sources = self._sources(index, random)
        samples = self._samples(sources)
        every_hz = np.fft.rfftfreq(samples, 1 / self.rate_hz)
        low_hz, high_hz = 1 / (self.band_s[1] * TAPER_RATIO), TAPER_RATIO / self.band_s[0]
        bins = slice(*np.searchsorted(every_hz[:-1], [low_hz, high_hz]))
        frequency_hz = every_hz[bins]
        spectra = np.zeros((len(self.stations), len(self.components), len(every_hz)), np.complex64)
        motion = spectra[..., bins]
        late_s = np.array([[0], [random.uniform(0, _SECOND_TRAIN_LATEST_S)]])
        trains = np.array([[1], [self.second_train]]) * np.exp(-2j * np.pi * frequency_hz * late_s)
        self._add_wave(motion, self.rayleigh, sources, trains, frequency_hz, is_love=False)
        if self.love is not None and self.components != "Z":
            size = self.love_strength * np.exp(2j * np.pi * random.random())
            self._add_wave(motion, self.love, sources, size * trains, frequency_hz, is_love=True)
        # Velocity spectra of large shallow events peak near 25 s, and fall slowly to long periods.
        shape = band_taper(frequency_hz, self.band_s) / np.hypot(
            (25 * frequency_hz) ** -0.5, (25 * frequency_hz) ** 2
        )
        motion *= shape * np.exp(2j * np.pi * random.random())
        motion *= _PEAK_M_S / np.abs(irfft(spectra[0, 0], samples)).max()
        hiss = random.standard_normal((*motion.shape[:2], 2 * len(shape)), np.float32)
        level = self.noise * _PEAK_M_S * samples / (2 * np.linalg.norm(shape))
        motion += hiss.view(np.complex64) * (level * shape).astype(np.float32)
        if gains is not None:
            motion *= np.array([gain(frequency_hz) for gain in gains])[:, None]
        return irfft(spectra, samples)

    def _sources(self, index: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The epicentre, and where the second train seems to come from if there is one."""
        lat, lon = self.events[["lat", "lon"]].to_numpy()[index]
        turn_deg = random.choice([-1, 1]) * random.uniform(*_SECOND_TRAIN_TURN_DEG)
        if not self.second_train:
            return np.array([lat]), np.array([lon])
        path = geodesic(*_centre(self.stations), lat, lon)
        turned = _from_centre(self.stations, path.azimuth_deg + turn_deg, path.distance_km)
        return np.append(lat, turned[0]), np.append(lon, turned[1])

    def _samples(self, sources: tuple[np.ndarray, np.ndarray]) -> int:
        path = geodesic(sources[0][0], sources[1][0], self.stations["lat"], self.stations["lon"])
        slowest_km_s = self.rayleigh.group_at(np.geomspace(*self.band_s, 50)).min()
        duration_s = path.distance_km.max() / slowest_km_s + 4 * self.band_s[1]
        return transform_length(duration_s * self.rate_hz)

    def _add_wave(
        self,
        motion: np.ndarray,
        wave: Wave,
        sources: tuple[np.ndarray, np.ndarray],
        trains: np.ndarray,
        frequency_hz: np.ndarray,
        is_love: bool,
    ) -> None:
        rays = trace_rays(wave, sources, *self.stations[["lat", "lon"]].to_numpy().T)
        period_s = 1 / frequency_hz
        for source, distance_km in enumerate(rays.distance_km):
            time_s = distance_km[:, None] / wave.phase_at(period_s)
            if rays.extra_s is not None:
                time_s += wave.interpolate(rays.extra_s[source], period_s)
            angle = (-2 * np.pi * (time_s * frequency_hz % 1)).astype(np.float32)
            arrival = (np.cos(angle) + 1j * np.sin(angle)) * trains[source].astype(np.complex64)
            arrival /= np.sqrt(np.sin(distance_km / 6371.0))[:, None]
            if not is_love:
                motion[:, 0] += arrival
            if self.components != "Z":
                # Rayleigh waves are retrograde: radial leads vertical.
                level = arrival if is_love else 1j * arrival / wave.interpolate(wave.zh, period_s)
                heading = rays.heading_rad[source, :, None] + is_love * np.pi / 2
                motion[:, 1] += level * np.cos(heading)
                motion[:, 2] += level * np.sin(heading)


def _centre(stations: pd.DataFrame) -> tuple[float, float]:
    return float(stations["lat"].mean()), central_longitude(stations["lon"])


def _from_centre(
    stations: pd.DataFrame, azimuth_deg: np.ndarray, distance_km: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    from pyproj import Geod

    lat, lon = _centre(stations)
    starts = np.broadcast_arrays(lon, lat, np.atleast_1d(azimuth_deg), 1000 * distance_km)
    far_lon, far_lat, _ = Geod(ellps="WGS84").fwd(*(x.tolist() for x in starts))
    return np.array(far_lat), np.array(far_lon)
