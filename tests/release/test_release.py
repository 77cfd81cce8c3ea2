"""The two promises: what a release offered still exists, and what it stored still opens."""

import inspect
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import seisgpu
from seisgpu.io.correlations.store import open_store
from seisgpu.study.file import read_study
from tests.release import freeze
from tests.support.studies import edit, statuses

RELEASE = Path(__file__).parent / "ede82cc"
PUBLIC = json.loads((RELEASE / "public.json").read_text(encoding="utf-8"))
# These are read beside a main file, or have no figure.
UNDRAWN = ("-days.csv", "-counts.csv", "-evidence.nc", "hk-surfaces.h5", "synthetics.h5")
DRAWN = [x for x in PUBLIC["stored"] if not x.endswith(UNDRAWN) and x != "study/paths.csv"]


@pytest.fixture
def release(tmp_path):
    return Path(shutil.copytree(RELEASE, tmp_path / "release"))


def correlate(study, out, **changes):
    settings = freeze.CORRELATE | changes
    seisgpu.correlate(study / "records", out, stations=study / "stations.xml", **settings)


def assert_same_stacks(found, expected):
    with open_store(found) as ours, open_store(expected) as theirs:
        pd.testing.assert_frame_equal(ours.pairs, theirs.pairs)
        for linear in (True, False):
            traces = ours.read(theirs.components, linear=linear).data
            for name, wanted in theirs.read(theirs.components, linear=linear).data.items():
                np.testing.assert_allclose(traces[name], wanted, atol=1e-4 * np.abs(wanted).max())


def test_every_name_exists():
    assert set(PUBLIC["names"]["seisgpu"]) <= set(seisgpu.__all__)
    assert all(getattr(seisgpu, name) for name in PUBLIC["names"]["seisgpu"])


@pytest.mark.parametrize("name", PUBLIC["arguments"])
def test_every_call_still_binds(name):
    function = getattr(seisgpu, name)
    today, released = freeze.arguments_of(function), PUBLIC["arguments"][name]
    by_name = {argument: (kind, default) for argument, kind, default in today}
    for position, (argument, kind, default) in enumerate(released):
        if kind == "POSITIONAL_OR_KEYWORD":
            assert today[position][:2] == [argument, kind]
        if default is not None:
            assert by_name[argument][1] == default
    needed = [x for x, kind, default in released if default is None and kind != "VAR_KEYWORD"]
    optional = [x for x, _, default in released if default is not None]
    inspect.signature(function).bind(*needed, **dict.fromkeys(optional))
    inspect.signature(function).bind(*needed)


@pytest.mark.parametrize("name", PUBLIC["flags"])
def test_every_flag_exists(name):
    assert set(PUBLIC["flags"][name]) <= set(freeze.flags_of(name))


def test_results_keep_their_fields():
    for name, result in freeze.results_of(RELEASE / "study").items():
        assert all(hasattr(result, field) for field in PUBLIC["fields"][name])
        if name in ("forward", "synthetics") and isinstance(result, tuple):
            assert freeze.fields_of(result) == PUBLIC["fields"][name]  # users unpack them


@pytest.mark.parametrize("name", DRAWN)
@pytest.mark.slow
def test_every_stored_file_is_drawn(name, tmp_path, monkeypatch):
    monkeypatch.setattr(
        "matplotlib.figure.Figure.savefig", lambda _, path, **__: Path(path).touch()
    )
    assert seisgpu.plot(RELEASE / name, tmp_path)


def test_later_stages_take_stored_results(tmp_path):
    files = RELEASE / "files"
    merged = seisgpu.merge(files / "noise-maps.nc", files / "earthquake-maps.nc")
    stored = xr.load_dataset(files / "maps.nc")
    np.testing.assert_allclose(merged["phase"], stored["phase"], rtol=1e-5)

    crust = seisgpu.hk(files / "rf.h5", h_step=1.0, kappa_step=0.02, min_count=3)
    np.testing.assert_allclose(crust["h_km"], pd.read_csv(files / "hk.csv")["h_km"], atol=0.5)

    model = seisgpu.model(RELEASE / "study/results/profiles.nc", grid=1.0)
    stored = xr.load_dataset(RELEASE / "study/results/model.nc")
    np.testing.assert_allclose(model["vs"], stored["vs"], atol=1e-4)

    written = seisgpu.export(RELEASE / "study/results/ccf.h5", tmp_path, components="ZZ")
    assert {path.name for path in (files / "sac").iterdir()} <= {path.name for path in written}
    assert len(seisgpu.export(files / "rf.h5", tmp_path / "rf")) > 10


def test_a_stored_store_is_up_to_date(release, caplog):
    study = release / "study"
    before = (study / "results/ccf.h5").read_bytes()
    with caplog.at_level("INFO", "seisgpu"):
        correlate(study, study / "results/ccf.h5", end="2020-01-03")
    assert "is up to date" in caplog.text
    assert (study / "results/ccf.h5").read_bytes() == before


def test_a_stored_store_grows(release, caplog):
    study = release / "study"
    with caplog.at_level("INFO", "seisgpu"):
        correlate(study, study / "results/ccf.h5")
    assert "Keeping 3 days" in caplog.text
    correlate(study, study / "fresh.h5")
    assert_same_stacks(study / "results/ccf.h5", study / "fresh.h5")


def test_a_killed_run_is_finished(release):
    study = release / "study"
    correlate(study, study / "killed.h5")
    correlate(study, study / "fresh.h5")
    assert_same_stacks(study / "killed.h5", study / "fresh.h5")
    assert not (study / "killed.h5.work").exists()


def test_a_stored_study_is_up_to_date(release):
    assert set(seisgpu.run(release / "study/study.toml")["status"]) == {"up to date"}


@pytest.mark.slow
def test_a_stored_study_resumes_and_keeps_its_columns_and_variables(release):
    study = release / "study"
    (study / "results/model.nc").unlink()
    assert statuses(seisgpu.run(study / "study.toml"))["invert"] == "up to date"
    for name in ("noise-maps.nc", "profiles.nc", "model.nc"):
        (study / "results" / name).unlink()
    done = seisgpu.run(edit(study / "study.toml", correlate={"end": "2020-01-04"}))
    assert set(done["status"]) == {"done"}
    for name, released in PUBLIC["stored"].items():
        if name.startswith("study/results"):
            assert set(released) <= set(freeze.names_in(release / name)), name


@pytest.mark.parametrize("preset", freeze.PRESETS)
def test_stored_presets_are_read(preset, tmp_path):
    study = Path(shutil.copy(RELEASE / "presets" / f"{preset}.toml", tmp_path / "study.toml"))
    chosen = read_study(edit(study, data={"records": str(RELEASE / "study/records")}))
    assert chosen.stages
    assert any(chosen.given.values())
    inversion = chosen.parsed["invert"]
    if "invert" in chosen.stages and inversion.sampler != "linear":
        assert not inversion.is_flexible  # it keeps its paper's model
