"""The example scripts that use `seisgpu.arrays` find the truth that they print."""

import re
import runpy
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_arrays_through_the_kernels(capsys):
    runpy.run_path(EXAMPLES / "arrays_through_the_kernels.py")
    assert capsys.readouterr().out == "333 m/s, and the truth is 333 m/s\n"


def test_custom_likelihood(capsys):
    assert runpy.run_path(EXAMPLES / "custom_likelihood.py")["result"].converged
    rows = re.findall(r"(\S+) ± (\S+), and the truth is (\S+)", capsys.readouterr().out)
    assert len(rows) == 2
    for mean, sigma, truth in (map(float, row) for row in rows):
        assert abs(mean - truth) < 3 * sigma < 0.1 * truth
