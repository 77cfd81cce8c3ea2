"""The whole `invert` command on 40 simulated sites with 18 phase velocities each.

The model is of splines alone, not the flexible one.

It runs twice: with its defaults, which stop each site once it has converged, and with a fixed
100,000 models a site. In the first, start-up and summaries take about a third of the time.

The peers are credited with perfect scaling over the same cores. disba is timed on 32-layer models
from the posterior. emcee, with its differential-evolution move, starts inside the posterior of two
of the sites, so it pays for no warm-up. Its speed is that of a short run with disba; its effective
samples per step come from a long run in which seisgpu solves the same layers. Effective samples
are those of the slowest parameter, by one estimator.
"""

import time
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from bench.harness import SEISGPU, Row, run_command
from bench.peers import disba_curves, emcee_profiles
from seisgpu.compute import choose_backend
from seisgpu.earth.settings import ForwardSettings
from seisgpu.earth.surface_waves import surface_waves
from seisgpu.inversion.mcmc.convergence import effective_size
from tests.support.sites import PRIOR_FLAGS, curves_of, draw_crust

SITES, PEER_SITES = 40, ("s0", "s1")
SHORT_STEPS, LONG_STEPS, WALKERS = 40, 6000, 64
PERIODS_S = np.arange(6.0, 41, 2)


def emcee_on(curve: pd.DataFrame, start: np.ndarray) -> tuple[np.ndarray, float]:
    """Draws, and the effective samples that one core with disba gives in a second."""
    settings = ForwardSettings.parse({"periods": PERIODS_S, "flat": True})
    backend = choose_backend("cpu", 1)
    draws = emcee_profiles.sample(
        curve, lambda models: surface_waves(models, settings, backend).phase, start, LONG_STEPS
    )
    began = time.perf_counter()
    emcee_profiles.sample(
        curve,
        lambda models: [disba_curves.phase_km_s(model, PERIODS_S) for model in models],
        start,
        SHORT_STEPS,
    )
    step_seconds = (time.perf_counter() - began) / (SHORT_STEPS + 1)
    return draws, effective_size(draws).min() / (LONG_STEPS * step_seconds)


def run(scratch: Path) -> list[Row]:
    rng, cores = np.random.default_rng(0), choose_backend("cpu").threads
    layers = [draw_crust(rng).layers() for _ in range(SITES)]
    curves = curves_of(layers, PERIODS_S, {"phase": 0.015}, rng)
    table, out = scratch / "curves.csv", scratch / "profiles.nc"
    curves.to_csv(table, index=False)
    command = [*SEISGPU, "invert", table, "--out", out, *PRIOR_FLAGS]
    fixed = run_command([*command, "--samples", 100_000, "--target-rhat", 1])
    fixed_count = int(xr.load_dataset(out)["models_evaluated"].sum())
    usage = run_command(command)
    profiles, posterior = xr.load_dataset(out), xr.load_dataset(out, group="posterior")
    ours = posterior[emcee_profiles.NAMES].to_dataarray().transpose("site", "chain", "draw", ...)

    models = emcee_profiles.layered(ours[0, :, ::8].to_numpy().reshape(-1, ours.shape[-1]))
    predicted, seconds = disba_curves.timed(disba_curves.phase_km_s, models, PERIODS_S)
    misfit = abs(np.median(predicted, axis=0) - profiles["phase_predicted"][0]).max()

    def rate_row(how: str, count: int, taken_s: float) -> Row:
        rate, peer_rate = count / taken_s, cores / seconds
        return Row(
            f"Models a second, {how} ({count / 1e6:.1f} million in {taken_s:.0f} s)",
            f"{rate:,.0f}",
            f"disba: {peer_rate:.0f}",
            f"{rate / peer_rate:.0f} times",
            "150 times",
            rate >= 150 * peer_rate,
            f"predicted curve within {misfit:.3f} km/s",
        )

    peer_speeds, shifts = [], []
    for site in PEER_SITES:
        own = ours.sel(site=site).to_numpy().astype(float).reshape(-1, ours.shape[-1])
        start = own[:: len(own) // WALKERS]
        draws, speed = emcee_on(curves[curves["site"] == site], start)
        peer_speeds.append(cores * speed)
        shifts.append(abs(draws.mean(axis=(0, 1)) - own.mean(axis=0)) / own.std(axis=0))
    speed, peer_speed = float(profiles["ess"].sum()) / usage.seconds, np.mean(peer_speeds)
    converged = int((profiles["status"] == "ok").sum())
    return [
        rate_row("fixed budget", fixed_count, fixed.seconds),
        rate_row("defaults", int(profiles["models_evaluated"].sum()), usage.seconds),
        Row(
            f"Effective samples a second, defaults ({converged} sites converge)",
            f"{speed:,.0f}",
            f"emcee with disba: {peer_speed:.1f}",
            f"{speed / peer_speed:.0f} times",
            "100 times",
            speed >= 100 * peer_speed,
            f"every parameter's mean within {np.max(shifts):.2f} σ",
        ),
    ]
