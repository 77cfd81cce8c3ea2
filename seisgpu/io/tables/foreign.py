"""Other programs' tables of paths, curves and layers, as DataFrames with our column names."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from seisgpu.errors import InputError
from seisgpu.io.files import ByteFile
from seisgpu.io.tables import read_table
from seisgpu.io.tables.columns import NUMERIC_COLUMNS, TEXT_COLUMNS, known_column
from seisgpu.io.tables.dsurftomo import is_dsurftomo, read_dsurftomo
from seisgpu.io.text import decode_head, read_text

SKIPPED = ("skip", "_", "-")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
_CDISP_NAME = re.compile(r"(?i)^([CG])Disp\.(?:T\.)?(?:(.+?)[-_](.+?)(?:\.(?:dat|txt|sac))*$)?")
_BAYHUNTER_NAME = re.compile(r"^(?:(.+)_)?([rl])disp(ph|gr)\.")
_MSNOISE_TOMO_ROW = re.compile(rf"\s*[A-Za-z]\S*\s+[A-Za-z]\S*(\s+{_NUMBER}){{4}}\s*\n")


@dataclass(frozen=True)
class Hints:
    """What the user says of files that do not say it themselves."""

    periods_s: Sequence[float] | None = None
    velocity: str | None = None


def table_program(path: str) -> str:
    """The program whose table a file is, or nothing."""
    with ByteFile(path) as file:
        head = decode_head(file.read(0, 4096)).lstrip("\ufeff\r\n").replace("\r", "") + "\n"
    name, first_line = Path(path).name, head.partition("\n")[0]
    if is_dsurftomo(head):
        return "DSurfTomo"
    if {"evla", "evlo", "stla", "stlo", "period"} <= set(re.split(r"[\s,]+", first_line.lower())):
        return "SurfATT"
    if _CDISP_NAME.match(name):
        return "CDisp"
    if _BAYHUNTER_NAME.match(name):
        return "BayHunter"
    return "msnoise-tomo" if _MSNOISE_TOMO_ROW.match(head) else ""


def is_foreign_paths(source: str | os.PathLike[str]) -> bool:
    """Whether a file, or the first of a folder's that is known, is another program's paths."""
    if os.path.isdir(source):
        return any(map(is_foreign_paths, sorted(x for x in Path(source).iterdir() if x.is_file())))
    return os.path.isfile(source) and table_program(os.fspath(source)) not in ("", "BayHunter")


def read_foreign_table(path: str, program: str, hints: Hints) -> tuple[pd.DataFrame, str]:
    """A file's rows, and what had to be assumed of them."""
    if program == "DSurfTomo":
        return read_dsurftomo(path, hints.periods_s)
    reader = {"SurfATT": _surfatt, "CDisp": _cdisp, "BayHunter": _bayhunter}
    return reader.get(program, _msnoise_tomo)(path, hints)


def _velocity(hints: Hints, usual: str) -> tuple[str, str]:
    assumed = "" if hints.velocity else f"{usual} velocities (--velocity)"
    return hints.velocity or usual, assumed


def _surfatt(path: str, hints: Hints) -> tuple[pd.DataFrame, str]:
    names = {"evla": "lat1", "evlo": "lon1", "stla": "lat2", "stlo": "lon2"}
    names |= {"evtname": "station1", "staname": "station2", "period": "period_s"}
    kind, assumed = _velocity(hints, "phase")
    names |= {"dist": "distance_km", "vel": f"{kind}_km_s"}
    header, rows = _split_lines(path)[0], _split_lines(path)[1:]
    cells = _cells(rows, path, len(header)).set_axis(
        [names.get(x.lower(), x) for x in header], axis=1
    )
    table = read_table(cells[[x for x in cells if x in names.values()]])
    numbers = cells.reindex(columns=["tt", "weight"]).apply(pd.to_numeric, errors="coerce")
    if f"{kind}_km_s" not in table:
        from seisgpu.geometry import geodesic

        ends = (table[name] for name in ("lat1", "lon1", "lat2", "lon2"))
        table[f"{kind}_km_s"] = geodesic(*ends).distance_km / numbers["tt"]
    table["status"] = np.where(numbers["weight"] == 0, "weight of zero", "ok")
    return table, assumed


