"""Teleseismic P waves at a station on flat layers."""

import numpy as np
import pandas as pd

from seisgpu.compute.backend import Backend
from seisgpu.earth.receiver_synthetics import Frequencies, conversion_spectra

_FIRST_ORIGIN_S = 1_577_840_400.0  # 2020-01-01 at 01:00
_SUBEVENTS = 6


def scattered_events(count: int, lat: float, lon: float, seed: int = 0) -> pd.DataFrame:
    """Events an hour apart, 35° to 85° from a place, as `read_events` gives them."""
    from pyproj import Geod

    random = np.random.default_rng(seed)
    azimuth_deg, metres = random.uniform(0, 360, count), random.uniform(3.9e6, 9.4e6, count)
    far = Geod(ellps="WGS84").fwd([lon] * count, [lat] * count, [*azimuth_deg], [*metres])
    return pd.DataFrame(
        {
            "time_s": _FIRST_ORIGIN_S + 3600.0 * np.arange(count),
            "lat": far[1],
            "lon": far[0],
            "depth_km": random.uniform(10, 300, count),
            "magnitude": random.uniform(5.8, 7.2, count),
        }
    )


def p_records(
    layers: np.ndarray,
    slowness_s_km: np.ndarray,
    back_azimuth_deg: np.ndarray,
    time_s: np.ndarray,
    backend: Backend,
    noise: float = 0.02,
    seed: int = 0,
) -> np.ndarray:
    """Z, N and E on (event, component, time), each event with its own source of a few pulses.

    `layers` is (layer, 4), `time_s` counts from P, and `noise` is an RMS over the peak of Z.
    """
    random = np.random.default_rng(seed)
    count, length, delta_s = len(slowness_s_km), 4 * len(time_s), time_s[1] - time_s[0]
    frequencies = Frequencies(length // 2 + 1, length * delta_s)
    omega = frequencies.omega.real
    source = np.zeros((count, len(omega)), complex)
    for pulse in range(_SUBEVENTS):
        delay_s = random.uniform(0, 2 * pulse, (count, 1)) - time_s[0]
        size = random.normal(0, 0.4, (count, 1)) if pulse else random.choice([-1, 1], (count, 1))
        source += size * np.exp(-1j * omega * delay_s)
    # Causal, with corners near 15 s and 1 Hz.
    shape = 1j * omega / (0.4 + 1j * omega) / (1 + 1j * omega / 8) ** 3
    models = np.broadcast_to(layers, (count, *np.shape(layers)))
    ratio = backend.download(conversion_spectra(models, slowness_s_km, frequencies, backend))
    up, away = np.fft.irfft([source * shape, source * shape * ratio], length)[..., : len(time_s)]
    angle = np.radians(back_azimuth_deg)[:, None]
    motion = np.stack([up, -away * np.cos(angle), -away * np.sin(angle)], axis=1)
    motion /= np.abs(up).max(axis=1)[:, None, None]
    white = np.fft.rfft(random.standard_normal(motion.shape))
    coloured = np.fft.irfft(white / (1 + 2j * np.fft.rfftfreq(len(time_s), delta_s)), len(time_s))
    return (motion + noise * coloured / coloured.std()).astype(np.float32)
