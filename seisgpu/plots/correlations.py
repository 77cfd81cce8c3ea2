"""Record sections of stacked correlations."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from seisgpu.data.correlations import Correlations
from seisgpu.plots.style import label_length, literal, new_figure

_GUIDES_KM_S = (0.125, 0.25, 0.5, 1, 2, 4)
_MOST_LABELS = 30


def band_passed(traces: np.ndarray, delta_s: float, band_s: tuple[float, float]) -> np.ndarray:
    length = 2 * traces.shape[1]
    hz = np.maximum(np.fft.rfftfreq(length, delta_s), 1e-4 / band_s[1])
    gain = 1 / np.sqrt((1 + (hz * band_s[0]) ** 8) * (1 + (hz * band_s[1]) ** -8.0))
    return np.fft.irfft(np.fft.rfft(traces, length) * gain, length)[:, : traces.shape[1]]


def _apparent_speed_km_s(traces: np.ndarray, lags_s: np.ndarray, distance_km: np.ndarray) -> float:
    """Of the strongest arrivals on the longer half of the paths."""
    longer = distance_km >= np.median(distance_km)
    peak_s = np.abs(lags_s[np.abs(traces[longer]).argmax(axis=1)])
    return float(np.median(distance_km[longer] / np.maximum(peak_s, lags_s[1] - lags_s[0])))


def record_section(
    correlations: Correlations, component: str, band_s: tuple[float, float], title: str
) -> Figure:
    """Each trace at its distance, band-passed and scaled to its own peak."""
    lags_s, pairs = correlations.lags_s, correlations.pairs
    distance_km = pairs["distance_km"].to_numpy()
    traces = band_passed(correlations.data[component], correlations.delta_s, band_s)
    traces /= np.maximum(np.abs(traces).max(axis=1, keepdims=True), 1e-300)
    speed_km_s = np.clip(_apparent_speed_km_s(traces, lags_s, distance_km), 0.05, 4)
    limit_s = min(lags_s[-1], 1.6 * distance_km.max() / speed_km_s + 2 * band_s[1])
    shown = np.abs(lags_s) <= limit_s
    height_km = max(np.ptp(distance_km), 0.2 * distance_km.max(), 1e-3) / max(len(pairs), 12)

    figure, axes = new_figure(9, 8)
    heights = distance_km[:, None] + height_km * traces[:, shown]
    lines = np.stack(np.broadcast_arrays(lags_s[shown], heights), axis=-1)
    axes.add_collection(LineCollection(list(lines), colors="black", linewidths=0.6))
    low_km, top_km = distance_km.min() - 1.5 * height_km, distance_km.max() + 1.5 * height_km
    guides = [speed for speed in _GUIDES_KM_S if 0.5 <= speed / speed_km_s < 2]
    for speed, colour in zip(guides, ("tab:blue", "tab:orange"), strict=False):
        ends_s = np.array([-1, 0, 1]) * top_km / speed
        style = {"color": colour, "linewidth": 0.9, "linestyle": "--", "label": f"{speed:g} km/s"}
        axes.plot(ends_s, [top_km, 0, top_km], **style)
    if guides:
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
    if len(pairs) <= _MOST_LABELS:
        names = pairs["station1"] + " – " + pairs["station2"]
        beside, clear_km = axes.get_yaxis_transform(), -np.inf
        for km, name in sorted(zip(distance_km, names, strict=True)):
            clear_km = max(km, clear_km + (top_km - low_km) / 70)
            axes.text(1.01, clear_km, literal(name), transform=beside, size=6.5, va="center")
    axes.set(xlim=(-limit_s, limit_s), ylim=(low_km, top_km))
    label_length(axes.yaxis, "Distance", top_km)
    axes.set_xlabel("Lag (s); positive is travel from station 1 to station 2")
    axes.set_title(f"{title}, {band_s[0]:.3g} to {band_s[1]:.3g} s")
    return figure
