"""The frequency-Bessel image of 2,000 nodes (1,999,000 pairs) at 200 frequencies, on one core.

The peers evaluate Σ √r S(f) J₀(kr) with SciPy's `j0` on a share of the pairs, and their times are
scaled to all of them. The first does so at 300 velocities for each frequency. The second shares our
wavenumbers between all frequencies, so that it needs one table and one matrix product. The last row
is the whole of `spac` on two-mode stacks that are made as they are read, in a process of its own.
"""

import sys
import time
from pathlib import Path

import numpy as np
from scipy.special import j0

import seisgpu
from bench.harness import Row, best_seconds, run_command
from seisgpu.compute import choose_backend, constants
from seisgpu.compute.threads import blas_threads
from seisgpu.data.correlations import Correlations, LazyTraces, lag_axis
from seisgpu.io.tables import read_table
from seisgpu.measure.bessel.rings import Rings, RingSums
from seisgpu.simulate.noise import scattered_stations
from seisgpu.simulate.stacks import all_pairs
from seisgpu.simulate.waves import band_taper

_NODES, _WIDTH_KM, _STEP_KM = 2000, 1.0, 2e-4
_HZ = np.linspace(2, 10, 200)
_SPEEDS_KM_S = np.linspace(0.2, 1.0, 300)
_BATCH, _LOOP_PAIRS, _TABLE_PAIRS = 40_000, 400, 20_000
_TARGET, _MOST_GB = 30, 4


def _phase_km_s(mode: int, hz: np.ndarray) -> np.ndarray:
    return (0.25 + 0.35 / (1 + (hz / 3) ** 2)) * (1 + 0.4 * mode)


def _spectra(hz: np.ndarray) -> np.ndarray:
    """At every step of distance."""
    turns = np.outer(np.arange(0, 1.5 * _WIDTH_KM, _STEP_KM), 2 * np.pi * hz)
    return sum(0.5**mode * j0(turns / _phase_km_s(mode, hz)) for mode in (0, 1)).astype("f")


def _image(distance_km: np.ndarray, spectra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    backend, count = choose_backend("cpu", 1), len(distance_km)
    groups = np.arange(2 * count, dtype=np.int32).reshape(-1, 2) % 25
    rings = Rings(backend, distance_km, groups, 2 * np.pi * _HZ[-1] / _SPEEDS_KM_S[0])
    sums = RingSums(rings, constants("bessel").Shape.VERTICAL, len(_HZ))
    for rows in np.array_split(np.arange(count), -(-count // _BATCH)):
        sums.add(rows, spectra[np.rint(distance_km[rows] / _STEP_KM).astype(int)])
    whole = sums.tapered(np.full(len(_HZ), np.inf))
    return rings.wavenumber, whole.transform(backend, whole.total, np.arange(len(_HZ))) * whole.norm


def _whole_stage(out: str) -> None:
    pairs, hz = all_pairs(scattered_stations(_NODES, _WIDTH_KM)), np.fft.rfftfreq(1024, 1 / 32)
    traces = np.fft.irfft(_spectra(hz) * band_taper(np.maximum(hz, 1e-3), (0.1, 0.5)))
    traces = np.roll(traces, 256, axis=1)[:, :513].astype(np.float32)
    steps = np.rint(pairs["distance_km"].to_numpy() / _STEP_KM).astype(int)
    lazy = LazyTraces(lambda rows: traces[steps[rows]], (len(pairs), 513))
    stacks = Correlations(pairs, lag_axis(256, 32), {"ZZ": lazy}, (0.1, 0.5))
    with blas_threads(1):
        seisgpu.spac(stacks, out, frequencies=_HZ, backend="cpu", threads=1)


def run(scratch: Path) -> list[Row]:
    usage = run_command([sys.executable, "-m", "bench.cases.spac", scratch / "curves.csv"])
    kept = read_table(scratch / "curves.csv").query("status == 'ok'")
    error = (kept["phase_km_s"] / _phase_km_s(kept["mode"], 1 / kept["period_s"]) - 1).abs().max()

    places = np.random.default_rng(0).uniform(0, _WIDTH_KM, (_NODES, 2)) @ [1, 1j]
    distance_km = np.abs(places[:, None] - places)[np.triu_indices(_NODES, 1)]
    spectra, some_km = _spectra(_HZ), distance_km[:: len(distance_km) // _TABLE_PAIRS]
    weighted = spectra[np.rint(some_km / _STEP_KM).astype(int)].T * np.sqrt(some_km)

    def loop() -> None:
        for hz, row in zip(_HZ, weighted[:, :_LOOP_PAIRS], strict=True):
            j0(np.outer(2 * np.pi * hz / _SPEEDS_KM_S, some_km[:_LOOP_PAIRS])) @ row

    with blas_threads(1):
        ours_s = best_seconds(lambda: _image(distance_km, spectra), 1)
        loop_s = best_seconds(loop, 1) * len(distance_km) / _LOOP_PAIRS
        wavenumber, image = _image(some_km, spectra)
        start = time.perf_counter()
        direct = weighted @ j0(np.outer(some_km, wavenumber))
        table_s = (time.perf_counter() - start) * len(distance_km) / len(some_km)
    agreement = f"within {np.abs(image - direct).max() / np.abs(direct).max():.2%} of the peak"

    def row(work: str, peer: str, peer_s: float, target: int) -> Row:
        ratio = peer_s / ours_s
        shown = f"{ours_s:.1f} s", f"{peer}, {peer_s:,.0f} s", f"{ratio:,.0f} times"
        aim = f"{target} times" if target else "none"
        return Row(work, *shown, aim, ratio >= target, agreement)

    return [
        row("The image, from spectra", "SciPy at each frequency", loop_s, _TARGET),
        row("The same", "SciPy on shared wavenumbers", table_s, 0),
        Row(
            "`spac`, from stacks to picks with errors",
            f"{usage.seconds:.0f} s",
            "none",
            f"{usage.peak_gb:.1f} GB",
            f"{_MOST_GB} GB",
            usage.peak_gb < _MOST_GB,
            f"{len(kept)} picks of {kept['mode'].nunique()} modes, all within {error:.2%}",
        ),
    ]


if __name__ == "__main__":
    _whole_stage(sys.argv[1])
