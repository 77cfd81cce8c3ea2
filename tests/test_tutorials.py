"""The tutorials on real records, run as they are written."""

import re
import shlex
from pathlib import Path

import pytest

import seisgpu

DOCS = Path(__file__).parents[1] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


@pytest.fixture
def beside_the_data(real_data, tmp_path, monkeypatch):
    (tmp_path / "california").symlink_to(real_data / "california")
    monkeypatch.chdir(tmp_path)


def test_a_regional_array(beside_the_data, cli):
    for line in "".join(blocks("tutorial-regional.md", "sh")).splitlines():
        status, _, err = cli(*shlex.split(line)[1:])
        assert status == 0, err
    assert len(seisgpu.read("ccf.h5")) == 21
    vs = seisgpu.read("profiles.nc")["vs_mean"].sel(site="mean", depth=slice(5, 20))
    assert 3.2 < vs.mean() < 3.8


@pytest.mark.filterwarnings("ignore:readMSEEDBuffer")  # ObsPy on the volumes' padding
def test_a_notebook(beside_the_data):
    names = {}
    exec("\n".join(blocks("tutorial-notebook.md", "python")), names)
    assert len(names["traces"]) == 21
    assert names["misfit"].argmin() == 1
    assert [path.name for path in Path().iterdir()] == ["california"]
