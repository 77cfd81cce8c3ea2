"""Stacks of 160 stations over 600 km (12,720 pairs, 1 Hz, lags to 1,000 s) are made from theory,
with the noise of 30 days, and measured at 18 periods from 6 to 40 s on one thread. The first row
times the measurement: both passes, the array's curve and the count of cycles. The second times the
whole command, from start-up to the written table. The peer is one pass of FTAN in a NumPy loop
that is given the true curve; it runs on every 40th pair, and its time is scaled to all.
"""

from pathlib import Path

import numpy as np

from bench.arrays import RAYLEIGH
from bench.harness import SEISGPU, Row, best_seconds, run_command
from bench.peers.numpy_ftan import measure_pair
from seisgpu.compute import choose_backend
from seisgpu.data.stacks import Stacks
from seisgpu.io.tables import read_table
from seisgpu.measure.ftan.settings import DispersionSettings
from seisgpu.measure.ftan.stage import measure_paths
from seisgpu.simulate.noise import scattered_stations
from seisgpu.simulate.stacks import all_pairs, simulate_stacks
from tests.support.stores import write_store

_PERIODS = "6:40:2"
_PEER_STEP = 40
_TARGET_PAIRS_S = 1000


def run(scratch: Path) -> list[Row]:
    pairs = all_pairs(scattered_stations(160, 600))
    stacks = simulate_stacks(pairs, RAYLEIGH)
    settings = DispersionSettings.parse({"periods": _PERIODS})
    backend = choose_backend("cpu", 1)
    stage_s = best_seconds(lambda: measure_paths(Stacks.of(stacks, "ZZ"), settings, backend), 2)

    store, out = write_store(scratch / "ccf.h5", stacks), scratch / "paths.csv"
    flags = ["--periods", _PERIODS, "--out", out, "--backend", "cpu", "--threads", 1]
    usage = run_command([*SEISGPU, "dispersion", store, *flags])

    periods_s = np.array(settings.periods_s)
    truth_km_s = RAYLEIGH.phase_at(periods_s)
    sample = list(zip(stacks.data["ZZ"], pairs["distance_km"], strict=True))[::_PEER_STEP]

    def loop() -> np.ndarray:
        return np.array([measure_pair(x, 1.0, km, periods_s, truth_km_s)[0] for x, km in sample])

    peer_rate = len(sample) / best_seconds(loop, 2)
    table = read_table(out)
    ours, status = (
        table[name].to_numpy().reshape(len(pairs), -1)[::_PEER_STEP]
        for name in ("phase_km_s", "status")
    )
    errors = [np.median(np.abs(x / truth_km_s - 1)[status == "ok"]) for x in (ours, loop())]
    agreement = "median phase error {:.2%}, and the loop's {:.2%}".format(*errors)

    def row(work: str, seconds: float) -> Row:
        rate = len(pairs) / seconds
        return Row(
            work,
            f"{seconds:.1f} s",
            f"NumPy loop, {len(pairs) / peer_rate:.1f} s",
            f"{rate:,.0f} pairs/s, {rate / peer_rate:.1f} times the loop",
            f"{_TARGET_PAIRS_S:,} pairs/s",
            rate >= _TARGET_PAIRS_S,
            agreement,
        )

    return [
        row(f"FTAN, {len(pairs):,} pairs, 18 periods, one core", stage_s),
        row("`dispersion`, the whole command on the same", usage.seconds),
    ]
