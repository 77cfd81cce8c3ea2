"""Our outputs in other hands: GMT, EarthScope's conventions, fonts and the user's own process."""

import re
import shutil
import subprocess
import warnings
from contextlib import ExitStack
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from threadpoolctl import threadpool_info, threadpool_limits

import seisgpu
from seisgpu.compute.threads import blas_threads
from seisgpu.io.models.grids import write_grids
from seisgpu.plots.style import new_figure

ROOT = Path(__file__).parents[1]
PROFILES = ROOT / "tests/release/ede82cc/study/results/profiles.nc"


@pytest.mark.skipif(not shutil.which("gmt"), reason="no GMT; scripts/install-gmt fetches it")
@pytest.mark.parametrize(
    ("page", "variable", "axis", "level"),
    [("model", "vs", "depth", 10), ("tomography", "phase", "period", 20)],
)
def test_the_manuals_gmt_commands_draw_the_level_that_they_name(
    tmp_path, page, variable, axis, level
):
    levels = np.array([1.0, 2, 3, 4, 5, 8, 10, 20, 40, 80])  # uneven, as ours are
    axes = {axis: levels, "latitude": np.arange(30.0, 34), "longitude": np.arange(110.0, 115)}
    values = levels[:, None, None] + np.linspace(0, 0.1, 20).reshape(4, 5)
    name = {"model": "model", "tomography": "maps"}[page]
    write_grids(
        xr.Dataset({variable: (list(axes), values)}, axes), tmp_path / f"{name}.nc", name, {}
    )
    commands = re.findall(
        r"(?m)^ *(gmt .*)", (ROOT / f"docs/{page}.md").read_text(encoding="utf-8")
    )
    subprocess.run(" && ".join(commands), shell=True, cwd=tmp_path, check=True)
    drawn = re.search(r'grdimage "?([^" ]+)', commands[-1])[1]
    facts = subprocess.check_output(["gmt", "grdinfo", "-C", "-L0", drawn], cwd=tmp_path, text=True)
    assert [float(x) for x in facts.split()[5:7]] == pytest.approx([level, level + 0.1])
    assert len(list(tmp_path.glob("*.png"))) == 1


def test_a_model_has_what_earthscopes_inspector_asks_for(tmp_path):
    credits = {"author": "A", "institution": "B", "reference": "C", "year": 2020}
    dois = {"reference_pid": "https://doi.org/10.1/a", "repository_pid": "10.2/b"}
    seisgpu.model(PROFILES, tmp_path / "model.nc", grid=1.0, **credits, **dois)
    wanted = {"year": "2020", "reference_pid": "doi:10.1/a", "repository_pid": "doi:10.2/b"}
    wanted |= {"repository_name": "EMC", "repository_institution": "EarthScope DS"}
    for path in tmp_path.iterdir():
        found = xr.load_dataset(path).attrs
        assert {name: found[name] for name in wanted} == wanted
    seisgpu.model(PROFILES, tmp_path / "model.nc", grid=1.0)
    found = xr.load_dataset(tmp_path / "model.nc").attrs
    assert isinstance(found["year"], str) and "repository_name" not in found


def test_calls_that_overlap_leave_blas_as_it_was():
    def counts():
        return {library["num_threads"] for library in threadpool_info()}

    with threadpool_limits(2):
        before, first, second = counts(), ExitStack(), ExitStack()
        first.enter_context(blas_threads(1))
        second.enter_context(blas_threads(1))
        first.close()
        assert counts() == {1}
        second.close()
        assert counts() == before


def test_letters_get_a_font_that_has_them_or_a_warning(caplog):
    def draw(name):
        figure, axes = new_figure(2, 2)
        axes.set_title(name)
        figure.savefig(BytesIO(), format="png")

    with warnings.catch_warnings(action="error"):
        draw("の")  # only in a font of Matplotlib's for mathematics, and in the system's
    assert not caplog.text
    with warnings.catch_warnings(record=True, action="always") as boxes:
        draw("台站")
    assert ("No installed font has the letters of '台站'" in caplog.text) == bool(boxes)


@pytest.mark.parametrize("command", ["plot", "diagnose", "model", "export"])
def test_a_folder_is_called_a_folder(cli, tmp_path, command):
    outcome = cli(command, tmp_path, "--out", tmp_path / "out")
    assert outcome.status == 1 and "folder" in outcome.err and "no file" not in outcome.err
