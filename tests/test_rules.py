"""What holds for every command: it loses no file, leaves no part of one, and names damage."""

import inspect
import resource
import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seisgpu
from seisgpu.catalogue import COMMANDS, STUDY_COMMANDS

RELEASE = Path(__file__).parent / "release" / "ede82cc"
FILES = {
    "ccf.h5": "study/results/ccf.h5",
    "profiles.nc": "study/results/profiles.nc",
    "stations.xml": "study/stations.xml",
} | {
    x: f"files/{x}"
    for x in ("paths.csv", "curves.csv", "rf.h5", "noise-maps.nc", "earthquake-maps.nc")
}
EARTHQUAKES = "records --stations stations.xml --events events.csv"
# Each command's quickest call, and a name for its output. The first word is an input.
CALLS = {
    "scan": ("records --stations stations.xml", "out.csv"),
    "correlate": ("records --stations stations.xml --max-lag 100 --window 900", "out.h5"),
    "collect": ("paths.csv", "out.csv"),
    "diagnose": ("ccf.h5", "out.csv"),
    "dispersion": ("ccf.h5 --periods 8,10", "out.csv"),
    "spac": ("ccf.h5 --periods 8,10", "out.csv"),
    "dvv": ("ccf.h5 --band 6,20 --coda 40,95", "out.csv"),
    "tomography": ("paths.csv --grid 1 --min-paths 5 --periods 10", "out.nc"),
    "zh": ("ccf.h5 --periods 10", "out.csv"),
    "eikonal": (f"{EARTHQUAKES} --periods 30", "out.nc"),
    "merge": ("noise-maps.nc earthquake-maps.nc", "out.nc"),
    "rf": (EARTHQUAKES, "out.h5"),
    "hk": ("rf.h5 --h-step 1 --kappa-step 0.02 --min-count 3", "out.csv"),
    "forward": ("layers.csv --periods 5:50:1", "out.csv"),
    "synthetics": ("layers.csv --slowness 0.06", "out.h5"),
    "invert": ("curves.csv", "out.nc"),
    "model": ("profiles.nc --grid 1", "out.nc"),
    "ccp": ("rf.h5 --grid 1", "out.nc"),
    "plot": ("curves.csv", "out.png"),
}
CALLS = {name: call for name, call in CALLS.items() if name in COMMANDS}
# The others need more data or time to come as far as writing.
QUICK = (
    "scan",
    "correlate",
    "collect",
    "tomography",
    "merge",
    "hk",
    "forward",
    "synthetics",
    "model",
    "ccp",
)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name, source in FILES.items():
        shutil.copyfile(RELEASE / source, tmp_path / name)
    shutil.copytree(RELEASE / "study/records", tmp_path / "records")
    (tmp_path / "events.csv").write_text("time,lat,lon\n2020-01-01T00:10:00,10,20\n")
    (tmp_path / "layers.csv").write_text("h,vp,vs,rho\n33,6.3,3.6,2.8\n0,8.1,4.5,3.3\n")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_every_command_is_tried_and_takes_overwrite():
    writers = set(COMMANDS) - {"doctor"}
    assert writers - set(CALLS) == {*STUDY_COMMANDS, "export", "download"} & writers
    for name in writers - set(STUDY_COMMANDS):
        assert "overwrite" in inspect.signature(getattr(seisgpu, name)).parameters, name


@pytest.mark.parametrize("command", CALLS)
def test_no_file_of_the_users_is_replaced(cli, folder, command):
    words, out = CALLS[command][0].split(), folder / CALLS[command][1]

    def refusal(*more):
        before = contents(folder)
        outcome = cli(command, *words, "--out", out, *more)
        assert outcome.status == 1 and contents(folder) == before
        return outcome.err.splitlines()[-1]

    for other in ("events.csv", "rf.h5" if command == "correlate" else "ccf.h5", "stations.xml"):
        shutil.copyfile(other, out)
        assert "--overwrite" in refusal()
    out.chmod(0o444)
    assert "read-only" in refusal("--overwrite")
    out.unlink()
    out.symlink_to(min(contents(folder / "records")) if words[0] == "records" else words[0])
    assert "also an input" in refusal("--overwrite")


