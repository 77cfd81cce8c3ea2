"""What `run` redoes, and what it does when a stage cannot go on."""

import functools
import json
import logging
import shutil
from dataclasses import replace

import pandas as pd
import pytest
import xarray as xr

import seisgpu
from seisgpu.compute import choose_backend
from seisgpu.io.safe.work_folder import work_folder
from seisgpu.io.study.record import read_record
from seisgpu.simulate.noise import NoiseField, scattered_stations
from seisgpu.study.demo import EARTH
from seisgpu.study.demo.noise import write_noise_archive
from seisgpu.study.stages import STAGES
from tests.support.studies import edit, statuses

pytestmark = pytest.mark.usefixtures("reports")
CHAIN = ["scan", "correlate", "diagnose", "dispersion", "tomography", "invert", "model"]
QUICK = {
    "dispersion": {"periods": [6, 8, 10, 12, 14], "min_snr": 4},
    "tomography": {"grid": 1, "smoothing": 1, "resolution": False},
    "invert": {"samples": 500, "select": ["38N_114E", "39N_114E", "38N_115E"]},
}


def small_study(folder, components="Z", count=9):
    stations, backend = scattered_stations(count, 330), choose_backend("cpu")
    waves = (EARTH.wave(name, stations, backend) for name in ("rayleigh", "love"))
    level = [type(wave)(wave.period_s, wave.phase_km_s, wave.zh) for wave in waves]
    write_noise_archive(NoiseField(stations, *level, components, love_strength=1.5), folder, 2)
    data = {"records": "records", "stations": "stations.xml"}
    return edit(seisgpu.init(folder), data=data, top={"skip": ["report"]}, **QUICK)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    return folder, seisgpu.run(small_study(folder))


@pytest.fixture
def study(finished, tmp_path):
    """A copy of the finished study, whose files all have new times."""
    shutil.copytree(finished[0], tmp_path / "copy", copy_function=shutil.copy)
    return tmp_path / "copy" / "study.toml"


def with_status(table, status):
    return table["stage"][table["status"] == status].tolist()


