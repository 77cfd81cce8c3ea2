"""The `noise-ellipticity` preset at the study's size, by one `seisgpu run` from records to model.

306 three-component stations record 209 days at 1 Hz as Steim-2 day files (26 GB). Only 20 days are
simulated: the others are copies with new dates, so the work is that of 209 days and the
signal-to-noise ratio that of 20. There are no earthquakes. Lags run to 900 s, and all else is the
preset's: nine components, tf-PWS of five-day stacks, and two passes at each station, whose priors
are centred on 2 km of sediment and a Moho at 35 km. The first pass runs until it converges, and the
second for at least 100,000 models. Stage times come from the study's record, and memory is the peak
of the process up to that stage's end. Floors and peers are timed afterwards on samples, and scaled
to the whole work on every core. The report is drawn by a second `run`. Then the first release
(commit ede82cc) runs its own form of the preset on the same records, with 100,000 models in each
pass, converged or not. The case needs about 58 GB of disk.
"""

import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr
from obspy import read_inventory

from bench.arrays import RAYLEIGH, study_archive
from bench.correlation import RELEASE, release_program
from bench.harness import CACHE, SEISGPU, Row, Usage, run_command
from bench.yardsticks import Yardstick, yardsticks
from seisgpu.io.study.record import StageRecord, read_record
from seisgpu.io.tables import accepted, read_table
from seisgpu.study.demo.noise import NoiseArchive

DAYS = 209
TIMES, MOST_GB, MOST_FLOORS = 2, 16, 2.5
_NO_REPORT = 'skip = ["report"]'
_MAX_LAG_S = 900  # the longest path's waves, and the 500 s of noise after them
_RECORD_BYTES, _DAY_OF_YEAR = 4096, slice(22, 24)
_RESULTS_PER_RECORD_BYTE = 1.2  # the store, its sub-stacks and the work folder


def run(scratch: Path) -> list[Row]:
    return measure(study_archive(), DAYS, scratch)


def run_study(program: Sequence[object], records: Path, stations: Path, folder: Path) -> Usage:
    """From records to model, with no index of the archive yet."""
    program = ["env", f"SEISGPU_CACHE={folder / 'index'}", *program]
    given = ["--preset", "noise-ellipticity", "--records", records, "--stations", stations]
    run_command([*program, "init", folder, *given])
    study = folder / "study.toml"
    text = study.read_text().replace("# max_lag =", f"max_lag = {_MAX_LAG_S}")
    (folder / "centres.csv").write_text(_centres(stations))
    text = text.replace("\n[data]\n", '\n[data]\ncentres = "centres.csv"\n')
    study.write_text(text.replace("# skip = []", _NO_REPORT))
    return run_command([*program, "run", study])


def _centres(stations: Path) -> str:
    rows = (f"{x.latitude},{x.longitude},35,2\n" for x in read_inventory(stations)[0])
    return "lat,lon,moho_km,sediment_km\n" + "".join(rows)


def measure(simulated: NoiseArchive, days: int, scratch: Path) -> list[Row]:
    records = restamped(simulated.records, days, scratch)
    whole = run_study(SEISGPU, records, simulated.stations, scratch)
    stages = [x for x in read_record(scratch / "results").stages if x.status == "done"]
    agreement = agreements(scratch / "results")
    beside = yardsticks(scratch / "results", records, days, scratch)
    rows = [stage_row(x, beside.get(x.name), agreement.get(x.name, "")) for x in stages]
    study = scratch / "study.toml"
    study.write_text(study.read_text().replace(_NO_REPORT, ""))
    report = run_command(["env", f"SEISGPU_CACHE={scratch / 'index'}", *SEISGPU, "run", study])
    drawn = f"{report.seconds:.0f} s, {report.peak_gb:.1f} GB"
    size = f"{(scratch / 'report.html').stat().st_size / 1e6:.0f} MB"
    shutil.rmtree(scratch / "results")
    release = run_study(release_program(), records, simulated.stations, scratch / RELEASE)
    total = Row(
        work=f"**records to model**, {days} days",
        ours=f"{whole.seconds / 60:.1f} min, {whole.peak_gb:.1f} GB",
        peer=f"{RELEASE}: {release.seconds / 60:.1f} min, {release.peak_gb:.1f} GB",
        result=f"{release.seconds / whole.seconds:.2f} times",
        target=f"{TIMES} times, under {MOST_GB} GB",
        met=release.seconds >= TIMES * whole.seconds and whole.peak_gb < MOST_GB,
        agreement=f"{sum(stage.cpu_seconds for stage in stages) / whole.seconds:.1f} cores busy",
    )
    return [*rows, total, Row("report", drawn, "", size, "", True, "")]


