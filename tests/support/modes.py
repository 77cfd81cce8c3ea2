"""A small array on soil, in noise of several modes, by SciPy's Bessel functions and disba."""

from functools import cache

import numpy as np
from scipy.special import j0, j1

from seisgpu.data.correlations import Correlations, lag_axis
from seisgpu.simulate.noise import scattered_stations
from seisgpu.simulate.stacks import all_pairs
from seisgpu.simulate.waves import band_taper

RATE_HZ, BAND_S = 50.0, (0.08, 1.0)
# Frequency (Hz) and the phase velocities (km/s) of Rayleigh modes 0 to 2 and Love mode 0, from
# disba for Vs of 0.2, 0.3, 0.45, 0.7 and 1.2 km/s under depths of 0, 10, 30, 60 and 120 m.
_CURVES = """
0.7 1.0235 nan nan 1.1051   0.768 1.0117 nan nan 1.0787
0.843 0.9978 nan nan 1.0430   0.925 0.9816 nan nan 0.9949
1.015 0.9623 nan nan 0.9309   1.113 0.9393 nan nan 0.8503
1.221 0.9112 nan nan 0.7579   1.34 0.8768 nan nan 0.6662
1.47 0.8359 nan nan 0.5869   1.613 0.7883 1.1184 nan 0.5225
1.77 0.7355 1.0198 nan 0.4714   1.942 0.6788 0.9181 nan 0.4307
2.131 0.6185 0.8072 nan 0.3976   2.338 0.5561 0.7078 nan 0.3706
2.565 0.4968 0.6364 1.1771 0.3482   2.815 0.4444 0.5858 1.1293 0.3293
3.089 0.4000 0.5479 1.0802 0.3133   3.389 0.3637 0.5178 1.0280 0.2996
3.718 0.3347 0.4929 0.9622 0.2878   4.08 0.3116 0.4714 0.8711 0.2773
4.476 0.2931 0.4523 0.7728 0.2681   4.911 0.2781 0.4350 0.6957 0.2599
5.389 0.2657 0.4190 0.6370 0.2524   5.913 0.2551 0.4038 0.5854 0.2457
6.487 0.2456 0.3890 0.5374 0.2397   7.118 0.2364 0.3739 0.4976 0.2343
7.81 0.2274 0.3582 0.4682 0.2294   8.569 0.2188 0.3419 0.4466 0.2252
9.402 0.2110 0.3265 0.4296 0.2214   10.316 0.2045 0.3135 0.4147 0.2182
11.319 0.1994 0.3034 0.4001 0.2154   12.42 0.1956 0.2958 0.3856 0.2130
13.627 0.1928 0.2899 0.3716 0.2110   14.952 0.1908 0.2849 0.3582 0.2093
16.405 0.1893 0.2804 0.3455 0.2078   18 0.1883 0.2755 0.3331 0.2066
"""


@cache
def _table():
    return np.array(_CURVES.split(), float).reshape(-1, 5).T


def phase_km_s(mode, frequency_hz):
    """Modes 0 to 2 are Rayleigh's, and "love" is Love's. NaN under a cut-off."""
    from scipy.interpolate import PchipInterpolator

    hz, speed = _table()[[0, 4 if mode == "love" else mode + 1]]
    known = np.isfinite(speed)
    curve = PchipInterpolator(np.log(hz[known]), speed[known], extrapolate=False)
    return curve(np.log(np.clip(frequency_hz, hz[0], hz[-1])))


def simulate_modes(powers, stations=49, width_km=0.5, noise=0.01, factor=None, lobe=None, seed=0):
    """Five components. `powers` gives each mode's as a number or a function of frequency.

    `factor` takes the pairs and scales their velocities. `lobe` is a back-azimuth in degrees and a
    concentration: ZZ is then summed from plane waves that come mostly from there.
    """
    if isinstance(stations, int):
        stations = scattered_stations(stations, width_km, seed=seed)
    pairs, length = all_pairs(stations), 1024
    hz = np.fft.rfftfreq(length, 1 / RATE_HZ)[1:]
    distance_km = pairs["distance_km"].to_numpy() / (factor(pairs) if factor else 1)
    spectra = dict.fromkeys(("ZZ", "ZR", "RZ", "RR", "TT"), 0.0)
    for mode, power in powers.items():
        speed = phase_km_s(mode, hz)
        onset = np.clip(4 * (hz / hz[np.isfinite(speed)][0] - 1), 0, 1) ** 2
        size = (power(hz) if callable(power) else power) * onset
        x = 2 * np.pi * np.outer(distance_km, hz / np.nan_to_num(speed, nan=1))
        across = j1(x) / x
        along, vertical = j0(x) - across, j0(x)
        if lobe:
            source = np.linspace(0, 2 * np.pi, 120, endpoint=False)
            share = np.exp(lobe[1] * np.cos(source - np.radians(lobe[0])))
            azimuth = np.radians(pairs["azimuth_deg"].to_numpy())[:, None]
            waves = (
                p * np.exp(1j * x * np.cos(at - azimuth))
                for at, p in zip(source, share, strict=True)
            )
            vertical = sum(waves) / share.sum()
        shapes = {"RR": across, "TT": along}
        if mode != "love":
            mixed = 0.7 * x * across
            shapes = {"ZZ": vertical, "ZR": mixed, "RZ": -mixed, "RR": along / 2, "TT": across / 2}
        for name, shape in shapes.items():
            spectra[name] = spectra[name] + size * shape
    draws, lags_s, data = np.random.default_rng(seed), lag_axis(400, RATE_HZ), {}
    for name, spectrum in spectra.items():
        spectrum = spectrum + noise * draws.standard_normal((len(pairs), length)).view(complex)
        traces = np.fft.irfft(np.insert(spectrum * band_taper(hz, BAND_S), 0, 0, axis=1))
        data[name] = np.roll(traces, 400, axis=1)[:, :801].astype(np.float32)
    return Correlations(pairs, lags_s, data, BAND_S)
