"""Each event's slowness vectors at one period, and their Helmholtz correction."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seisgpu.data.grid import positions_km, unit_vectors
from seisgpu.geometry import central_longitude, geodesic
from seisgpu.maps.eikonal.settings import EikonalSettings
from seisgpu.maps.eikonal.surfaces import Smoother, Surface, level_axes, prediction_errors
from seisgpu.measure.delays.event import FEW_STATIONS, MeasuredEvent, Wavefront
from seisgpu.measure.delays.neighbours import Neighbours

ODD_VELOCITY, ROUGH = "mean velocity unlike the other events'", "travel times too rough"
_SMOOTHED_SPACINGS = 2.5
_TIME_TOLERANCE_CYCLES, _AMPLITUDE_TOLERANCE = (0.04, 0.25), (0.2, 1.0)
_ODD_SIGMAS, _ODD_SHARE = 4.0, 0.05
_ROUGH_MEDIANS, _ROUGH_CYCLES = 4.0, (0.03, 0.15)
_TREND_KM = 100.0  # keeps the trend's columns near one
_SECTOR_DEG = 30.0
_FEWEST_SECTORS = 3
_PLAIN_SIGMAS = 4.0


class EventFit(NamedTuple):
    event: int
    time: Surface
    amplitude: Surface | None


class PeriodFit(NamedTuple):
    """Every usable event at one period."""

    period_s: float
    length_km: float
    smoother: Smoother
    fits: list[EventFit]
    source: np.ndarray  # (event, 3): unit vectors to the epicentres
    across: np.ndarray  # (event, 3)
    azimuth_deg: np.ndarray  # (event,), from the array


class Fields(NamedTuple):
    """On (event, node). Slownesses are squared, as the Helmholtz equation is linear in those."""

    apparent: np.ndarray
    corrected: np.ndarray
    heading_rad: np.ndarray


def fit_period(
    events: Sequence[MeasuredEvent], index: int, array: Neighbours, settings: EikonalSettings
) -> tuple[PeriodFit | None, list[str], Counter[str]]:
    """The surfaces at a period, each event's status, and the count of stations' times."""
    period_s, times = settings.periods_s[index], Counter[str]()
    status = [x if isinstance(x := event.fronts[index], str) else "ok" for event in events]
    fronts = {
        at: x for at, event in enumerate(events) if not isinstance(x := event.fronts[index], str)
    }
    if not fronts:
        return None, status, times
    slowness = np.array([front.slowness_s_km for front in fronts.values()])
    usual = float(np.median(slowness))
    odd = np.abs(slowness / usual - 1)
    for at in np.array(list(fronts))[odd > max(_ODD_SIGMAS * 1.48 * np.median(odd), _ODD_SHARE)]:
        status[at] = ODD_VELOCITY
        del fronts[at]
    length_km = max(_SMOOTHED_SPACINGS * array.spacing_km, period_s / usual)
    smoother = Smoother(array, length_km := settings.smoothing_length_km or length_km)
    lat, lon = np.array([event[:2] for event in events]).T
    azimuth_deg = geodesic(array.lat.mean(), central_longitude(array.lon), lat, lon).azimuth_deg
    gains = None
    if settings.corrects:
        amplitudes = [x.log_amplitude + 0 * x.time_s for x in fronts.values()]
        gains = station_gains(np.array(amplitudes), azimuth_deg[list(fronts)], smoother)
    fits = [_fit(at, events[at], front, gains, smoother, period_s) for at, front in fronts.items()]
    typical_s = np.median([fit.time.misfit for fit in fits])
    roughest_s = np.clip(_ROUGH_MEDIANS * typical_s, *np.multiply(_ROUGH_CYCLES, period_s))
    for at, time, _ in fits:
        times["ok"] += int(time.used.sum())
        times["contradicted by its neighbours"] += int(
            (np.isfinite(fronts[at].time_s) & ~time.used).sum()
        )
        if time.misfit > roughest_s:
            status[at] = ROUGH
        elif time.used.sum() < settings.min_stations:
            status[at] = FEW_STATIONS
    fits = [fit for fit in fits if status[fit.event] == "ok"]
    if not fits:
        return None, status, times
    kept = [fit.event for fit in fits]
    across = np.array([array.across(lat[at], lon[at]) for at in kept])
    source = unit_vectors(lat[kept], lon[kept])
    fit = PeriodFit(period_s, length_km, smoother, fits, source, across, azimuth_deg[kept])
    return fit, status, times


def _fit(
    at: int,
    event: MeasuredEvent,
    front: Wavefront,
    gains: np.ndarray | None,
    smoother: Smoother,
    period_s: float,
) -> EventFit:
    """The trend is a wave along the great circle, a tilt across it, and each patch's constant."""
    array, used = smoother.array, np.isfinite(front.time_s)
    along_km = event.distance_km - event.distance_km.mean(dtype=float)
    across_km = array.position_km @ array.across(event.lat, event.lon)
    patches = front.patch[:, None] == np.unique(front.patch[used])
    trend = np.column_stack([along_km / _TREND_KM, across_km / _TREND_KM, patches])
    low_s, high_s = np.multiply(_TIME_TOLERANCE_CYCLES, period_s)
    projector = smoother.projector(used, trend)
    time, projector = smoother.fit(front.time_s, used, trend, projector, (low_s, high_s))
    if gains is None:
        return EventFit(at, time, None)
    values = front.log_amplitude - gains
    amplitude, _ = smoother.fit(values, time.used, trend, projector, _AMPLITUDE_TOLERANCE)
    return EventFit(at, time, amplitude)


