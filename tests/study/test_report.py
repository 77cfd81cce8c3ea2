"""The report's page and files. tests/study/test_demo_report.py has every stage's part."""

import base64
import os
import shutil
from urllib.parse import unquote

import pandas as pd
import pytest
from matplotlib.figure import Figure

from seisgpu.io.study.record import Source, StageRecord, StudyRecord
from seisgpu.plots.settings import PlotSettings
from seisgpu.study.report import write_report
from tests.support.pages import ParsedPage

ODD = 'XX.<script>$\\x_{$&"'
SHARED = "The digitiser's filters are not removed."
STEMS = ["scan-map", "scan-availability", "diagnose-faults", "diagnose-sizes"]


def stage(name, *files, **fields):
    outputs = dict.fromkeys(files, "")
    return StageRecord(**{"name": name, "status": "done", "outputs": outputs} | fields)


SCAN = stage(
    *("scan", "archive.csv", "archive-days.csv"),
    counts={"stations": {"ok": 1200, "<u>no response": 34, "never met": 0}},
    inputs={"data": Source(paths=[f"/data/{ODD}\udcff"], files=3, digest="")},
    settings={"select": [ODD], "start": None},
    chosen=["select"],
    notes=[ODD],
    warnings=[SHARED, SHARED, *(f"{ODD} has fault {n}: see `<u>`." for n in range(9))],
    seconds=150,
)
DIAGNOSE = stage("diagnose", "stations.csv", warnings=[SHARED], seconds=30, reused=True)
FAILED = stage("hk", "hk.csv", status="failed", reason=f"{ODD} has no trace.")


