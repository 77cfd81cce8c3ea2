"""The example scripts that use `seisgpu.arrays` find the truth that they print."""

import runpy
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_arrays_through_the_kernels(capsys):
    runpy.run_path(EXAMPLES / "arrays_through_the_kernels.py")
    assert capsys.readouterr().out == "333 m/s, and the truth is 333 m/s\n"
