"""Real path tables: how well maps predict a random fifth of the station pairs, held out.

The error is the RMS travel-time residual of all held-out paths, outliers included, averaged over
the random splits. seisgpu runs with its defaults; its empty nodes take the nearest value.
seislib has cells of the same size and tries 9 dampings; for each split it is given the one that
suits the held-out paths best.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import seisgpu
from bench.harness import REAL_DATA, Row
from bench.peers.seislib_job import run_seislib
from tests.support.paths import ENDS, held_out_errors_s, split_pairs, time_errors_s


class Trial(NamedTuple):
    file: str
    step_deg: float
    periods_s: tuple[float, ...]
    dampings: np.ndarray
    seeds: range


TRIALS = (
    Trial(
        "yunnan.csv",
        0.25,
        (5, 10, 15, 20, 25, 30, 35),
        np.geomspace(2e-4, 2e-2, 9),
        range(100, 102),
    ),
    Trial(
        "taipei.csv",
        0.02,
        (0.5, 0.8, 1.1, 1.4, 1.7, 2.0, 2.3, 2.6),
        np.geomspace(2e-5, 2e-3, 9),
        range(100, 110),
    ),
)


def rms(errors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(errors**2, axis=-1))


def seislib_errors_s(trial: Trial, splits: list[tuple], scratch: Path) -> np.ndarray:
    """RMS errors, (split, damping)."""
    trains, tests = (
        [table[table["period_s"] == at] for table in tables for at in trial.periods_s]
        for tables in zip(*splits, strict=True)
    )
    arrays = ([rows[[*ENDS, "phase_km_s"]].to_numpy() for rows in x] for x in (trains, tests))
    result = run_seislib(next(arrays), next(arrays), trial.step_deg, trial.dampings, scratch)
    errors = [time_errors_s(rows, result[f"predicted_{n}"]) for n, rows in enumerate(tests)]
    count = len(trial.periods_s)
    return np.array([rms(np.hstack(errors[n : n + count])) for n in range(0, len(errors), count)])


def compare(trial: Trial, scratch: Path) -> Row:
    table = pd.read_csv(REAL_DATA / "paths" / trial.file)
    splits = [split_pairs(table[table["period_s"].isin(trial.periods_s)], x) for x in trial.seeds]
    ours = np.array(
        [
            rms(
                held_out_errors_s(
                    seisgpu.tomography(train, grid=trial.step_deg, resolution=False), test
                )
            )
            for train, test in splits
        ]
    )
    by_damping = seislib_errors_s(trial, splits, scratch)
    peer = by_damping.min(axis=1)
    return Row(
        f"{trial.file}: {len(trial.periods_s)} periods at {trial.step_deg}°",
        f"{ours.mean():.3f} s",
        f"seislib: {peer.mean():.3f} s",
        f"{ours.mean() / peer.mean():.3f} of the error",
        "1 or less",
        bool(ours.mean() <= peer.mean()),
        f"{(ours / peer).min():.2f} to {(ours / peer).max():.2f} in {len(splits)} splits; "
        f"seislib with one damping for all splits: {by_damping.mean(axis=0).min():.3f} s",
    )


def run(scratch: Path) -> list[Row]:
    return [compare(trial, scratch) for trial in TRIALS]
