"""The nine components of one pair, which show which wave is on which."""

import numpy as np
from matplotlib.figure import Figure

from seisgpu.data.correlations import COMPONENTS, Correlations
from seisgpu.plots.style import literal, new_figure

_WAVES = dict.fromkeys(("ZZ", "ZR", "RZ", "RR"), ("Rayleigh", "tab:blue"))
_WAVES["TT"] = ("Love", "tab:orange")
_GUIDES_KM_S = (0.25, 0.5, 1, 2, 3, 4)


def tensor_figure(pair: Correlations, band_s: tuple[float, float]) -> Figure:
    """The first pair's folded traces and their envelopes, band-passed and on one scale."""
    traces = np.array([pair.folded(name)[0] for name in COMPONENTS], float)
    length, row = 2 * traces.shape[1], pair.pairs.iloc[0]
    hz = np.maximum(np.fft.rfftfreq(length, pair.delta_s), 1e-4 / band_s[1])
    gain = 1 / np.sqrt((1 + (hz * band_s[0]) ** 8) * (1 + (hz * band_s[1]) ** -8.0))
    signal = np.fft.ifft(np.fft.rfft(traces, length) * gain, 4 * length)[:, : 2 * length]
    signal /= max(np.abs(signal).max(), 1e-300)
    lag_s = np.arange(signal.shape[1]) * pair.delta_s / 4
    peak_s = lag_s[np.square(np.abs(signal)).sum(axis=0).argmax()]
    limit_s = min(lag_s[-1], max(2.5 * peak_s, row["distance_km"] / 1.5) + 3 * band_s[1])

    figure, axes = new_figure(11, 6.5, nrows=3, ncols=3, sharex=True, sharey=True)
    for panel, name, trace in zip(axes.flat, COMPONENTS, signal, strict=True):
        wave, colour = _WAVES.get(name, ("", "0.4"))
        panel.fill_between(
            lag_s, -np.abs(trace), np.abs(trace), color=colour, alpha=0.2, linewidth=0
        )
        panel.plot(lag_s, trace.real, color=colour, linewidth=0.9)
        panel.set_title(f"{name} {wave}".strip(), loc="left", fontsize=10)
        for speed in _GUIDES_KM_S:
            if limit_s / 6 < (time_s := row["distance_km"] / speed) < 0.9 * limit_s:
                panel.axvline(time_s, color="0.8", linewidth=0.6, zorder=0)
                panel.text(time_s, -1.05, f"{speed:g}", fontsize=7, ha="center")
    axes[0, 0].set(xlim=(0, limit_s), ylim=(-1.1, 1.1))
    figure.supxlabel("Lag (s), both signs folded; lines mark km/s", fontsize=10)
    names = literal(f"{row['station1']} – {row['station2']}")
    figure.suptitle(f"{names}, {row['distance_km']:.4g} km, {band_s[0]:.3g} to {band_s[1]:.3g} s")
    return figure
