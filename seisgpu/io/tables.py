"""The one reader and writer of every table."""

from collections.abc import Sequence
from typing import TypeAlias

import pandas as pd

from seisgpu.errors import InputError
from seisgpu.io.atomic import PathLike, whole_file

TableSource: TypeAlias = PathLike | pd.DataFrame
FORMAT_VERSION = 1
TEXT_COLUMNS = ("network", "station", "station1", "station2", "site", "wave", "status", "time")


def read_table(source: TableSource, required: Sequence[str] = ()) -> pd.DataFrame:
    """A table with canonical column names. Rejected rows are still in it: see `accepted`."""
    if isinstance(source, pd.DataFrame):
        table = source.copy()
    else:
        table = pd.read_csv(source, dtype=dict.fromkeys(TEXT_COLUMNS, str))
    missing = [name for name in required if name not in table]
    if missing:
        raise InputError(f"The table has no column {', '.join(missing)}. Add it.")
    return table.drop(columns="format_version", errors="ignore")


def accepted(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that no earlier stage rejected."""
    return table[table["status"].fillna("ok") == "ok"] if "status" in table else table


def write_table(table: pd.DataFrame, path: PathLike) -> None:
    with whole_file(path) as partial:
        table.assign(format_version=FORMAT_VERSION).to_csv(
            partial, index=False, float_format="%.8g"
        )


def name_of(source: TableSource) -> str:
    """What to call a table in a message."""
    return "The table" if isinstance(source, pd.DataFrame) else str(source)
