"""The commands of docs/tutorial-nodal.md, on the records that it names."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from seisgpu.io.tables import read_table

PAGE = Path(__file__).parents[2] / "docs" / "tutorial-nodal.md"


@pytest.mark.slow
def test_wellington_from_records_to_a_profile(cli, real_data, tmp_path, monkeypatch, capsys):
    for name in ("records", "positions.txt"):
        (tmp_path / name).symlink_to(real_data / "wellington" / name)
    monkeypatch.chdir(tmp_path)
    for kind, block in re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL):
        if kind == "python":
            exec(block)
            # The published curve levels off at 0.21 to 0.25 km/s at wavelengths of 20 to 50 m.
            assert 0.2 < float(capsys.readouterr().out.split()[0]) < 0.3
        for line in block.splitlines() if kind == "sh" else ():
            status, _, err = cli(*shlex.split(line)[1:])
            assert status == 0, err

    published = pd.read_csv(real_data / "wellington/published-curve.csv").to_numpy().T
    for name in ("survey/results/array-curves.csv", "rayleigh.csv"):
        table = read_table(name).query("mode == 0")
        hz, is_kept = 1 / table["period_s"], table["status"] == "ok"
        assert hz.between(3.3, 8.01).sum() >= 8
        assert is_kept[hz.between(3.3, 8.01)].all()
        theirs_km_s = np.interp(hz[is_kept], *published) / 1000
        assert table["phase_km_s"][is_kept].to_numpy() == pytest.approx(theirs_km_s, rel=0.08)
