"""Stations over known crusts, with noisy receiver functions and curves.

The crusts are stacks of uniform layers, which neither inversion's model can match exactly.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

import seisgpu
from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.io.receivers.store import new_store
from tests.support.propagator import receiver_function

TIME_S = np.arange(-100, 450) * 0.1
PERIODS_S = np.array([8, 10, 12, 14, 16, 18, 20, 24, 28, 32, 36, 40, 45, 50.0])


class Station(NamedTuple):
    moho_km: float
    kappa: float
    layers: np.ndarray
    traces: ReceiverFunctions
    curves: pd.DataFrame


def random_crust(rng, sediment):
    moho_km, kappa = rng.uniform(26, 52), rng.uniform(1.68, 1.85)
    base_km = rng.uniform(0.5, 4) * sediment
    soft = rng.uniform(0.9, 1.6) + 0.25 * base_km
    crust = np.array([3.35, 3.6, 3.8]) + rng.uniform(-0.12, 0.12, 3)
    vs = np.array([soft, *crust, rng.uniform(4.35, 4.6), rng.uniform(4.35, 4.55)])
    vp = np.array([1.36 + 1.3 * soft, *kappa * crust, *1.79 * vs[4:]])
    thickness = [base_km, *rng.dirichlet([8, 8, 8]) * (moho_km - base_km), 60, 0]
    return np.column_stack([thickness, vp, vs, 0.77 + 0.32 * vp])


def simulated_station(seed, sediment=False, events=24, noise=0.08, gauss=2.5, layers=None):
    """`noise` is each trace's, as a fraction of the peak. The Earth is flat and elastic."""
    rng = np.random.default_rng(seed)
    layers = random_crust(rng, sediment) if layers is None else layers
    moho_km, kappa = layers[layers[:, 2] < 4.2, 0].sum(), layers[1, 1] / layers[1, 2]
    slowness = rng.uniform(0.042, 0.078, events)
    radial = np.array([receiver_function(layers, p, TIME_S, gauss, 2048) for p in slowness])
    omega = 2 * np.pi * np.fft.rfftfreq(len(TIME_S), 0.1)
    colour = np.exp(-((omega / (2 * gauss)) ** 2)) * (1 + 2 * np.exp(-((omega - 1.2) ** 2)))
    hiss = np.fft.irfft(np.fft.rfft(rng.normal(size=radial.shape)) * colour)
    radial += hiss * noise * radial.mean(axis=0).max() / hiss.std()
    name, lat, lon = f"XX.S{seed:02d}", 36 + seed % 7, 110 + seed // 7
    table = pd.DataFrame({"slowness_s_km": slowness, "gauss": gauss, "status": "ok"})
    table["back_azimuth_deg"] = rng.uniform(0, 360, events)
    radial = radial.astype(np.float32)
    traces = ReceiverFunctions(name, lat, lon, 0, TIME_S[0], 0.1, radial, table, 0 * radial)
    phase = seisgpu.forward(layers, PERIODS_S, spherical=False, backend="cpu").phase[0]
    curves = pd.DataFrame({"site": name, "lat": lat, "lon": lon, "period_s": PERIODS_S}).assign(
        wave="rayleigh", phase_km_s=phase + rng.normal(0, 0.015, len(phase)), phase_sigma=0.015
    )
    return Station(moho_km, kappa, layers, traces, curves)


def as_s_waves(station, events=6, incidence_deg=24.0):
    """The station's noiseless S receiver functions, on L."""
    slowness = np.linspace(0.09, 0.115, events)
    traces = [
        receiver_function(station.layers, p, TIME_S, 1.0, 2048, "S", incidence_deg)
        for p in slowness
    ]
    table = station.traces.table[:events].assign(
        slowness_s_km=slowness, gauss=1.0, incidence_deg=incidence_deg
    )
    radial = np.float32(traces)
    return replace(
        station.traces, radial=radial, transverse=None, table=table, is_q=True, phase="S"
    )


def write_stations(stations, path):
    """Write the receiver functions to a store at `path`, and return the table of curves."""
    with new_store(path, {}) as add:
        for station in stations:
            add(station.traces, {})
    return pd.concat([station.curves for station in stations], ignore_index=True)
