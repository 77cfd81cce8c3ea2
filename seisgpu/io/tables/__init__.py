"""The one reader and writer of every table."""

import math
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import PathLike, whole_file
from seisgpu.io.safe.outputs import may_overwrite, name_to_keep
from seisgpu.io.tables.cells import to_numbers, to_text, written_cells, written_text
from seisgpu.io.tables.columns import NUMERIC_COLUMNS, TEXT_COLUMNS, Column, name_columns
from seisgpu.io.tables.delimited import find_layout, split_cells
from seisgpu.io.tables.equivalents import RECIPROCALS, with_equivalents
from seisgpu.io.tables.sense import SIGMA_OF, is_out_of_scale
from seisgpu.io.text import decode_head, read_text
from seisgpu.progress import log

TableSource: TypeAlias = PathLike | pd.DataFrame
FORMAT_VERSION = 1
_ROWS_AT_ONCE = 100_000
_HEADER_BYTES = 1 << 14
# Numbers that describe a row, and that nobody would expect a stage to fit.
_REMARKS = [
    "lat",
    "lon",
    "lat1",
    "lon1",
    "lat2",
    "lon2",
    "elevation_m",
    "distance_km",
    "azimuth_deg",
    "snr",
    "count",
    "id",
    "index",
    "no",
    "n",
    "row",
    "unnamed_0",
]


def read_table(
    source: TableSource, required: Sequence[str] = (), used: Sequence[str] | None = None
) -> pd.DataFrame:
    """A table with canonical column names. Rejected rows are still in it: see `accepted`.

    A stage gives the optional columns that it reads as `used`, and other numbers are then named.
    """
    name = name_of(source)
    if isinstance(source, pd.DataFrame):
        headings = [str(heading) for heading in source.columns]
        columns = _columns(headings, required, name)
        table = _typed(source, columns, False, lambda label: f"{name}, row {label}", name)
    else:
        layout = find_layout(read_text(source), name)
        columns = _columns(layout.headings, required, name)
        as_text = [at for at, column in enumerate(columns) if column.name in TEXT_COLUMNS]
        cells = split_cells(layout, as_text, name)
        table = _typed(cells, columns, layout.decimal_comma, lambda n: f"{name}, line {n}", name)
        # Rows of nothing but spaces show only now. One column rules most of them out.
        doubtful = table[table.iloc[:, 0].isna()]
        table = _with_whole_counts(table.drop(doubtful.index[doubtful.isna().all(axis=1)]))
        if table.empty:
            raise InputError(f"{name} has a header but no rows. Check that it was saved whole.")
    # What a stage of ours wrote is accounted for. Users add their columns after the version.
    names = list(table.columns)
    ours = names[: names.index("format_version")] if "format_version" in names else []
    if (
        "format_version" in table
        and (version := table.pop("format_version").max()) > FORMAT_VERSION
    ):
        raise InputError(
            f"{name} has format version {version:g}, and this seisgpu reads up to "
            f"{FORMAT_VERSION}. Upgrade seisgpu."
        )
    table = with_equivalents(_with_dated_times(table), name).reset_index(drop=True)
    if used is not None:
        _name_unused(table, {*required, *used, *_REMARKS, *(set(ours) - set(SIGMA_OF))}, name)
    return table


def _name_unused(table: pd.DataFrame, used: set[str], name: str) -> None:
    used |= {other for ours, other in RECIPROCALS.items() if ours in used and ours in table}
    used |= {"hv_sigma"} if "hv" in used else set()
    unused = [
        str(heading)
        for heading, cells in table.items()
        if heading not in used and cells.dtype.kind in "iuf" and cells.notna().any()
    ]
    if unused:
        # Lists of stations and events usually hold much else. Measurements should not.
        report = log.warning if {"period_s", "vs_km_s"} & set(table) else log.info
        report("%s: numbers under %s are not used.", name, ", ".join(unused)[:300])


def name_of(source: TableSource) -> str:
    """What to call a table in a message."""
    return "The table" if isinstance(source, pd.DataFrame) else str(source)


