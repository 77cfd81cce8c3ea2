"""From measured events to maps, with one event kept whole for the figures."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from seisgpu.compute.threads import thread_map
from seisgpu.data.grid import Grid, round_step_deg
from seisgpu.data.maps import describe, new_maps, with_stations
from seisgpu.errors import InputError
from seisgpu.maps.eikonal.fields import PeriodFit, event_fields, fit_period, surface_values
from seisgpu.maps.eikonal.settings import EikonalSettings
from seisgpu.maps.eikonal.stacking import EventMean, event_weights, stack_events, steadied_scatter
from seisgpu.maps.eikonal.surfaces import covered, local_spacing_km
from seisgpu.measure.delays.event import EventRecords, MeasuredEvent
from seisgpu.measure.delays.neighbours import Neighbours
from seisgpu.progress import progress_bar

_BLOCK_VALUES = 300_000
_MAX_VALUES = 20_000_000
_LARGEST_CORRECTION = 0.5  # of squared slowness; more means a node of the wavefield
_RESOLUTION_OVER_LENGTH = 0.375  # twice the sigma of the Gaussian that halves the same detail
_NAMES = (
    *("phase", "phase_sigma", "phase_apparent", "phase_apparent_sigma", "event_count"),
    *("anisotropy_percent", "anisotropy_sigma", "fast_axis_deg", "resolution_km"),
    *("group", "group_sigma"),
)
_DESCRIPTIONS = {
    "phase_apparent": ("apparent phase velocity", "km s-1"),
    "phase_apparent_sigma": ("uncertainty of apparent phase velocity", "km s-1"),
    "event_count": ("events stacked", "1"),
    "anisotropy_sigma": ("uncertainty of anisotropy", "percent"),
    "events_used": ("events used", "1"),
    "smoothing_length_km": ("smoothing length", "km"),
}
EVENT_KIND = "wavefronts"
_TRACES = 40
_EXAMPLE_DESCRIPTIONS = {
    "travel_time": ("phase travel time", "s"),
    "amplitude": ("amplitude over its median", "1"),
    "phase_apparent": ("apparent phase velocity", "km s-1"),
    "records": ("vertical records, each over its peak", "1"),
    "start_s": ("time of the first sample after the origin", "s"),
    "distance_km": ("distance from the event", "km"),
    "window_start_s": ("start of the window after the origin", "s"),
    "window_end_s": ("end of the window after the origin", "s"),
}


class Nodes(NamedTuple):
    grid: Grid
    inside: np.ndarray  # flat indices of those that the array surrounds


class Eikonal(NamedTuple):
    maps: xr.Dataset
    status: np.ndarray  # (event, period)
    times: Counter[str]  # of stations' travel times
    quality: np.ndarray  # (event,): higher for more stations, more periods and smoother times


def lay_nodes(array: Neighbours, settings: EikonalSettings) -> Nodes:
    step_deg = settings.grid_deg or round_step_deg(0.6 * array.spacing_km)
    grid = Grid.around(array.lat, array.lon, step_deg)
    if grid.size * len(settings.periods_s) > _MAX_VALUES:
        raise InputError(
            f"{grid.size:,} nodes at {len(settings.periods_s)} periods are more than "
            f"{_MAX_VALUES:,} values. Give a larger --grid or fewer --periods."
        )
    (lat, lon), everyone = grid.nodes(), np.ones((1, len(array.lat)), bool)
    blocks = node_blocks(np.arange(grid.size), len(array.lat))
    inside = np.concatenate([x[covered(array, everyone, lat[x], lon[x])[0]] for x in blocks])
    if not inside.size:
        raise InputError(
            f"The stations surround no node of a {step_deg:g} degree grid. They are "
            f"{array.spacing_km:.3g} km apart: give a finer --grid. A line of stations cannot be "
            "mapped, as it does not show the direction of a wave."
        )
    return Nodes(grid, inside)


def node_blocks(nodes: np.ndarray, rows: int) -> list[np.ndarray]:
    """Pieces small enough that memory does not grow with the events or the grid."""
    return np.array_split(nodes, min(len(nodes), len(nodes) * rows // _BLOCK_VALUES + 1))


def stack_maps(
    events: Sequence[MeasuredEvent],
    array: Neighbours,
    nodes: Nodes,
    settings: EikonalSettings,
    threads: int = 1,
) -> Eikonal:
    count = len(settings.periods_s)
    fields = {name: np.full((count, nodes.grid.size), np.nan, np.float32) for name in _NAMES}
    length_km, quality = np.full(count, np.nan), np.zeros((count, len(events)))

    def map_period(index: int) -> tuple[list[str], Counter[str]]:
        fit, status, times = fit_period(events, index, array, settings)
        fields["event_count"][index] = 0
        if fit is not None:
            length_km[index] = fit.length_km
            for name, values in _period_maps(fit, nodes, settings).items():
                fields[name][index, nodes.inside] = values
            for at, time, _ in fit.fits:
                quality[index, at] = time.used.sum() / (1 + 10 * time.misfit / fit.period_s)
        advance(1)
        return status, times

    with progress_bar("Mapping", count) as advance:
        statuses, times = zip(*thread_map(map_period, range(count), threads), strict=True)
    status = np.array(statuses, object).T
    shaped = {name: x.reshape(count, *nodes.grid.shape) for name, x in fields.items()} | {
        "events_used": (status == "ok").sum(axis=0) * 1.0,
        "smoothing_length_km": length_km,
    }
    maps = describe(new_maps(nodes.grid, settings.periods_s, shaped), _DESCRIPTIONS).assign_attrs(
        title="Phase velocity from earthquakes",
        amplitude_correction="Helmholtz" if settings.corrects else "none",
    )
    maps = with_stations(maps, array.lat, array.lon)
    return Eikonal(maps, status, sum(times, Counter()), quality.sum(axis=0))


def _period_maps(fit: PeriodFit, nodes: Nodes, settings: EikonalSettings) -> dict[str, np.ndarray]:
    array, (lat, lon) = fit.smoother.array, nodes.grid.nodes()
    used = np.array([one.time.used for one in fit.fits])
    weight = event_weights(np.array([one.time.misfit for one in fit.fits]), fit.azimuth_deg)
    parts = []
    for block in node_blocks(nodes.inside, max(used.shape)):
        apparent, corrected, heading_rad = event_fields(fit, lat[block], lon[block])
        usable = covered(array, used, lat[block], lon[block])
        usable &= np.abs(corrected - apparent) < _LARGEST_CORRECTION * apparent
        parts.append([stack_events(x, heading_rad, usable, weight) for x in (corrected, apparent)])
    stack, plain = (EventMean(*np.concatenate(x, axis=1)) for x in zip(*parts, strict=True))
    is_mapped = stack.events >= settings.min_events
    maps: dict[str, np.ndarray] = {}
    for name, one in (("phase_apparent", plain), ("phase", stack)):
        squared = np.where(is_mapped, one.mean, np.nan)
        scatter = steadied_scatter(one) / squared**2
        error = np.hypot(np.sqrt(scatter * one.mean_factor) / 2, settings.min_sigma / 100)
        maps |= {name: squared**-0.5, f"{name}_sigma": error * squared**-0.5}
    spacing_km = local_spacing_km(array, lat[nodes.inside], lon[nodes.inside])
    resolution_km = np.maximum(_RESOLUTION_OVER_LENGTH * fit.length_km, spacing_km)
    return maps | {
        "event_count": stack.events,
        "anisotropy_percent": 100 * np.hypot(stack.cosine, stack.sine) / squared,
        "anisotropy_sigma": 100 * np.sqrt(scatter * stack.anisotropy_factor),
        "fast_axis_deg": np.degrees(np.arctan2(-stack.sine, -stack.cosine)) / 2 % 180 + 0 * squared,
        "resolution_km": np.where(is_mapped, resolution_km, np.nan),
    }


def event_example(
    records: EventRecords,
    event: MeasuredEvent,
    array: Neighbours,
    nodes: Nodes,
    settings: EikonalSettings,
) -> xr.Dataset:
    """The event as it stands alone, so its amplitudes still hold the stations' gains."""
    live = np.flatnonzero((records.status == "ok") & records.samples.any(axis=1))
    live = live[np.argsort(records.distance_km[live])]
    shown = live[np.unique(np.linspace(0, len(live) - 1, _TRACES).round().astype(int))]
    count, (lat, lon) = len(settings.periods_s), nodes.grid.nodes()
    fields = np.full((4, count, nodes.grid.size), np.nan, np.float32)
    windows_s = np.full((2, count, len(shown)), np.nan)
    for index, front in enumerate(event.fronts):
        fit = fit_period([event], index, array, settings)[0]
        if fit is None or isinstance(front, str):
            continue
        zero_s, slope_s_km, reach_s = front.window_s
        centre_s = zero_s + slope_s_km * records.distance_km[shown]
        windows_s[:, index] = centre_s - reach_s, centre_s + reach_s
        for block in node_blocks(nodes.inside, len(array.lat)):
            fields[:, index, block] = _fields_at(fit, event, lat[block], lon[block])
    time_s, log_amplitude = (np.ma.masked_invalid(x) for x in fields[:2])
    fields[0] = (time_s - time_s.min(axis=1, keepdims=True)).filled(np.nan)
    fields[1] = np.exp((log_amplitude - np.ma.median(log_amplitude, 1)[:, None]).filled(np.nan))
    names = "travel_time", "amplitude", "phase_apparent", "phase"
    shaped = dict(zip(names, fields.reshape(4, count, *nodes.grid.shape), strict=True))
    samples = records.samples[shown]
    example = new_maps(nodes.grid, settings.periods_s, shaped).assign(
        records=(("trace", "sample"), samples / np.abs(samples).max(axis=1, keepdims=True)),
        start_s=("trace", records.start_s[shown]),
        distance_km=("trace", records.distance_km[shown]),
        window_start_s=(("period", "trace"), windows_s[0]),
        window_end_s=(("period", "trace"), windows_s[1]),
    )
    example.attrs |= {"rate_hz": records.rate_hz, "event_lat": event.lat, "event_lon": event.lon}
    return with_stations(describe(example, _EXAMPLE_DESCRIPTIONS), array.lat[live], array.lon[live])


def _fields_at(
    fit: PeriodFit, event: MeasuredEvent, lat: np.ndarray, lon: np.ndarray
) -> np.ndarray:
    (_, time, amplitude), smoother = fit.fits[0], fit.smoother
    surfaces = [
        surface_values(x, event, smoother, lat, lon) if x else np.nan * lat
        for x in (time, amplitude)
    ]
    squared = np.vstack(event_fields(fit, lat, lon)[:2])
    fields = np.vstack([surfaces, np.where(squared > 0, squared, np.nan) ** -0.5])
    return np.where(covered(smoother.array, time.used[None], lat, lon), fields, np.nan)
