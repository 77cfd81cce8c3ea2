"""One event in full, for the figures: its records, windows, travel times and amplitudes."""

import numpy as np
import xarray as xr

from seisgpu.data.maps import describe, new_maps, with_stations
from seisgpu.maps.eikonal.coverage import covered
from seisgpu.maps.eikonal.fields import PeriodFit, event_fields, fit_period, surface_values
from seisgpu.maps.eikonal.settings import EikonalSettings
from seisgpu.maps.eikonal.stage import Nodes, node_blocks
from seisgpu.measure.delays.event import EventRecords, MeasuredEvent
from seisgpu.measure.delays.neighbours import Array

EVENT_KIND = "wavefronts"
_TRACES = 40
_DESCRIPTIONS = {
    "travel_time": ("phase travel time", "s"),
    "amplitude": ("amplitude over its median", "1"),
    "phase_apparent": ("apparent phase velocity", "km s-1"),
    "records": ("vertical records, each over its peak", "1"),
    "start_s": ("time of the first sample after the origin", "s"),
    "distance_km": ("distance from the event", "km"),
    "window_start_s": ("start of the window after the origin", "s"),
    "window_end_s": ("end of the window after the origin", "s"),
}


def event_example(
    records: EventRecords,
    event: MeasuredEvent,
    array: Array,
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
    return with_stations(describe(example, _DESCRIPTIONS), array.lat[live], array.lon[live])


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
