"""The commands of the README and of docs/tutorial.md, on a small simulated array."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest

from seisgpu.compute import choose_backend
from seisgpu.simulate.noise import NoiseField, scattered_stations
from seisgpu.study.demo import EARTH
from seisgpu.study.demo.noise import write_noise_archive
from tests.support.studies import edit

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs" / "tutorial.md"


def simulate(folder, count):
    stations = scattered_stations(count, 300)
    wave = EARTH.wave("rayleigh", stations, choose_backend("cpu"))
    write_noise_archive(NoiseField(stations, wave, components="Z"), folder, 4)


def test_the_readme(cli, tmp_path, monkeypatch):
    """All but the demo, which has its own test. The study is run dry: the tutorial runs one."""
    simulate(tmp_path, 3)
    monkeypatch.chdir(tmp_path)
    lines = re.findall(r"(?m)^    seisgpu (?!demo)(.*)", (ROOT / "README.md").read_text("utf-8"))
    for words in map(shlex.split, lines):
        status, _, err = cli(*words, *["--dry-run"] * (words[0] == "run"))
        assert status == 0, err
    assert list(tmp_path.glob("profiles-*.png"))


def test_the_tutorial(cli, tmp_path, monkeypatch, capsys):
    simulate(tmp_path, 9)
    (tmp_path / "events.csv").write_text("time,lat,lon\n2020-01-02T03:00:00,0,100\n")
    monkeypatch.chdir(tmp_path)
    said = []
    for kind, block in re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL):
        if kind == "toml":
            lines = tomllib.loads(block)
            tables = {name: lines.pop(name) for name in list(lines) if type(lines[name]) is dict}
            edit(Path("study/study.toml"), top=lines, **tables)
        elif kind == "python":
            exec(block)
            assert float(capsys.readouterr().out.split()[0]) == pytest.approx(3.5, abs=0.1)
        else:
            for line in block.splitlines():
                status, out, err = cli(*shlex.split(line)[1:])
                assert status == 0, err
                said.append(out + err)
    assert "Keeping 2 days" in "".join(said)
    assert "<img" in Path("study/report.html").read_text("utf-8")
    assert re.search(r"correlate +up to date", said[-1])
    assert re.search(r"eikonal +to run", said[-1])
