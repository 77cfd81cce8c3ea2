"""Columns that stand for others: frequency for period, H/V for Z/H, and the mode's number."""

import re

import numpy as np
import pandas as pd

from seisgpu.errors import InputError

# Each of ours, and the column that gives it as a reciprocal.
RECIPROCALS = {"period_s": "frequency_hz", "zh": "hv"}
_ROUNDING = 0.05
_MODE_HEADINGS = ("mode", "mode_number", "mode_no", "modenumber", "overtone", "模式", "阶数")
_MODE_WORDS = {"fundamental": 0, "fund": 0, "first": 1, "second": 2, "third": 3, "基阶": 0}


def with_equivalents(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """The table with `period_s`, `zh`, `zh_sigma` and `mode`, where it implies them."""
    for ours, other in RECIPROCALS.items():
        if other in table and (ours == "period_s" or "period_s" in table):
            table[ours] = _with_reciprocal(table, ours, other, name)
    if {"zh", "hv_sigma"} <= set(table):
        sigma = table["hv_sigma"] * table["zh"] ** 2
        table["zh_sigma"] = table["zh_sigma"].fillna(sigma) if "zh_sigma" in table else sigma
    heading = next((heading for heading in _MODE_HEADINGS if heading in table), None)
    if heading is not None and "period_s" in table:
        table = _with_modes(table, heading, name)
    return table


def _with_reciprocal(table: pd.DataFrame, ours: str, other: str, name: str) -> pd.Series:
    if (table[other] <= 0).any():
        raise InputError(
            f"{name} has {other} of {table[other].min():g}. Give values above zero, and leave a "
            "missing one empty."
        )
    if ours not in table:
        return 1 / table[other]
    mismatch = (table[ours] * table[other] - 1).abs()
    if (mismatch > _ROUNDING).any():
        row = table.iloc[np.nanargmax(mismatch)]
        raise InputError(
            f"{name} has {ours} {row[ours]:g} beside {other} {row[other]:g}, which is not its "
            "reciprocal. Remove the wrong column."
        )
    return table[ours].fillna(1 / table[other])


def _with_modes(table: pd.DataFrame, heading: str, name: str) -> pd.DataFrame:
    """An empty cell is the fundamental. A column of other words is about something else."""
    codes, cells = pd.factorize(table[heading])
    numbers = np.array([*map(_mode_number, cells), 0])
    if len(cells) and np.isnan(numbers[:-1]).all() and not pd.api.types.is_numeric_dtype(cells):
        return table.rename(columns={heading: f"{heading}_text"})
    if np.isnan(numbers).any():
        raise InputError(
            f"{name} has the mode {str(cells[np.isnan(numbers).argmax()])[:40]!r}. Give 0 for the "
            "fundamental, 1 for the first overtone, and so on."
        )
    return table.rename(columns={heading: "mode"}).assign(mode=numbers[codes].astype(int))


def _mode_number(cell: object) -> float:
    text = str(cell).strip().lower()
    if number := re.fullmatch(r"(?:[rlm]|mode ?)?(\d{1,3})(?:\.0*|(?:st|nd|rd|th)\b.*)?", text):
        return int(number[1])
    return _MODE_WORDS.get(text.partition(" ")[0], np.nan)
