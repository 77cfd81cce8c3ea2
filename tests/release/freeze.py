"""Store what a release writes, and a record of its public names. Run it with that release:

    python tests/release/freeze.py tests/release/COMMIT

Only `simulate` reaches into the package, so only it follows the release's own layout.
"""

import contextlib
import dataclasses
import inspect
import json
import shutil
import sys
import tempfile
from pathlib import Path
from unittest import mock

import h5py
import numpy as np
import pandas as pd
import typer

import seisgpu

PRESETS = "noise-ellipticity regional-noise noise-earthquake rf-dispersion hk-sediment".split()  # noqa: SIM905
LAYERS = [[2, 4.0, 2.2, 2.3], [33, 6.3, 3.6, 2.8], [0, 8.1, 4.5, 3.3]]
LAYER_COLUMNS = ["thickness_km", "vp_km_s", "vs_km_s", "density_g_cm3"]
CORRELATE = {"band": [5, 40], "max_lag": 100, "window": 900, "stack": "tfpws", "substack_days": 2}
STUDY = """format = 1
stages = ["scan", "correlate", "tomography", "invert", "model"]
skip = ["report"]

[data]
records = "records"
stations = "stations.xml"
paths = "paths.csv"

[correlate]
band = [5, 40]
max_lag = 100
window = 900
stack = "tfpws"
substack_days = 2
end = "2020-01-03"

[tomography]
grid = 1.0
min_paths = 5
curves_at = "stations"

[invert]
select = ["XX.S000", "XX.S002", "XX.S004", "XX.S006", "XX.S008"]
draws = 40

[model]
grid = 1.0
"""


def simulate(wide, small):
    """A small demo in `wide`, and in `small` three stations with an hour on each of four days."""
    from seisgpu.compute import choose_backend
    from seisgpu.simulate.noise import NoiseField, scattered_stations
    from seisgpu.workflow.simulation import write_noise_archive

    demo = sys.modules[seisgpu.demo.__module__]
    demo.STATIONS, demo.WIDTH_KM, demo.DAYS, demo.EVENTS = 9, 300.0, 6, 8
    demo.TABLES[""]["skip"] = ["report"]
    demo.TABLES["rf"] = {"rate": 5, "lags": [-5, 25], "select": ["S000", "S004"]}
    demo.TABLES["hk"] = {"h_step": 1.0, "kappa_step": 0.02, "min_count": 3}
    demo.TABLES["zh"] |= {"min_count": 2, "min_periods": 2}
    demo.TABLES["earthquake_zh"] |= {"min_count": 2, "min_periods": 2}
    demo.TABLES["eikonal"] = {"periods": [25, 40], "grid": 0.8, "min_events": 2, "min_stations": 5}
    demo.TABLES["tomography"] = {"grid": 0.8, "min_paths": 5}
    demo.TABLES["invert"] |= {"draws": 40}
    seisgpu.demo(wide)
    stations = scattered_stations(3, 150.0)
    wave = demo.EARTH.wave("rayleigh", stations, choose_backend("cpu", None))
    write_noise_archive(NoiseField(stations, wave, duration_s=3600.0), small, 4)


def hide_folder(record, folder):
    """A study's notes name its files by where they were."""
    record.write_text(record.read_text(encoding="utf-8").replace(f"{folder}/", ""), "utf-8")


def write_files(home):
    files, study = home / "files", home / "study"
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        simulate(Path("demo"), study)
        results = Path("demo/results")
        for name in ("ccf.h5", "profiles.nc", "model.nc", "model-surfaces.nc"):
            (results / name).unlink()  # the study below has smaller ones
        shutil.copytree(results, files)
        shutil.copy("demo/study.toml", files)
        hide_folder(files / "study.json", Path.cwd())
    shutil.copy(files / "paths.csv", study)
    with contextlib.chdir(study):
        Path("study.toml").write_text(STUDY)
        seisgpu.run("study.toml")
        hide_folder(Path("results/study.json"), study)
        killed = mock.patch("seisgpu.io.partial_store.PartialStore.publish", side_effect=OSError)
        with killed, contextlib.suppress(OSError):
            seisgpu.correlate("records", "killed.h5", stations="stations.xml", **CORRELATE)
        seisgpu.export("results/ccf.h5", files / "sac", components="ZZ", select="S000")
    with contextlib.chdir(files):
        layers = pd.DataFrame(LAYERS, columns=LAYER_COLUMNS)
        seisgpu.forward(layers, [8, 12, 16, 24, 32], out="curves.csv", sensitivity="kernels.nc")
        seisgpu.synthetics(layers, [0.05, 0.07], "synthetics.h5", rate=5)
        seisgpu.tomography("paths.csv", residuals="residuals.csv", grid=1.0, min_paths=5)
        curves = "curves.csv"
        seisgpu.invert(curves, "joint.nc", rf="synthetics.h5", draws=32, samples=8000)
        seisgpu.invert(curves, "linear.nc", rf="synthetics.h5", sampler="linear", iterations=3)
    for preset in PRESETS:
        with tempfile.TemporaryDirectory() as scratch:
            lines = seisgpu.init(scratch, preset).read_text().splitlines()
        kept = [line for line in lines if line.strip() and not line.startswith("#")]
        (home / "presets").mkdir(exist_ok=True)
        (home / "presets" / f"{preset}.toml").write_text("\n".join([*kept, ""]))


def arguments_of(function):
    return [
        [one.name, one.kind.name, None if one.default is one.empty else repr(one.default)]
        for one in inspect.signature(function).parameters.values()
    ]


def flags_of(name):
    from seisgpu.cli.app import build_app

    parameters = typer.main.get_command(build_app(name)).commands[name].params
    return sorted(x for one in parameters for x in (*one.opts, *one.secondary_opts) if x[0] == "-")


def names_in(path):
    """A table's columns, or the datasets and root attributes of an HDF5 or NetCDF file."""
    if path.suffix == ".csv":
        return list(pd.read_csv(path).columns)
    with h5py.File(path) as file:
        names = [f"@{name}" for name in file.attrs if not name.startswith("_")]
        file.visit(names.append)
    return sorted(names)


def fields_of(result):
    if dataclasses.is_dataclass(result):
        return [field.name for field in dataclasses.fields(result)]
    return list(result._fields)


def results_of(study):
    """What the functions return that is not a table or a dataset."""
    return {
        "doctor": seisgpu.doctor(),
        "scan": seisgpu.scan(study / "records", stations=study / "stations.xml"),
        "forward": seisgpu.forward(np.array(LAYERS), [10]),
        "synthetics": seisgpu.synthetics(np.array(LAYERS), [0.06]),
    }


def write_record(home):
    functions = [x for x in seisgpu.__all__ if inspect.isfunction(getattr(seisgpu, x))]
    stored = sorted(x for x in home.rglob("*") if x.suffix in (".csv", ".h5", ".nc"))
    record = {
        "names": {"seisgpu": sorted(seisgpu.__all__)},
        "arguments": {name: arguments_of(getattr(seisgpu, name)) for name in functions},
        "flags": {name: flags_of(name) for name in functions},
        "fields": {name: fields_of(x) for name, x in results_of(home / "study").items()},
        "stored": {
            str(path.relative_to(home)): names_in(path)
            for path in stored
            if ".work" not in str(path)
        },
    }
    parts = (
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in rows.items())
        + "\n }"
        for part, rows in record.items()
    )
    (home / "public.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    write_files(folder)
    write_record(folder)
