"""For each heavy stage of a finished study: the least time that its work needs, and a peer's time.

Each is timed on a sample, on one core, and scaled to the whole work on every core.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from pymseed import MS3TraceList
from scipy import fft, linalg
from threadpoolctl import threadpool_limits

from bench.arrays import RAYLEIGH
from bench.cases.forward import random_models
from bench.correlation import noisepy_day_seconds
from bench.harness import best_seconds
from bench.peers import disba_curves
from bench.peers.numpy_ftan import measure_pair
from bench.peers.seislib_job import run_seislib
from seisgpu.compute import choose_backend
from seisgpu.io.correlations.store import open_store
from seisgpu.io.tables import accepted, read_table
from tests.support.paths import ENDS

_WINDOW_S, _SUBSTACK_DAYS, _BAND_SHARE = 3600, 5, 0.3  # the band's bins, as a share of the length
_SAMPLE = 100


class Yardstick(NamedTuple):
    floor: str
    floor_s: float
    peer: str = ""
    peer_s: float = 0


def _fft_seconds(length: int, is_complex: bool = False) -> float:
    backend = choose_backend("cpu", 1)
    rows = np.ones((32, fft.next_fast_len(length)), np.complex64 if is_complex else np.float32)
    return best_seconds(lambda: (backend.ifft if is_complex else backend.rfft)(rows), 20) / len(
        rows
    )


def correlate_floor_s(files: list[Path], stations: int, days: int, max_lag: int) -> float:
    def decode() -> None:
        for path in files[:_SAMPLE]:
            MS3TraceList.from_file(path, unpack_data=True)

    length, day_windows = _WINDOW_S + max_lag, 86400 // _WINDOW_S
    spectra = np.ones((3 * stations, _SUBSTACK_DAYS * day_windows), np.complex64, order="F")
    substacks, pairs = days / _SUBSTACK_DAYS, stations * (stations - 1) // 2
    product_s = best_seconds(lambda: linalg.blas.cherk(1, spectra), 10)
    return (
        best_seconds(decode) * len(files) / _SAMPLE
        + product_s * _BAND_SHARE * length * substacks
        + _fft_seconds(length) * (len(files) * day_windows + pairs * (9 + substacks))
    )


def yardsticks(results: Path, records: Path, days: int, scratch: Path) -> dict[str, Yardstick]:
    cores, files = choose_backend("cpu").threads, list(records.rglob("*.mseed"))
    stations = len(files) // (3 * days)
    pairs = stations * (stations - 1) // 2
    paths = accepted(read_table(results / "paths.csv"))
    periods_s = np.unique(paths["period_s"])
    zh_periods_s = np.unique(read_table(results / "noise-zh.csv")["period_s"])
    nodes = int(xr.load_dataset(results / "noise-maps.nc")["phase"][0].size)
    evaluated = int(xr.load_dataset(results / "profiles.nc")["models_evaluated"].sum())
    with open_store(results / "ccf.h5") as store:
        stacks = store.read(["ZZ"], np.linspace(0, pairs - 1, _SAMPLE).astype(int))
    max_lag = stacks.data["ZZ"].shape[1] // 2

    def loop() -> None:
        for trace, km in zip(stacks.data["ZZ"], stacks.pairs["distance_km"], strict=True):
            measure_pair(trace, 1.0, km, periods_s, RAYLEIGH.phase_at(periods_s))

    with threadpool_limits(1):
        correlate_s = correlate_floor_s(files, stations, days, max_lag)
        filters_s = pairs * _fft_seconds(max_lag, is_complex=True)
        cholesky_s = best_seconds(lambda: linalg.cholesky(np.eye(nodes) + 0.5))
        loop_s = best_seconds(loop, 1) * pairs / _SAMPLE
    models = random_models()[:_SAMPLE]
    disba_s = disba_curves.timed(disba_curves.phase_km_s, models, periods_s)[1]
    disba_s += disba_curves.timed(disba_curves.zh, models, zh_periods_s)[1]
    rows = paths.loc[paths["period_s"] == periods_s[len(periods_s) // 2], [*ENDS, "phase_km_s"]]
    seislib = run_seislib([rows.to_numpy()], [rows.to_numpy()[:0]], 0.25, [0.003], scratch)
    filters = "one FFT a trace and period"
    return {
        "correlate": Yardstick(
            "decoding, `cherk` and FFTs",
            correlate_s / cores,
            "NoisePy, without stacking",
            days * noisepy_day_seconds(stations, scratch),
        ),
        "dispersion": Yardstick(
            filters, filters_s * len(periods_s) / cores, "a NumPy loop", loop_s / cores
        ),
        "tomography": Yardstick(
            "two Cholesky factors a map",
            2 * cholesky_s * len(periods_s) / cores,
            "seislib, without resolution",
            float(seislib["seconds"]) * len(periods_s),
        ),
        "zh": Yardstick(filters, 4 * filters_s * len(zh_periods_s) / cores),
        "invert": Yardstick("", 0, "disba's forward calls", disba_s * evaluated / cores),
    }