@pytest.mark.parametrize("command", QUICK)
def test_a_full_disk_costs_one_line_and_overwrite_then_works(cli, folder, command):
    words = command, *CALLS[command][0].split(), "--out", CALLS[command][1], "--overwrite"
    Path(CALLS[command][1]).write_text("notes")
    before, usual = contents(folder), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (300, usual[1]))
    try:
        outcome = cli(*words)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert outcome.status == 1 and "File too large" in outcome.err.splitlines()[-1]
    if "Progress is kept in" in outcome.err:
        shutil.rmtree(f"{CALLS[command][1]}.work")
    assert contents(folder) == before
    if command in ("merge", "forward", "synthetics", "model"):
        assert cli(*words).status == 0


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """New files of each kind, and the stage that reads each."""
    folder, files = tmp_path_factory.mktemp("results"), RELEASE / "files"
    seisgpu.merge(files / "noise-maps.nc", files / "earthquake-maps.nc", folder / "maps.nc")
    seisgpu.model(RELEASE / FILES["profiles.nc"], folder / "model.nc", grid=1.0)
    seisgpu.synthetics([[33, 6.3, 3.6, 2.8], [0, 8.1, 4.5, 3.3]], [0.05, 0.07], folder / "rf.h5")
    return folder


@given(st.sampled_from(["maps.nc", "model.nc", "rf.h5"]), st.floats(0, 1, exclude_max=True))
def test_a_zeroed_block_is_refused_by_name(results, name, where):
    content = bytearray(sound := (results / name).read_bytes())
    start = int(where * len(content)) // 4096 * 4096
    content[start : start + 4096] = bytes(len(content[start : start + 4096]))
    (broken := results / f"{start}-{name}").write_bytes(content)
    if content != sound:
        with pytest.raises(seisgpu.InputError, match=f"{start}-{name} is damaged"):
            seisgpu.read(broken)


def test_zeros_in_the_traces_of_a_large_store_are_refused(cli, folder, monkeypatch):
    monkeypatch.setattr("seisgpu.io.correlations.partial._SEALED_BYTES", 0)
    monkeypatch.setattr("seisgpu.io.correlations.partial._SEALED_DATASET_BYTES", 2000)
    monkeypatch.setattr("seisgpu.io.correlations.store._CHECKED_BYTES", 2000)
    assert cli("correlate", *CALLS["correlate"][0].split(), "--out", "large.h5").status == 0
    assert cli("export", "large.h5", "--out", "sound").status == 0
    with h5py.File("large.h5") as store, open("large.h5", "r+b") as file:
        file.seek(store["linear/ZZ"].id.get_offset() + 900)
        file.write(bytes(512))
    assert "large.h5 is damaged (a block of its ZZ" in cli("export", "large.h5", "--out", "x").err


def test_a_damaged_store_is_still_a_store(cli, folder):
    (folder / "ccf.h5").write_bytes((folder / "ccf.h5").read_bytes()[:-5000])
    outcome = cli("synthetics", "layers.csv", "--slowness", 0.06, "--out", "ccf.h5")
    assert "is a file of correlations" in outcome.err


def test_zeros_in_profiles_from_before_checksums_are_refused(cli, folder):
    with h5py.File("profiles.nc", "r+") as file:
        file["vs_mean"][2, 40:] = 0
    assert "profiles.nc has a Vs of 0" in cli("model", "profiles.nc", "--out", "model.nc").err


@given(st.lists(st.sampled_from([0.0, 1e-3, 0.5, 2.0, 4.6]), min_size=1, max_size=3), st.booleans())
def test_a_curve_has_no_nan_without_a_reason(tmp_path_factory, speeds, is_love):
    layers = [[5, 0.2 + 1.8 * vs, vs, 2.5] for vs in speeds] + [[0, 6.0, 3.5, 2.8]]
    out, wave = tmp_path_factory.mktemp("curve") / "curve.csv", "love" if is_love else "rayleigh"
    try:
        seisgpu.forward(layers, [0.1, 5, 200], wave, out=out, backend="cpu")
    except seisgpu.InputError:
        return
    table = pd.read_csv(out)
    values = table[["phase_km_s", "group_km_s", *["zh"] * (not is_love)]]
    assert np.isfinite(values[table["status"] == "ok"]).all(axis=None)


def test_export_clears_what_a_kill_left_and_checks_its_paths(cli, folder):
    (folder / "out").mkdir()
    (folder / "out/.99999999.partial").touch()
    paths = pd.read_csv("paths.csv")
    paths.loc[paths["station2"] == "XX.S008", "lon2"] *= -1
    paths.to_csv("paths.csv", index=False)
    assert "XX.S008 at (" in cli("export", "paths.csv", "--format", "dsurftomo", "--out", "out").err
    assert not list(folder.glob("out/.*"))