def snapshot(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def test_every_stage_that_the_data_allow_runs_and_is_recorded(finished):
    folder, table = finished
    assert with_status(table, "done") == CHAIN
    assert "no horizontal" in table.set_index("stage")["reason"]["zh"]
    record = {stage.name: stage for stage in read_record(folder / "results").stages}
    picks = pd.read_csv(folder / "results" / "paths.csv")["status"].value_counts().to_dict()
    assert record["dispersion"].counts == {"picks": picks}
    assert record["dispersion"].settings["min_snr"] == 4
    assert record["dispersion"].chosen == ["periods", "min_snr"]
    assert record["correlate"].inputs["data"].files == 18
    assert any("Raise `samples`" in line for line in record["invert"].warnings)


def test_nothing_is_redone_in_a_copy_or_for_a_default_written_out(study):
    edit(study, correlate={"overlap": 0, "memory": "1GB"}, dispersion={"periods": "6:14:2"})
    assert with_status(seisgpu.run(study, threads=1), "up to date") == CHAIN


def test_a_dry_run_foretells_a_change_and_writes_nothing(study, cli):
    edit(study, tomography={"smoothing": 3}, model={"tension": 0.5})
    before = snapshot(study.parent)
    status, out, _ = cli("run", study, "--dry-run")
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert (status, snapshot(study.parent)) == (0, before)
    assert "dispersion up to date" in lines
    assert "tomography to run smoothing changed from 1 to 3" in lines
    assert "invert may run if tomography gives a new result" in lines
    assert "model to run tension changed from 0.1 to 0.5" in lines
    assert with_status(seisgpu.run(study), "done") == ["tomography", "invert", "model"]


def test_changed_records_redo_what_follows_from_them(study):
    next((study.parent / "records").iterdir()).unlink()
    table = seisgpu.run(study)
    assert with_status(table, "done") == CHAIN
    assert table["reason"][1] == "records changed"


def test_a_lost_or_damaged_result_is_made_again(study):
    results = study.parent / "results"
    (results / "paths.csv").unlink()
    (results / "model.nc").write_bytes(b"cut short")
    assert with_status(seisgpu.run(study), "done") == ["dispersion", "model"]


def test_an_edited_table_is_kept_and_used(study):
    path = study.parent / "results" / "stations.csv"
    table = pd.read_csv(path)
    table.loc[0, "action"] = "drop"
    table.to_csv(path, index=False)
    assert with_status(seisgpu.run(study), "done") == CHAIN[3:]
    paths = pd.read_csv(path.with_name("paths.csv"))
    assert "XX.S000" not in set(paths["station1"][paths["status"] == "ok"])
    assert "was edited" in read_record(path.parent).stages[2].warnings[-1]
    seisgpu.run(edit(study, diagnose={"source": False}, top={"stages": CHAIN[:3]}))
    assert pd.read_csv(path)["action"][0] == "keep"
    assert pd.read_csv(path.with_name("stations-edited.csv"))["action"][0] == "drop"


def test_every_edited_version_is_kept_whatever_else_is_lost(study):
    results, path = study.parent / "results", study.parent / "results" / "stations.csv"
    edit(study, top={"stages": CHAIN[1:3]})
    original = path.read_text()
    losses = ["stations-evidence.nc", "stations-evidence.nc", "study.json"]
    versions = [original.replace("keep", "drop", count) for count in (1, 2, 3)]
    for version, lost in zip([*versions, versions[0]], [*losses, losses[0]], strict=True):
        path.write_text(version)
        (results / lost).unlink()
        seisgpu.run(study)
        assert path.read_text() == original
    assert sorted(x.read_text() for x in results.glob("*-edited*")) == sorted(versions)
    assert "edits are kept in" in read_record(results).stages[1].warnings[-1]


def test_a_new_version_redoes_only_a_stage_whose_method_has_changed(study, monkeypatch):
    record = study.parent / "results" / "study.json"
    record.write_text(record.read_text().replace(f'"{seisgpu.__version__}"', '"0.0.9"'))
    assert with_status(seisgpu.run(study, dry_run=True), "up to date") == CHAIN
    monkeypatch.setitem(STAGES, "model", replace(STAGES["model"], revision=99))
    table = seisgpu.run(study)
    assert with_status(table, "done") == ["model"]
    assert "0.0.9 made it by another method" in table["reason"].iloc[-1]


def test_an_interrupted_run_resumes_and_trusts_no_unrecorded_result(study, monkeypatch):
    measure, original = seisgpu.dispersion, (study.parent / "results" / "paths.csv").read_text()

    def interrupted(*arguments, **keywords):
        measure(*arguments, **keywords)
        raise KeyboardInterrupt

    edit(study, diagnose={"source": False}, dispersion={"min_wavelengths": 5})
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("seisgpu.workflow.dispersion.dispersion", interrupted)
        seisgpu.run(study)
    table = seisgpu.run(edit(study, dispersion={"min_wavelengths": None}))
    assert with_status(table, "done") == ["dispersion"]
    assert (study.parent / "results" / "paths.csv").read_text() == original


def test_a_failed_stage_stops_the_run_and_costs_no_earlier_result(study, cli, reports):
    results = study.parent / "results"
    earlier = (results / "paths.csv").read_text()
    edit(study, top={"skip": None}, dispersion={"min_snr": 1e6})
    status, _, err = cli("run", study)
    assert status == 1
    assert "Error: dispersion failed. None of the" in err
    assert "`min_snr`" in err.splitlines()[-1]
    told = {stage.name: stage.status for stage in reports[0]["record"].stages}
    assert [told[name] for name in CHAIN[2:5]] == ["done", "failed", "not reached"]
    assert (results / "paths.kept-1.csv").read_text() == earlier  # beside the table of rejections
    again = seisgpu.run(edit(study, dispersion={"min_snr": 4}))
    assert with_status(again, "up to date") == [name for name in CHAIN if name != "dispersion"]
    assert (results / "paths.csv").read_text() == earlier


def test_the_report_is_drawn_only_when_it_would_differ(study, reports):
    edit(study, top={"skip": None})
    for change in (None, None, {"depths": [10]}, None):
        seisgpu.run(edit(study, report=change) if change else study)
    (study.parent / "report.html").unlink()
    seisgpu.run(study)
    assert len(reports) == 3


def test_a_skipped_stage_keeps_its_result_for_later(study):
    assert "invert" not in statuses(seisgpu.run(edit(study, top={"skip": ["invert"]})))
    assert with_status(seisgpu.run(edit(study, top={"skip": None})), "up to date") == CHAIN


def test_a_stage_that_finds_too_little_stops_only_a_study_that_asks_for_it(tmp_path):
    study = small_study(tmp_path, count=3)
    unset = {name: dict.fromkeys(QUICK[name]) for name in ("tomography", "dispersion")}
    table = seisgpu.run(edit(study, invert={"select": ["mean"]}, **unset))
    assert [statuses(table)[x] for x in CHAIN[3:]] == ["done", "skipped", "done", "skipped"]
    assert seisgpu.run(study)["seconds"].sum() == 0
    with pytest.raises(seisgpu.InputError, match="tomography failed"):
        seisgpu.run(edit(study, top={"stages": CHAIN}))


def test_love_waves_join_the_inversion(tmp_path):
    love = {f"love_{name}": QUICK[name] for name in ("dispersion", "tomography")}
    study = small_study(tmp_path, "ZNE")
    seisgpu.run(edit(study, top={"stages": ["correlate", *CHAIN[3:6], *love]}, **love))
    profiles = xr.load_dataset(tmp_path / "results" / "profiles.nc")
    ratio = profiles["love_phase_observed"] / profiles["phase_observed"]
    assert 1.05 < ratio.median() < 1.15


def test_the_flags_reach_the_stages_that_take_them(study, monkeypatch):
    calls = {}
    for name in CHAIN[1:]:
        module, real = f"seisgpu.workflow.{name}", getattr(seisgpu, name)

        @functools.wraps(real)
        def spy(name=name, real=real, **keywords):
            calls[name] = keywords
            return real(**keywords | dict.fromkeys({"scheduler"} & set(keywords)))

        monkeypatch.setattr(f"{module}.{STAGES[name].command}", spy)
    shutil.rmtree(study.parent / "results")
    seisgpu.run(study, backend="cpu", threads=1, memory="2GB", scheduler="cluster.json")
    assert {(x["backend"], x["threads"]) for x in calls.values()} == {("cpu", 1)}
    assert [x for x in calls if calls[x].get("scheduler")] == ["correlate", "invert"]
    assert calls["correlate"]["memory"] == "2GB"


def test_two_runs_do_not_share_a_folder(study):
    other_run = work_folder(study.parent / "results" / "study.json")
    with other_run, pytest.raises(seisgpu.InputError, match="Another run"):
        seisgpu.run(study)


def test_a_damaged_record_costs_only_the_work_and_a_newer_one_is_refused(study):
    record = study.parent / "results" / "study.json"
    record.write_text(json.dumps({"format_version": 99}))
    with pytest.raises(seisgpu.InputError, match="newer seisgpu"):
        seisgpu.run(study)
    record.write_text("{")
    assert with_status(seisgpu.run(study, dry_run=True), "up to date") == []


def test_notes_are_recorded_without_being_shown(study, caplog):
    with caplog.at_level(logging.WARNING, "seisgpu"):
        caplog.handler.setLevel(logging.NOTSET)
        seisgpu.run(edit(study, model={"tension": 0.3}))
    assert read_record(study.parent / "results").stages[-1].notes
    assert all(entry.levelno >= logging.WARNING for entry in caplog.records)