def report(folder, *stages, threads=1, **settings):
    record = StudyRecord(title=ODD, study_text=f"# </pre>{ODD}", stages=list(stages))
    out = folder / "report.html"
    write_report(record, folder / "re#sults", out, PlotSettings.parse(settings), None, threads)
    return ParsedPage(out)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    """A folder and its page, drawn by two worker processes."""
    folder = tmp_path_factory.mktemp("report")
    results = folder / "re#sults"
    results.mkdir()
    stations = pd.DataFrame({"station": ["XX.A", ODD], "lat": [60, 61], "lon": [179.5, -179.5]})
    for name, columns in {
        "archive": {"days": 1, "recorded_days": 0.5, "status": "ok"},
        "archive-days": {"date": "2020-01-01", "coverage": 0.5},
        "stations": {"polarity": [1, -1], "status": ["ok", "reversed polarity"]},
        "hk": {"h_km": 30, "kappa": 1.7, "status": ["ok", "left from another run"]},
    }.items():
        stations.assign(**columns).to_csv(results / f"{name}.csv", index=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("seisgpu.study.report.gallery._SUBJECTS_A_PROCESS", 1)
        patch.setattr(Figure, "savefig", None)  # so that only a worker can draw
        return folder, report(folder, SCAN, DIAGNOSE, FAILED, threads=2)


@pytest.fixture
def copy(first, tmp_path):
    return shutil.copytree(first[0], tmp_path / "copy")


def test_the_page_needs_no_other_file_and_links_to_each_png_and_pdf(first):
    folder, page = first
    assert page.values("alt") == STEMS
    links = page.values("href")
    assert {x[1:] for x in links if x.startswith("#")} == set(page.values("id"))
    saved = [(folder / unquote(x)).read_bytes() for x in links if not x.startswith("#")]
    assert [x[:4] for x in saved] == [b"\x89PNG", b"%PDF"] * len(STEMS)
    embedded = [x.removeprefix("data:image/png;base64,") for x in page.values("src")]
    assert [base64.b64decode(x) for x in embedded] == saved[::2]
    assert not any(b"/Type3" in pdf for pdf in saved[1::2])


def test_users_text_stays_text(first):
    _, page = first
    assert not {"script", "u", "link"} & {tag for tag, _ in page.tags}
    for section in ("", "warnings", "flagged-stations", "settings"):
        assert ODD in page.text[section]
    assert f"/data/{ODD}\\udcff (3 files)" in page.text["settings"]
    assert f"# </pre>{ODD}" in page.text["settings"]


def test_warnings_come_first_and_each_once(first):
    _, page = first
    assert page.values("id")[0] == "warnings"
    told = page.text["warnings"]
    assert told.startswith(f"Warnings hk failed, so the study is incomplete. {ODD} has no trace.")
    assert f"Stations with a fault: 1 of 2. {ODD} (reversed polarity)" in told
    assert told.count(SHARED) == 1
    assert f"scan, diagnose {SHARED}" in told
    assert told.count("has fault") == 9
    assert "missing" not in told


def test_counts_timings_and_settings_are_those_of_the_record(first):
    _, page = first
    assert (
        "scan stations 1,200 1,234 34: <u>no response diagnose done hk failed" in page.text["kept"]
    )
    assert "scan 2.5 min" in page.text["timings"]
    assert "All 3.0 min" in page.text["timings"]
    assert page.text["timings"].count("in an earlier run") == 1
    assert "start not set" in page.text["settings"]
    assert f"pandas {pd.__version__}" in page.text["versions"]


def test_a_file_of_a_stage_that_is_not_done_is_not_shown(first):
    assert "receiver-functions" not in first[1].text


def test_only_figures_that_are_out_of_date_are_drawn_again(copy, monkeypatch):
    drawn = []

    def savefig(figure, path, format):
        drawn.append(path.name.split(".")[1])
        path.write_bytes(b"new")

    monkeypatch.setattr(Figure, "savefig", savefig)
    assert report(copy, SCAN, DIAGNOSE).values("alt") == STEMS
    assert drawn == []
    os.utime(copy / "re#sults/stations.csv", (0, 0))
    report(copy, SCAN, DIAGNOSE)
    assert drawn[::2] == STEMS[2:]
    (copy / "re#sults/figures/scan-map.pdf").unlink()
    report(copy, SCAN, DIAGNOSE)
    assert drawn[4::2] == STEMS[:1]


def test_figures_of_a_stage_that_has_gone_are_removed_and_users_own_are_not(copy):
    figures = copy / "re#sults/figures"
    (figures / "diagnose-mine.png").touch()
    (figures / ".scan-map.png.0123abcd.partial").touch()
    report(copy, SCAN)
    assert {x.stem for x in figures.glob("*.p*")} == {*STEMS[:2], "diagnose-mine"}


def test_a_damaged_file_costs_only_its_own_figures_and_tables(copy, caplog):
    (copy / "re#sults/stations.csv").write_text("nothing,useful\n")
    page = report(copy, SCAN, DIAGNOSE, stage("model", "gone.nc"))
    assert page.values("alt") == STEMS[:2]
    for missing in ("Figures of stations.csv", "A table of stations.csv", "Figures of gone.nc"):
        assert missing in page.text["warnings"]
        assert missing in caplog.text


def test_a_figure_that_cannot_be_drawn_costs_only_itself_and_is_tried_again(copy, monkeypatch):
    def broken(table):
        figure = Figure()
        figure.suptitle("$x_{$")
        return figure

    os.utime(copy / "re#sults/stations.csv", (0, 0))
    with monkeypatch.context() as patch:
        patch.setattr("seisgpu.plots.diagnosis.fault_map", broken)
        page = report(copy, DIAGNOSE)
    assert page.values("alt") == ["diagnose-sizes"]
    assert "The figure diagnose-faults is missing: ValueError" in page.text["warnings"]
    assert not list((copy / "re#sults/figures").glob("*faults*"))
    monkeypatch.setattr(Figure, "savefig", lambda _, path, format: path.touch())
    assert report(copy, DIAGNOSE).values("alt") == STEMS[2:]


def test_a_system_that_allows_no_worker_processes_still_gets_its_figures(copy, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError("no semaphores")

    monkeypatch.setattr("loky.ProcessPoolExecutor", refuse)
    monkeypatch.setattr("seisgpu.study.report.gallery._SUBJECTS_A_PROCESS", 1)
    monkeypatch.setattr(Figure, "savefig", lambda _, path, format: path.touch())
    shutil.rmtree(copy / "re#sults/figures")
    assert report(copy, SCAN, threads=2).values("alt") == STEMS[:2]


def test_a_selection_that_suits_no_row_falls_back_to_the_usual_figures(copy):
    table = {"station": ["XX.A"], "period_s": 10, "zh": 1.2}
    pd.DataFrame(table).to_csv(copy / "re#sults/zh.csv", index=False)
    page = report(copy, stage("zh", "zh.csv"), select="XX.B")
    assert page.values("alt") == ["zh-curves"]
    assert "[report] is ignored for zh.csv: Give select" in page.text["warnings"]