def stage_row(stage: StageRecord, beside: Yardstick | None, agreement: str) -> Row:
    ours = f"{stage.seconds:.1f} s, {stage.peak_bytes / 1e9:.1f} GB"
    floor = peer = ratio = ""
    if beside and beside.floor:
        floor = f"floor {beside.floor_s:.1f} s: {beside.floor}"
    if beside and beside.peer:
        peer = f"{beside.peer}: {beside.peer_s:,.0f} s"
        times = beside.peer_s / stage.seconds
        ratio = f"{times:,.0f} times" if times >= 10 else f"{times:.1f} times"
    is_met = True
    if beside and stage.name == "correlate":
        floors = stage.seconds / beside.floor_s
        floor += f". It takes {floors:.1f} times that, of {MOST_FLOORS} at most"
        is_met = floors <= MOST_FLOORS
    return Row(f"`{stage.name}`", ours, peer, ratio, floor, is_met, agreement)


def agreements(results: Path) -> dict[str, str]:
    """Against the simulated wave, which is the same everywhere."""
    paths = accepted(read_table(results / "paths.csv"))
    picks = paths["phase_km_s"] / RAYLEIGH.phase_at(paths["period_s"].to_numpy()) - 1
    phase = xr.load_dataset(results / "noise-maps.nc")["phase"]
    nodes = phase / xr.DataArray(RAYLEIGH.phase_at(phase["period"].to_numpy()), dims="period") - 1
    ratios = accepted(read_table(results / "noise-zh.csv"))["zh"] / RAYLEIGH.zh - 1
    profiles = xr.load_dataset(results / "profiles.nc")
    converged = f"{int((profiles['status'] == 'ok').sum())} of {profiles.sizes['site']} converge"
    fit = f"{converged}, median χ² {float(profiles['chi2'].median()):.2f} a datum"
    return {
        "dispersion": f"{len(picks):,} picks, median error {picks.abs().median():.2%}",
        "tomography": f"median error {float(abs(nodes).median()):.2%}",
        "zh": f"{len(ratios):,} values, median error {ratios.abs().median():.1%}",
        "invert": fit,
    }


def restamped(source: Path, days: int, scratch: Path) -> Path:
    """Day files from 1 January on, each a copy of a simulated day. They stay in the cache."""
    folder = CACHE / f"{source.parent.name}-as-{days}-days"
    files = sorted(source.glob("*.mseed"))
    simulated_days = len({file.name.split(".")[-2] for file in files})
    size = sum(file.stat().st_size for file in files) * days / simulated_days
    is_ready = (folder / "ready").exists()
    if not is_ready:
        shutil.rmtree(folder, ignore_errors=True)
    needed = size * (_RESULTS_PER_RECORD_BYTE + (not is_ready))
    if needed > min(shutil.disk_usage(place).free for place in (CACHE, scratch)):
        raise SystemExit(f"The study needs {needed / 1e9:.0f} GB free in {CACHE} and {scratch}.")
    for file in () if is_ready else files:
        channel, first, _ = file.name.rsplit(".", 2)
        records = np.fromfile(file, np.uint8).reshape(-1, _RECORD_BYTES)
        for day in range(int(first), days + 1, simulated_days):
            records[:, _DAY_OF_YEAR] = divmod(day, 256)
            (folder / "records" / f"{day:03d}").mkdir(parents=True, exist_ok=True)
            records.tofile(folder / "records" / f"{day:03d}" / f"{channel}.{day:03d}.mseed")
    (folder / "ready").touch()
    return folder / "records"
