"""`plot` on NetCDF files that another program wrote, with few variables and no stamp."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import seisgpu
from seisgpu.errors import InputError

PLACES = {"lon": [179.0, -180.0, -179.0], "lat": [2.0, 1.0]}
VELOCITY = 3 + np.arange(12.0).reshape(3, 2, 2) / 10
FILES = {
    "phase": xr.DataArray(VELOCITY, PLACES | {"period": [20, 10]}, name="phase"),
    "slices": xr.DataArray(VELOCITY, PLACES | {"depth": [30, 0]}, name="vs"),
    "7": xr.DataArray(VELOCITY[0], {"site": [7, 8], "depth": [0, 30]}, name="vs_mean"),
}


@pytest.mark.parametrize(
    ("figure", "engine"), [("phase", "scipy"), ("slices", "h5netcdf"), ("7", "h5netcdf")]
)
def test_the_variables_tell_the_kind(figure, engine, tmp_path, monkeypatch):
    # Rendering is the slow part, and each stage's own tests do it.
    monkeypatch.setattr(Figure, "savefig", lambda self, path, format: path.write_bytes(b""))
    FILES[figure].to_netcdf(tmp_path / "other.nc", engine=engine)
    assert seisgpu.plot(tmp_path / "other.nc")[0].name == f"other-{figure}.png"


def test_other_variables_are_refused(tmp_path):
    FILES["phase"].rename("gravity").to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    with pytest.raises(InputError, match="no figure"):
        seisgpu.plot(tmp_path / "other.nc")
