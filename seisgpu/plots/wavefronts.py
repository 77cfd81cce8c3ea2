"""Figures of one earthquake's Rayleigh wave across an array."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from seisgpu.data.maps import grid_of, stations_of
from seisgpu.plots.geography import colour_limits, draw_field, draw_stations, map_panels, on_map
from seisgpu.plots.maps import label_of
from seisgpu.plots.style import literal, new_figure

_ALPHA = 25.0


def section_figure(event: xr.Dataset) -> Figure:
    """The records against distance: whole, then filtered at each period with its window."""
    records, distance_km = event["records"].to_numpy(), event["distance_km"].to_numpy()
    count, rate_hz = records.shape[1], event.attrs["rate_hz"]
    time_s = event["start_s"].to_numpy()[:, None] + np.arange(count) / rate_hz
    height_km = 1.2 * max(np.ptp(distance_km), 1e-3) / len(distance_km)
    columns = event.sizes["period"] + 1
    figure, axes = new_figure(3.6 * columns, 6, ncols=columns, sharey=True)
    # Four times as many samples, since the records hold only four to a period.
    fine_s = time_s[:, :1] + np.arange(4 * count) / (4 * rate_hz)
    spectra, frequency_hz = np.fft.rfft(records, 2 * count), np.fft.rfftfreq(2 * count, 1 / rate_hz)
    for panel, period_s in zip(axes, [None, *event["period"].to_numpy()], strict=True):
        gain = 1 if period_s is None else np.exp(-_ALPHA * (frequency_hz * period_s - 1) ** 2)
        traces = np.fft.irfft(spectra * gain, 8 * count)[:, : 4 * count]
        traces *= height_km / np.abs(traces).max(axis=1, keepdims=True)
        panel.plot(fine_s.T, traces.T + distance_km, "k", linewidth=0.4, rasterized=True)
        panel.set(xlabel="time after the origin (s)", xlim=(time_s.min(), time_s.max()))
        panel.set_title("all periods" if period_s is None else f"{period_s:g} s")
        if period_s is not None:
            start_s, end_s = (event[f"window_{x}_s"].sel(period=period_s) for x in ("start", "end"))
            panel.fill_betweenx(distance_km, start_s, end_s, color="C1", alpha=0.25, linewidth=0)
            margin_s = 0.6 * float((end_s - start_s).mean())
            panel.set_xlim(float(start_s.min()) - margin_s, float(end_s.max()) + margin_s)
    axes[0].set_ylabel("distance (km)")
    figure.suptitle(f"{_title(event)}: vertical records, and the windows")
    return figure


def fields_figure(event: xr.Dataset) -> Figure:
    """A row for each period: travel time, amplitude, and the velocity before and after it."""
    names = ["travel_time", "amplitude", "phase_apparent", "phase"]
    names = names if event["amplitude"].notnull().any() else names[::2]
    grid = grid_of(event)
    figure, panels = map_panels(len(names) * event.sizes["period"], *grid.nodes(), len(names))
    for index, axes in enumerate(panels):
        fields, name = event.isel(period=index // len(names)), names[index % len(names)]
        style: dict = colour_limits(fields["phase_apparent"]) if name.startswith("phase") else {}
        style = style or {"cmap": "cividis" if name == "travel_time" else "magma"}
        draw_field(axes, grid, fields[name], label_of(fields[name]), **style)
        if name == "travel_time":
            lon = on_map(axes, grid.longitude)
            axes.contour(lon, grid.latitude, fields[name], 12, colors="white", linewidths=0.6)
        draw_stations(axes, *stations_of(event))
        axes.set_title(f"{float(fields['period']):g} s")
    figure.suptitle(_title(event))
    return figure


def _title(event: xr.Dataset) -> str:
    place = f"{event.attrs['event_lat']:.1f}°, {event.attrs['event_lon']:.1f}°"
    return literal(f"Event of {event.attrs['event_shown']} at {place}")
