"""`dvv` on 1,000 pairs and 365 days of 1,001 lags at 5 Hz, in the band 1 to 3 s and the coda 20 to
80 s. The peers get traces in memory, and their times are scaled from a share of the work: 10
pairs in SeisMIC 0.7.2, and 20 days of 2 pairs in MSNoise 1.6.5. They stretch by ±2% in 1,001
steps, MSNoise's usual number, which resolves a fifth of the noise; SeisMIC would be quicker
with fewer. It has no cross-spectral method. A "whole command" of ours also starts Python,
checks and reads a 1.5 GB store, and writes its tables.

The California rows are the real stacks of 10 days, of the pairs that have all six, at 5 to 10 s
and lags of 20 to 250 s. Each is measured against the pair's total, as it is and stretched by up to
0.4%. The slope is the median ratio of the difference to that stretch. Agreement is on the
stretched stacks that we accept. The peers fit no clock in stretching.
"""

import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.signal import resample

import seisgpu
from bench.harness import CACHE, REAL_DATA, SEISGPU, Row, best_seconds, peer_python, run_command
from seisgpu.data.correlations import lag_axis
from seisgpu.io.correlations.store import open_store
from seisgpu.io.correlations.writer import new_store
from seisgpu.simulate.codas import Coda, band_noise
from seisgpu.simulate.noise import scattered_stations
from seisgpu.simulate.stacks import all_pairs

PAIRS, DAYS, TARGET = 1000, 365, 20
JOB = {"rate_hz": 5.0, "band_s": (1.0, 3.0), "coda_s": (20.0, 80.0), "window_s": 9.0}
HISTORY = 0.1 * np.sin(2 * np.pi * np.arange(DAYS) / DAYS)
PEERS = {
    "SeisMIC": ("seismic_stretching.py", "seismic", ["seismic==0.7.2", "mpich"]),
    "MSNoise": ("msnoise_dvv.py", "msnoise", ["msnoise==1.6.5", "setuptools<80"]),
}


def write(path: Path, pairs: pd.DataFrame, lags_s: np.ndarray, days: int, traces_of) -> Path:
    starts = np.datetime64("2021-01-01") + np.arange(days)
    layout = {"components": ["ZZ"], "substack_components": ["ZZ"], "substack_starts": starts}
    with new_store(path, pairs, lags_s, (0.8, 20), {"substack_days": 1}, **layout) as put:
        for name in ("pairs/days", "pairs/windows", "substacks/windows"):
            put(name, slice(None), 24)
        for first in range(0, len(pairs), 50):
            rows = range(first, min(first + 50, len(pairs)))
            put("substacks/ZZ", slice(first, rows.stop), np.stack([*map(traces_of, rows)], axis=1))
    return path


def simulated(count: int) -> Path:
    """Twenty codas and a pool of noise serve every pair, which is quicker and times the same."""
    if (path := CACHE / f"dvv-{count}.h5").exists():
        return path
    lags_s, draws = lag_axis(500, JOB["rate_hz"]), np.random.default_rng(0)
    codas = [Coda((0.8, 4), 100, 60, seed).at(lags_s, HISTORY, 0.0) for seed in range(20)]
    pool = 0.25 * band_noise(draws, (10 * DAYS, len(lags_s)), 1 / JOB["rate_hz"], (0.8, 4))
    pairs = all_pairs(scattered_stations(46, 20))[:count]
    return write(
        path, pairs, lags_s, DAYS, lambda x: codas[x % 20] + draws.choice(pool, DAYS, False)
    )


def peer(name: str, scratch: Path, data: np.ndarray, **job: object) -> tuple[float, np.ndarray]:
    """Its seconds for one trace, and dv/v (pair, day)."""
    script, home, requirements = PEERS[name]
    days = {"reference_days": data.shape[1], "measured_days": data.shape[1]}
    np.savez(scratch / "job.npz", data=data, **{"max_dvv": 2, "steps": 1001} | days | job)
    script_path = Path(__file__).parents[1] / "peers" / script
    command = [peer_python(home, requirements), script_path, scratch / "job.npz", scratch / "r.npz"]
    subprocess.run(command, check=True)
    result = np.load(scratch / "r.npz")
    return result["seconds"] / result["dvv_percent"].size, result["dvv_percent"]


def flags(method: str) -> list[str]:
    band, coda = (",".join(map(str, JOB[name])) for name in ("band_s", "coda_s"))
    return ["--band", band, "--coda", coda, "--method", method]


def rms(values: np.ndarray) -> str:
    return f"{np.sqrt(np.nanmean(np.square(values))):.3f}%"


def in_memory_s(store: Path) -> float:
    loaded, chosen = seisgpu.read(store).load(), {"band": JOB["band_s"], "coda": JOB["coda_s"]}
    return best_seconds(lambda: seisgpu.dvv(loaded, backend="cpu", **chosen), repeats=1)


