"""Stores of sub-stacks with a known history of velocity and clocks."""

import numpy as np

from seisgpu.data.correlations import Correlations, Substacks, lag_axis
from seisgpu.simulate.codas import Coda, band_noise
from seisgpu.simulate.noise import scattered_stations
from seisgpu.simulate.stacks import all_pairs
from tests.support.stores import write_store

FIRST_DAY = np.datetime64("2021-03-01")
WINDOW = {"band": (5, 15), "coda": (40, 240)}


def coda_store(path, dvv_percent, *, noise=0.0, stations=4, clock_s=0.0, days=None, change=None):
    """`clock_s` is the second station's, and `change` alters the traces (pair, day, lag)."""
    pairs, lags_s = all_pairs(scattered_stations(stations, 60)), lag_axis(300, 1.0)
    late = (pairs["station2"] == "XX.S001").astype(int) - (pairs["station1"] == "XX.S001")
    data = np.stack(
        [
            Coda(max_lag_s=300, seed=row).at(lags_s, dvv_percent, sign * np.asarray(clock_s))
            for row, sign in enumerate(late)
        ]
    )
    data += noise * band_noise(np.random.default_rng(99), data.shape, 1.0, (4, 20))
    data = change(data) if change else data
    days = np.arange(data.shape[1]) if days is None else np.asarray(days)
    substacks = Substacks(FIRST_DAY + days, 1, 24 * data[:, days].any(axis=-1), data[:, days])
    totals = Correlations(pairs, lags_s, {"ZZ": data.mean(axis=1)}, (4, 20))
    return write_store(path, totals, substacks=substacks)


def judged(table, dvv_percent):
    """The slope on the truth, and the true scatter over the stated one. Each pair has its zero."""
    kept = table[table["status"] == "ok"]
    days = (kept["time"].to_numpy("datetime64[D]") - FIRST_DAY).astype(int)
    both = kept[["dvv_percent"]].assign(true=np.asarray(dvv_percent)[days])
    both -= both.groupby([kept["station1"], kept["station2"]]).transform("mean")
    found, true = both.to_numpy().T
    return found @ true / (true @ true), np.std((found - true) / kept["dvv_sigma"])
