import subprocess
import sys

WITHOUT_DASK = """
import sys
from importlib.metadata import version
from importlib.util import find_spec

from seisgpu.startup import hide_dask

assert find_spec("dask")
hide_dask()
import xarray as xr

xr.Dataset({"a": ("x", [1.0, 2.0])}, {"x": [3, 4]}).to_netcdf(sys.argv[1], engine="h5netcdf")
total = float(xr.load_dataset(sys.argv[1])["a"].sum())
print(total, find_spec("dask"), "dask" in sys.modules, bool(version("distributed")))
"""


def test_hidden_dask_looks_uninstalled_but_keeps_its_version_for_reports(tmp_path):
    command = [sys.executable, "-c", WITHOUT_DASK, tmp_path / "a.nc"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert printed.split() == ["3.0", "None", "False", "True"]
