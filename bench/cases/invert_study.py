"""The first study's inversion: 306 simulated sites, 100,000 models each, by DRAM.

Each model gives 18 phase velocities and 8 values of Z/H. disba makes the same calls on 100 models
from the posterior, cut into 32 layers, and is credited with perfect scaling over the same cores.
"""

from pathlib import Path

import numpy as np
import xarray as xr

from bench.harness import SEISGPU, Row, run_command
from bench.peers import disba_curves, emcee_profiles
from seisgpu.compute import choose_backend
from tests.support.sites import PRIOR_FLAGS, curves_of, draw_crust

SITES, MODELS, PEER_MODELS, TARGET, MEMORY_GB = 306, 100_000, 100, 500, 2
PERIODS_S, ZH_PERIODS_S = np.arange(6.0, 41, 2), np.arange(10.0, 25, 2)


def run(scratch: Path) -> list[Row]:
    rng = np.random.default_rng(0)
    layers = [draw_crust(rng).layers() for _ in range(SITES)]
    curves = curves_of(layers, PERIODS_S, {"phase": 0.015, "zh": 0.02}, rng)
    curves["zh"] = curves["zh"].where(curves["period_s"].isin(ZH_PERIODS_S))
    table, out = scratch / "curves.csv", scratch / "profiles.nc"
    curves.to_csv(table, index=False)
    flags = ["--sampler", "dram", "--samples", MODELS, "--target-rhat", 1, "--backend", "cpu"]
    usage = run_command([*SEISGPU, "invert", table, "--out", out, *flags, *PRIOR_FLAGS])
    profiles = xr.load_dataset(out)

    draws = xr.load_dataset(out, group="posterior")[emcee_profiles.NAMES].isel(site=0)
    points = draws.to_dataframe()[emcee_profiles.NAMES].sample(PEER_MODELS, random_state=0)
    models = emcee_profiles.layered(points.to_numpy(float))
    phase, phase_seconds = disba_curves.timed(disba_curves.phase_km_s, models, PERIODS_S)
    zh, zh_seconds = disba_curves.timed(disba_curves.zh, models, ZH_PERIODS_S)
    differences = [
        abs(np.median(peer, axis=0) / profiles[name][0].dropna("period") - 1).max()
        for peer, name in ((phase, "phase_predicted"), (zh, "zh_predicted"))
    ]
    evaluated = int(profiles["models_evaluated"].sum())
    peer_seconds = evaluated * (phase_seconds + zh_seconds) / choose_backend("cpu").threads
    return [
        Row(
            f"{evaluated / 1e6:.1f} million models, whole command",
            f"{usage.seconds:.0f} s",
            f"disba: {peer_seconds / 3600:.0f} h",
            f"{peer_seconds / usage.seconds:.0f} times",
            f"{TARGET} times",
            peer_seconds >= TARGET * usage.seconds,
            "predicted phase velocity within {:.2%}, Z/H within {:.1%}".format(*differences),
        ),
        Row(
            work="Peak memory",
            ours=f"{usage.peak_gb:.2f} GB",
            peer="",
            result=f"{usage.peak_gb:.2f} GB",
            target=f"under {MEMORY_GB} GB",
            met=usage.peak_gb < MEMORY_GB,
            agreement="",
        ),
    ]