def speed(scratch: Path) -> list[Row]:
    store, out, rows, peaks_gb = simulated(PAIRS), scratch / "dvv.csv", [], []
    with open_store(store) as opened:
        data = opened.substacks(range(10)).data
    rivals = {
        "stretching": {
            "SeisMIC": peer("SeisMIC", scratch, data, **JOB),
            "MSNoise": peer("MSNoise", scratch, data[:2], method="s", measured_days=20, **JOB),
        },
        "mwcs": {
            "MSNoise": peer("MSNoise", scratch, data[:2], method="mwcs", measured_days=20, **JOB)
        },
    }
    for method, peers in rivals.items():
        used = run_command([*SEISGPU, "dvv", store, *flags(method), "--out", out])
        ours = pd.read_csv(out, nrows=10 * DAYS)["dvv_percent"].to_numpy().reshape(10, DAYS)
        seconds = {name: one_s * PAIRS * DAYS for name, (one_s, _) in peers.items()}
        theirs = peers[fastest := min(seconds, key=seconds.get)][1]
        same = np.s_[: len(theirs), -theirs.shape[1] :]
        errors = [rms(found - HISTORY[same[1]]) for found in (ours[same], theirs)]
        peaks_gb.append(used.peak_gb)
        times_s = {"whole command": used.seconds}
        if method == "stretching":
            times_s = {"in memory, as the peers": in_memory_s(store), **times_s}
        rows += [
            Row(
                f"{method}, {how}",
                f"{ours_s:.1f} s",
                "; ".join(f"{name}: {value:,.0f} s" for name, value in seconds.items()),
                f"{seconds[fastest] / ours_s:.0f} times",
                f"{TARGET} times",
                seconds[fastest] >= TARGET * ours_s,
                f"RMS error {errors[0]}, and {fastest}'s {errors[1]}",
            )
            for how, ours_s in times_s.items()
        ]
    small = run_command(
        [*SEISGPU, "dvv", simulated(PAIRS // 4), *flags("stretching"), "--out", out]
    )
    growth = peaks_gb[0] / small.peak_gb
    sizes = f"{small.peak_gb:.2f} and {peaks_gb[0]:.2f} GB"
    memory = Row(
        "Memory, 250 and 1,000 pairs", sizes, "", f"{growth:.2f} times", "1.25", growth < 1.25, ""
    )
    return [*rows, memory]


def california(scratch: Path) -> list[Row]:
    if not (records := REAL_DATA / "california" / "seed").is_dir():
        return []
    if not (made := CACHE / "dvv-california.h5").exists():
        seisgpu.correlate(records, made, substacks=True, substack_days=10, max_lag=400)
    with open_store(made) as store:
        whole = np.flatnonzero(store.substacks().windows[:, :6].all(axis=1))
        pairs, lags_s, parts = store.pairs.iloc[whole], store.lags_s, store.substacks(whole).data
        totals = store.read(["ZZ"], whole, linear=True).data["ZZ"]
    imposed, fine = np.linspace(-0.4, 0.4, 6), resample(parts, 8 * len(lags_s), axis=-1)
    fine_s = lags_s[0] + np.arange(fine.shape[-1]) / 8
    stretched = [
        CubicSpline(fine_s, fine[:, at], axis=-1)(lags_s * (1 + percent / 100))
        for at, percent in enumerate(imposed)
    ]
    data = np.hstack([totals[:, None], parts[:, :6], np.stack(stretched, axis=1)])
    store = write(scratch / "stretched.h5", pairs, lags_s, 13, data.__getitem__)
    job = {"rate_hz": 1.0, "band_s": (5.0, 10.0), "coda_s": (20.0, 250.0), "window_s": 30.0}
    settings = {"band": job["band_s"], "coda": job["coda_s"], "reference": ["2021-01-01"] * 2}
    rows = []
    for name, method in (("SeisMIC", "stretching"), ("MSNoise", "stretching"), ("MSNoise", "mwcs")):
        table = seisgpu.dvv(store, method=method, backend="cpu", **settings)
        ours = table["dvv_percent"].where(table["status"] == "ok").to_numpy().reshape(-1, 13)
        theirs = peer(name, scratch, data, method=method, reference_days=1, steps=401, **job)[1]
        theirs = np.where(np.isnan(ours), np.nan, theirs)
        slopes = [np.nanmedian((x[:, 7:] - x[:, 1:7]) / imposed) for x in (ours, theirs)]
        ours, theirs = (x[:, 7:][np.isfinite(ours[:, 7:])] for x in (ours, theirs))
        rows.append(
            Row(
                f"California, {method}",
                f"slope {slopes[0]:.3f}",
                f"{name}: {slopes[1]:.3f}",
                f"{abs(slopes[0] - 1):.1%} from the imposed stretch",
                "3%",
                abs(slopes[0] - 1) < 0.03,
                f"{len(ours)} values differ by a median {np.median(np.abs(ours - theirs)):.3f}%",
            )
        )
    return rows


def run(scratch: Path) -> list[Row]:
    return [*speed(scratch), *california(scratch)]
