"""The report of a whole study. Its figures are built from the demo's results, but not rendered."""

import re

import pytest
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from seisgpu.io.models.emc import read_model
from seisgpu.plots.settings import PlotSettings
from seisgpu.study.report import write_report
from tests.support.pages import ParsedPage
from tests.support.studies import model_errors, rms

FIGURES = {
    "recovered-and-true": "model-recovered model-errors",
    "stations": "scan-availability scan-map",
    "correlations": "correlate-section",
    "flagged-stations": "diagnose-faults diagnose-sizes",
    "dispersion": "dispersion-ftan dispersion-picks dispersion-quality",
    "maps": "merge-phase merge-resolution tomography-phase tomography-group eikonal-phase",
    "z-h": "combine_zh-comparison combine_zh-maps",
    "receiver-functions": "rf-stacks rf-traces rf-events hk-maps hk-surface",
    "fits-and-convergence": "invert-fits invert-typical invert-worst",
    "model": "model-slices model-section-A model-section-B model-uncertainty model-surfaces",
    "depth-image": "ccp-profile-A ccp-moho",
}


@pytest.fixture(scope="module")
def page(demo, tmp_path_factory):
    folder, _, [call] = demo
    results = tmp_path_factory.mktemp("results")
    for file in (folder / "results").glob("*.*"):
        (results / file.name).symlink_to(file)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ConstrainedLayoutEngine, "execute", lambda *_: None)
        patch.setattr(Figure, "savefig", lambda _, path, format: path.touch())
        out = results / "report.html"
        write_report(call["record"], results, out, PlotSettings(), call["truth"], threads=1)
    return ParsedPage(out)


def test_every_stage_has_its_figures(page):
    assert "missing" not in page.text["warnings"]
    assert list(page.figures) == list(FIGURES)
    for section, names in FIGURES.items():
        shown = {re.sub(r"-XX\.\w+$", "", name) for name in page.figures[section]}
        assert shown >= set(names.split())


def test_the_reversed_station_is_flagged(page):
    assert "XX.S007 (reversed polarity" in page.text["warnings"]


def test_the_stated_recovery_is_that_against_the_simulated_earth(page, demo):
    _, errors = model_errors(demo[0] / "results")
    truth = read_model(demo[0] / "true-model.nc")  # its file covers a little less than the model
    errors = errors.sel({x: slice(*truth[x].values[[0, -1]]) for x in ("latitude", "longitude")})
    told = re.search(r"Moho depth \(km\) (\S+) (\S+)", page.text["recovered-and-true"])
    assert float(told[1]) == pytest.approx(float(errors["moho"].mean()), abs=0.02)
    assert float(told[2]) == pytest.approx(rms(errors["moho"]), abs=0.02)