def event_fields(fit: PeriodFit, lat: np.ndarray, lon: np.ndarray) -> Fields:
    """1/c² = |∇τ|² - ∇²A / (A ω²), where ∇²A / A = ∇² ln A + |∇ ln A|²."""
    kernels, axes = fit.smoother.kernels(lat, lon), level_axes(lat, lon)
    away = -fit.source @ axes
    away /= np.maximum(np.hypot(*away), 1e-12)
    sideways = fit.across @ axes

    def derivatives(surfaces: list[Surface]) -> tuple[np.ndarray, np.ndarray]:
        values = np.array([surface.weights for surface in surfaces]) @ kernels[1:]
        along, across = np.array([surface.trend[:2] for surface in surfaces]).T[..., None]
        return values[:2] + (along * away + across * sideways) / _TREND_KM, values[2]

    (north, east), _ = derivatives([one.time for one in fit.fits])
    corrected = apparent = north**2 + east**2
    if amplitudes := [one.amplitude for one in fit.fits if one.amplitude]:
        slope, laplacian = derivatives(amplitudes)
        focusing = laplacian + (slope**2).sum(axis=0)
        corrected = apparent - focusing * (fit.period_s / (2 * np.pi)) ** 2
    return Fields(apparent, corrected, np.arctan2(east, north))


def surface_values(
    surface: Surface, event: MeasuredEvent, smoother: Smoother, lat: np.ndarray, lon: np.ndarray
) -> np.ndarray:
    """One event's surface at nodes, but for a constant."""
    along_km = geodesic(event.lat, event.lon, lat, lon).distance_km
    across_km = positions_km(lat, lon) @ smoother.array.across(event.lat, event.lon)
    trend = (surface.trend[0] * along_km + surface.trend[1] * across_km) / _TREND_KM
    return trend + surface.weights @ smoother.kernels(lat, lon)[0]


def station_gains(
    log_amplitude: np.ndarray, azimuth_deg: np.ndarray, smoother: Smoother
) -> np.ndarray:
    """The logarithm of each station's gain, from amplitudes (event, station) with NaN for none.

    Events from one side share their focusing, so sectors are the independent samples. A mean is
    believed as far as the means differ from one station to the next, which focusing does not.
    """
    relative = np.ma.masked_invalid(log_amplitude)
    relative = relative - np.ma.median(relative, axis=1, keepdims=True)
    sector = (azimuth_deg % 360 // _SECTOR_DEG).astype(int)
    sectors = np.ma.stack([np.ma.median(relative[sector == x], axis=0) for x in np.unique(sector)])
    count, gains = sectors.count(axis=0), np.zeros(log_amplitude.shape[1])
    used = count >= _FEWEST_SECTORS
    if used.sum() < 5:
        return gains
    sectors, count = sectors[:, used], count[used]
    mean = sectors.mean(axis=0).filled()
    doubt = np.median(sectors.var(axis=0, ddof=1).filled()) / count + 1e-12
    projector = smoother.projector(used, np.ones((len(used), 1)))
    rough = prediction_errors(projector @ mean, projector.diagonal())
    scatter = prediction_errors((sectors - mean).filled(0) @ projector, projector.diagonal())
    chance = np.median((scatter**2).sum(axis=0) / (count * (count - 1)))
    variance = max((1.48 * np.median(np.abs(rough))) ** 2 - chance, 0)
    is_plain = np.minimum(mean**2, rough**2) > _PLAIN_SIGMAS**2 * doubt
    gains[used] = mean * np.where(is_plain, 1, variance / (variance + doubt))
    return gains
