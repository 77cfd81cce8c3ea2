"""Imports point one way, and only `compute` touches the libraries behind the back ends."""

import ast
import re
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "seisgpu"
COMPUTE_ONLY = {"cupy", "cupyx", "cupy_backends", "pyfftw", "_seisgpu_kernels"}
# Each part of the package has a level of its own, and imports only from those before it.
ORDER = """
    version errors startup catalogue progress settings geometry
    compute signal earth data
    events noise measure diagnostics maps receiver inversion imaging simulate
    io plots arrays workflow commands study api __init__ cli __main__
"""
LEVELS = {part: level for level, part in enumerate(ORDER.split())}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.fixture(scope="module")
def imports():
    """Each import as (file, the file's part of the package, the dotted name in pieces)."""
    files = [path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py")]
    found = [
        (str(file), file.parts[0].removesuffix(".py"), name.split("."))
        for file in files
        for name in imported_by(PACKAGE / file)
    ]
    assert found
    return found


def test_only_compute_imports_cupy_fftw_or_the_extension(imports):
    assert {part for _, part, name in imports if name[0] in COMPUTE_ONLY} == {"compute"}


def test_only_io_safe_opens_hdf5_and_netcdf():
    """The correlation store's rows are laid out in place, for many writers at once."""
    opening = r"h5py\.(File|is_hdf5)\(|h5netcdf\.|netCDF4\.|\.to_netcdf\("
    opening += r"|(open|load)_(mf)?data(set|tree|array)\("
    files = [x for x in PACKAGE.rglob("*.py") if re.search(opening, x.read_text(encoding="utf-8"))]
    openers = {str(path.relative_to(PACKAGE)) for path in files if path.parent.name != "safe"}
    assert openers <= {"io/correlations/rows.py"}


def test_imports_point_one_way(imports):
    upward = [
        f"{file} imports {'.'.join(name)}"
        for file, part, name in imports
        if name[0] == "seisgpu"
        and LEVELS.get([*name, "__init__"][1], LEVELS["__init__"]) > LEVELS[part]
    ]
    assert upward == []
