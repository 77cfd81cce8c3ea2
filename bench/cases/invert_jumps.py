"""One transdimensional posterior, sampled here and by BayesBay, each on one core.

The data are 12 phase velocities, with errors of 0.06 km/s, of a crust with a slow zone. The model
is a linear crust with up to four steps, over a uniform mantle. BayesBay's speed is that of a short
run with disba; its posterior and its effective samples per step come from a long run in which
seisgpu solves the same layers, and its burn-in is not charged. Our time is the whole call's.
Effective samples are the least among Vs at five depths, the Moho and the number of steps, by one
estimator.
"""

import time
from pathlib import Path

import numpy as np
import pandas as pd
from disba import DispersionError

import seisgpu
from bench.harness import Row
from bench.peers import bayesbay_steps as peer
from bench.peers import disba_curves
from seisgpu.compute import choose_backend
from seisgpu.earth.settings import ForwardSettings
from seisgpu.earth.surface_waves import surface_waves
from seisgpu.inversion.mcmc.convergence import effective_size

PERIODS_S = np.geomspace(5, 45, 12)
SHORT_STEPS, LONG_STEPS, CHAINS = 1000, 30_000, 2
EARTH = np.array([[12, 3.4], [9, 3.1], [15, 3.85], [0, 4.5]])


def curve() -> pd.DataFrame:
    thickness_km, vs = EARTH.T
    vp = vs * [1.75, 1.75, 1.75, 1.79]
    phase = disba_curves.phase_km_s(
        np.column_stack([thickness_km, vp, vs, 0.77 + 0.32 * vp]), PERIODS_S
    )
    noisy = np.random.default_rng(0).normal(phase, 0.06)
    return pd.DataFrame({"period_s": PERIODS_S, "phase_km_s": noisy, "phase_sigma": 0.06})


def ours(data: pd.DataFrame) -> tuple[np.ndarray, float]:
    """The peer's quantities on (chain, draw, quantity), and the seconds that they took."""
    keywords = peer.SETTINGS | {"threads": 1, "backend": "cpu", "draws": 256, "target_rhat": 1}
    seisgpu.invert(data, **keywords, samples=1000)
    began = time.process_time()
    samples = seisgpu.invert(data, **keywords, samples=100_000).posterior.isel(site=0)
    seconds = time.process_time() - began
    fraction = peer.DEPTHS_KM / samples["moho_km"].to_numpy()[..., None]
    at, size = (
        samples[f"crust_node_{x}"].fillna(0).to_numpy()[..., None, :] for x in ("fraction", "step")
    )
    x = fraction[..., None]
    rough = (size * ((x >= at) - (1 - at) - 3 * at * (1 - at) * (2 * x - 1))).sum(axis=-1)
    top, base, mantle, moho, count = (
        samples[name].to_numpy()[..., None]
        for name in ("crust_vs_1", "crust_vs_2", "mantle_vs_1", "moho_km", "crust_nodes")
    )
    vs = np.where(fraction < 1, (top + (base - top) * fraction) * np.exp(rough), mantle)
    return np.concatenate([vs, moho, count], axis=-1), seconds


def run(scratch: Path) -> list[Row]:
    data, backend = curve(), choose_backend("cpu", 1)
    settings = ForwardSettings.parse({"periods": PERIODS_S, "flat": True})
    theirs = peer.sample(
        data, lambda x: surface_waves(x[None], settings, backend).phase[0], LONG_STEPS, CHAINS
    )

    def by_disba(layers: np.ndarray) -> np.ndarray:
        try:
            return disba_curves.phase_km_s(layers, PERIODS_S)
        except DispersionError:
            return np.full(len(PERIODS_S), np.nan)

    began = time.process_time()
    peer.sample(data, by_disba, SHORT_STEPS, 1)
    step_seconds = (time.process_time() - began) / SHORT_STEPS
    own, seconds = ours(data)
    sizes = effective_size(theirs)
    speed, peer_speed = (
        effective_size(own).min() / seconds,
        sizes.min() / (0.9 * LONG_STEPS * CHAINS * step_seconds),
    )
    shift = abs(own.mean(axis=(0, 1)) - theirs.mean(axis=(0, 1))) / own.std(axis=(0, 1))
    spread = abs(theirs.std(axis=(0, 1)) / own.std(axis=(0, 1)) - 1)
    return [
        Row(
            "Effective samples a CPU second",
            f"{speed:,.0f}",
            f"BayesBay with disba: {peer_speed:.2f}",
            f"{speed / peer_speed:,.0f} times",
            "100 times",
            speed >= 100 * peer_speed,
            f"means within {shift.max():.2f} σ ({(shift * sizes**0.5).max():.1f} of BayesBay's "
            f"standard errors), spreads within {spread.max():.0%}; "
            f"{own[..., -1].mean():.2f} steps against {theirs[..., -1].mean():.2f}",
        )
    ]
