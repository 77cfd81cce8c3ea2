"""A report's table of the rows that a stage flagged."""

import numpy as np
import pandas as pd

from seisgpu.io.study.report_page import Table
from seisgpu.io.tables import TableSource, read_table

_MOST_ROWS = 1000


def flagged_rows(
    caption: str, source: TableSource, columns: dict[str, str], sizes: dict[str, str] | None = None
) -> Table:
    """The rows whose status is not ok. `columns` names the text, and `sizes` the numbers."""
    table, sizes = source if isinstance(source, pd.DataFrame) else read_table(source), sizes or {}
    rows = table.reindex(columns=[*columns, *sizes])
    rows = rows[rows["status"].notna() & (rows["status"] != "ok")]
    caption = f"{caption}: {len(rows)} of {len(table)}"
    if len(rows) > _MOST_ROWS:
        caption += f", of which these are the first {_MOST_ROWS}"
    cells = [tuple(map(_cell, row)) for row in rows[:_MOST_ROWS].itertuples(index=False)]
    return Table(caption, (*columns.values(), *sizes.values()), cells, len(sizes))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return "" if value is None or value is pd.NA else str(value)
