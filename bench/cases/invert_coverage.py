"""How often `invert`'s 90% intervals hold Earths that lie outside its prior.

The Earths are those of `tests/support/rough_earths.py`: layered, with their own Vp/Vs and density.
disba gives phase velocity at 6 to 80 s, with errors of 0.012 km/s, and Z/H at 8 to 30 s, with
errors of 3%. Receiver functions are 24 traces from Haskell matrices with noise of 8% of the peak.
Settings are the defaults with `--flat`. Coverage counts each km of the crust. The peer is the same
inversion with `--no-flexible`. The crust's step size and the ranges of density were chosen on other
draws of these kinds.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import seisgpu
from bench.harness import Row
from tests.support.joint import simulated_station, write_stations
from tests.support.rough_earths import KINDS, coverage, noisy_curves, rough_earth

SITES = 8  # of each kind


def scores(curves: pd.DataFrame, earths: dict, **settings: object) -> pd.DataFrame:
    profiles = seisgpu.invert(curves, flat=True, **settings)
    names = profiles["site"].to_numpy()
    rows = [coverage(profiles.sel(site=name), *earths[name]) for name in names]
    table = pd.DataFrame(rows, columns=["vs", "width", "moho"])
    return table.assign(kind=[x[:-1] for x in names], ok=profiles["status"] == "ok")


def row(work: str, ours: pd.DataFrame, fixed: pd.DataFrame | None, least: float) -> Row:
    def text(table: pd.DataFrame) -> str:
        moho = f"Moho at {table['moho'].sum()} of {len(table)}"
        return f"Vs {table['vs'].mean():.0%}, width {table['width'].median():.2f} km/s, {moho}"

    met, target = ours["vs"].mean() >= least, f"{least:.0%}"
    if ours["kind"].nunique() > 1:
        met &= ours["width"].median() <= 0.65 and ours["moho"].mean() >= 0.8
        target += ", 0.65 km/s, Moho 80%"
    peer = "" if fixed is None else f"splines alone: {text(fixed)}"
    converged = f"{ours['ok'].sum()} of {len(ours)} converge"
    return Row(work, text(ours), peer, f"{ours['vs'].mean():.0%}", target, bool(met), converged)


def run(scratch: Path) -> list[Row]:
    rng = np.random.default_rng(0)
    earths = {f"{kind}{n}": rough_earth(kind, rng) for kind in KINDS for n in range(SITES)}
    curves = pd.concat([noisy_curves(name, layers, rng) for name, (layers, _) in earths.items()])
    ours, fixed = scores(curves, earths), scores(curves, earths, flexible=False)

    stations = [simulated_station(n, layers=x[:-3]) for n, (x, _) in enumerate(earths.values())]
    named = [
        x._replace(traces=replace(x.traces, station=name))
        for x, name in zip(stations, earths, strict=True)
    ]
    write_stations(named, scratch / "rf.h5")
    joint = scores(curves, earths, rf=scratch / "rf.h5")

    rows = [
        row(x.capitalize(), ours[ours["kind"] == x], fixed[fixed["kind"] == x], 0.65) for x in KINDS
    ]
    rows.append(row("**All**", ours, fixed, 0.8))
    return rows + [
        row(f"With receiver functions: {x}", joint[joint["kind"] == x], None, 0.75) for x in KINDS
    ]
