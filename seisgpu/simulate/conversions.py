"""Receiver functions over an Earth that varies sideways, each for the column that it crosses."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from seisgpu.compute import Backend
from seisgpu.data.grid import KM_PER_DEGREE
from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.earth.receiver_synthetics import receiver_synthetics

CRUST, MANTLE, SEDIMENT = (6.3, 3.6, 2.8), (8.05, 4.5, 3.3), (3.5, 1.8, 2.2)
_TIME_S = np.arange(-50, 400) / 10
_SLOWNESS_S_KM = np.linspace(0.042, 0.078, 7)
_MOHO_ROUNDING_KM = 0.25


def station_traces(
    name: str,
    lat: float,
    lon: float,
    moho_km: Callable[[np.ndarray, np.ndarray], np.ndarray],
    count: int,
    backend: Backend,
    *,
    sediment_km: float = 0.0,
    elevation_m: float = 0.0,
    noise: float = 0.0,
    seed: int = 0,
) -> ReceiverFunctions:
    """P traces of Gaussian 2.5 from all round, each over the Moho at its own conversion point.

    `moho_km` is below sea level, and `noise` an RMS over the height of direct P.
    """
    random = np.random.default_rng(seed)
    rays, azimuth = random.integers(len(_SLOWNESS_S_KM), size=count), random.uniform(0, 360, count)
    reach_deg = moho_km(np.array(lat), np.array(lon)) / KM_PER_DEGREE
    reach_deg = reach_deg * np.tan(np.arcsin(_SLOWNESS_S_KM[rays] * CRUST[1]))
    north, east = reach_deg * np.cos(np.radians(azimuth)), reach_deg * np.sin(np.radians(azimuth))
    seen_km = moho_km(lat + north, lon + east / np.cos(np.radians(lat))) + elevation_m / 1000
    steps, columns = np.unique(np.rint(seen_km / _MOHO_ROUNDING_KM), return_inverse=True)
    models = [
        [(sediment_km, *SEDIMENT), (depth_km - sediment_km, *CRUST), (0, *MANTLE)]
        for depth_km in steps * _MOHO_ROUNDING_KM
    ]
    radial = receiver_synthetics(models, _SLOWNESS_S_KM, _TIME_S, 2.5, backend)[columns, rays]
    if noise:
        colour = np.exp(-((np.pi * np.fft.rfftfreq(len(_TIME_S), 0.1) / 2.5) ** 2))
        hiss = np.fft.irfft(np.fft.rfft(random.standard_normal(radial.shape, np.float32)) * colour)
        radial += noise * radial.max(axis=1).mean() / hiss.std() * hiss
    table = pd.DataFrame({"slowness_s_km": _SLOWNESS_S_KM[rays], "back_azimuth_deg": azimuth})
    table = table.assign(gauss=2.5, status="ok")
    return ReceiverFunctions(name, lat, lon, elevation_m, _TIME_S[0], 0.1, radial, table)