def _cdisp(path: str, hints: Hints) -> tuple[pd.DataFrame, str]:
    """Two lines of longitude and latitude; then period, velocity, and perhaps error and a flag."""
    letter, first, second = _CDISP_NAME.match(Path(path).name).groups()  # type: ignore[union-attr]
    kind = hints.velocity or {"C": "phase", "G": "group"}[letter.upper()]
    lines = _split_lines(path)
    if len(lines) < 3 or min(map(len, lines)) < 2:
        raise InputError(f"{path} is not two lines of longitude and latitude, and then a curve.")
    (lon1, lat1), (lon2, lat2) = _numbers([line[:2] for line in lines[:2]], path)
    rows = _numbers(lines[2:], path)
    rows = rows[(rows[:, 1] > 0) & (rows[:, 3] != 0 if rows.shape[1] > 3 else True)]
    table = pd.DataFrame({"period_s": rows[:, 0], f"{kind}_km_s": rows[:, 1]})
    if rows.shape[1] > 2 and rows[:, 2].any():
        table[f"{kind}_sigma"] = np.where(rows[:, 2] > 0, rows[:, 2], np.nan)
    names = {"station1": first, "station2": second} if first else {}
    return table.assign(lat1=lat1, lon1=lon1, lat2=lat2, lon2=lon2, **names), ""


def _bayhunter(path: str, hints: Hints) -> tuple[pd.DataFrame, str]:
    site, wave, letters = _BAYHUNTER_NAME.match(Path(path).name).groups()  # type: ignore[union-attr]
    kind, rows = {"ph": "phase", "gr": "group"}[letters], _numbers(_split_lines(path), path)
    table = pd.DataFrame(
        dict(zip(("period_s", f"{kind}_km_s", f"{kind}_sigma"), rows.T, strict=False))
    )
    return table.assign(site=site or "site", wave={"r": "rayleigh", "l": "love"}[wave]), ""


def _msnoise_tomo(path: str, hints: Hints) -> tuple[pd.DataFrame, str]:
    kind, assumed = _velocity(hints, "group")
    names = ["station1", "station2", "period_s", f"{kind}_km_s", f"{kind}_sigma", "distance_km"]
    table = read_columns(path, names)
    for end in names[:2]:
        table[end] = table[end].str.replace(r"^(\w\w?)_", r"\1.", regex=True)
    table[names[4]] = table[names[4]].where(table[names[4]] > 0)
    return table, assumed


def read_columns(path: str, names: Sequence[str]) -> pd.DataFrame:
    """A file without a header. Columns past the last name are left out."""
    wanted = {at: name for at, name in enumerate(names) if name.lower() not in SKIPPED}
    for name in wanted.values():
        if not known_column(name) and name.lower() not in ("t", "c", "u", "h"):
            usual = [x for x in (*NUMERIC_COLUMNS, *TEXT_COLUMNS) if re.match(_USUAL_COLUMNS, x)]
            raise InputError(
                f"--columns cannot hold {name!r}. Choose from {', '.join(usual)}, or skip."
            )
    cells = bare_cells(path, len(names))[list(wanted)].set_axis(list(wanted.values()), axis=1)
    needed = [
        x
        for x, short in (("period_s", "t"), ("thickness_km", "h"))
        if short in map(str.lower, names)
    ]
    try:
        return read_table(cells, needed)
    except InputError as error:
        raise InputError(str(error).replace("The table", path)) from None


_USUAL_COLUMNS = r"period|phase_|group_|zh|hv|lat|lon|station|site|thick|depth|v[ps]_|dens|q[ps]"


def bare_cells(path: str, least: int) -> pd.DataFrame:
    """The cells as text, after any lines of headings."""
    lines = _split_lines(path)
    while lines and not any(re.fullmatch(_NUMBER, word) for word in lines[0]):
        del lines[0]
    if not lines:
        raise InputError(f"{path} holds no rows of numbers.")
    if len(lines[0]) < least:
        raise InputError(f"{path} has {len(lines[0])} columns, and --columns names {least}.")
    return _cells(lines, path, len(lines[0]))


def _split_lines(path: str | os.PathLike[str]) -> list[list[str]]:
    lines = [line.strip() for line in read_text(path).split("\n")]
    lines = [line for line in lines if line and line[0] not in "#%!>"]
    for separator in ";,":
        # Beside another separator, a comma is the decimal mark.
        if lines and separator in lines[-1] and not re.search(r"\d,\d+\s+[-+\d]", lines[-1]):
            return [[_decimal(cell.strip()) for cell in x.split(separator)] for x in lines]
    return [[_decimal(cell) for cell in line.split()] for line in lines]


def _decimal(cell: str) -> str:
    return cell.strip('"').replace(",", ".")


def _cells(rows: list[list[str]], path: str, width: int) -> pd.DataFrame:
    if odd := next((row for row in rows if len(row) != width), None):
        raise InputError(
            f"{path} has the row '{' '.join(odd)[:60]}' among rows of {width} columns. Mend it."
        )
    return pd.DataFrame(rows, index=range(1, len(rows) + 1), columns=range(width))


def _numbers(rows: list[list[str]], path: str) -> np.ndarray:
    try:
        return _cells(rows, path, len(rows[0]) if rows else 2).to_numpy(float)
    except ValueError as error:
        raise InputError(f"{path} should hold only numbers ({error}). Mend it.") from None