def _columns(headings: list[str], required: Sequence[str], name: str) -> list[Column]:
    columns = name_columns(headings, required)
    found = {column.name for column in columns}
    missing = [x for x in required if x not in found and RECIPROCALS.get(x) not in found]
    if missing:
        raise InputError(
            f"{name} has no column {', '.join(missing)}; its columns are "
            f"{', '.join(filter(None, headings))[:300]}. Add or rename one."
        )
    return columns


def _typed(
    cells: pd.DataFrame,
    columns: list[Column],
    decimal_comma: bool,
    locate: Callable[[Any], str],
    name: str,
) -> pd.DataFrame:
    typed: dict[str, pd.Series] = {}
    for at, (column, factor) in enumerate(columns):
        values = cells.iloc[:, at]
        if column in NUMERIC_COLUMNS:
            values = to_numbers(values, Column(column, factor), decimal_comma, locate)
        elif column in TEXT_COLUMNS:
            values = to_text(values, column)
        elif pd.api.types.is_string_dtype(values.dtype):
            values = _numbers_or_text(values, column, decimal_comma)
        is_known = column in NUMERIC_COLUMNS or column in TEXT_COLUMNS
        if is_known and column in typed and not values.equals(typed[column]):
            raise InputError(f"{name} has two different columns that mean {column}. Remove one.")
        if column:
            typed.setdefault(column, values)
    factors = dict(columns)
    for value, sigma in SIGMA_OF.items():  # an error with no unit of its own may have its value's
        is_bare = factors.get(sigma) == 1 != factors.get(value, 1)
        if is_bare and is_out_of_scale(typed[sigma], typed[value]):
            typed[sigma] = typed[sigma] * factors[value]
    return pd.DataFrame(typed)


def _numbers_or_text(values: pd.Series, column: str, decimal_comma: bool) -> pd.Series:
    try:
        return to_numbers(values, Column(column), decimal_comma, str)
    except InputError:
        return to_text(values, column)


def _with_whole_counts(table: pd.DataFrame) -> pd.DataFrame:
    whole = [x for x in ("count", "polarity") if x in table and (table[x] % 1 == 0).all()]
    return table.astype(dict.fromkeys(whole, "int64"))


def _with_dated_times(table: pd.DataFrame) -> pd.DataFrame:
    """Catalogues often keep the date and the hour in two columns."""
    if "date" in table and "time" in table:
        is_hour = table["time"].astype(str).str.match(r"\d\d?:").fillna(False)
        joined = table["date"].astype(str) + " " + table["time"].astype(str)
        table["time"] = table["time"].mask(is_hour, joined.where(table["date"].notna(), math.nan))
    return table


def accepted(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that no earlier stage rejected."""
    if "status" not in table:
        return table
    return table[table["status"].isna() | (table["status"] == "ok")]


def write_table(table: pd.DataFrame, path: PathLike) -> None:
    """Write UTF-8 CSV, with the format's version in a last column."""
    from seisgpu.io.safe.kinds import table_kind

    table = table.drop(columns="format_version", errors="ignore")
    headings = [*(written_text(str(heading)) for heading in table.columns), "format_version"]
    ending = f",{FORMAT_VERSION}\n"
    with (
        whole_file(path, table_kind(map(str, table.columns))) as partial,
        partial.open("w", encoding="utf-8", newline="") as file,
    ):
        file.write(",".join(headings) + "\n")
        for first in range(0, len(table), _ROWS_AT_ONCE):
            part = table.iloc[first : first + _ROWS_AT_ONCE]
            rows = zip(*(written_cells(column) for _, column in part.items()), strict=True)
            file.write(ending.join(map(",".join, rows)) + ending)
        _keep_if_not_ours(Path(path))


def _keep_if_not_ours(path: Path) -> None:
    """A table of this kind that seisgpu did not write may be the only copy of someone's picks."""
    if not path.is_file() or not path.stat().st_size:
        return
    with path.open("rb") as file:
        is_ours = "format_version" in decode_head(file.read(_HEADER_BYTES))
    if not is_ours and not may_overwrite():
        log.warning("%s was not written by seisgpu, and is kept as %s.", path, keep_copy(path))


def keep_copy(path: Path) -> Path:
    """Copy a file that is about to be replaced, and say where to."""
    kept = name_to_keep(path)
    with whole_file(kept) as partial:
        shutil.copyfile(path, partial)
    return kept
