"""From a table's cells to numbers and text, and back."""

import math
import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from seisgpu.errors import InputError
from seisgpu.io.tables.columns import TEXT_COLUMNS, Column, unit_factor

_MISSING = {"", "nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "--", "–", "—"}
_PLAIN_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf(inity)?)")
_WITH_UNIT = re.compile(r"([^a-zA-Z]*[\d.])\s*([a-zA-Z].*)")
_THOUSANDS = r"[-+]?[1-9]\d{{0,2}}(\{0}\d{{3}})+"
_HEMISPHERES = {"lat": "ns", "lon": "ew"}
_ACCEPTING = "ok good accepted valid keep kept used pass passed reviewed confirmed final"
_KEYWORDS = {
    "status": dict.fromkeys(_ACCEPTING.split(), "ok"),
    "wave": {"r": "rayleigh", "rayleigh": "rayleigh", "l": "love", "love": "love"},
}
# What a spreadsheet would run. Apostrophes count too, so that adding one can always be undone.
_FORMULA = re.compile(r"['\s]*[=+\-@＝＋－＠]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^#')


def _each_distinct(cells: pd.Series, convert: Callable[[Any], Any], missing: Any) -> np.ndarray:
    """`convert` on every cell, at the cost of the distinct ones."""
    codes, distinct = pd.factorize(cells)
    return np.array([*map(convert, distinct.tolist()), missing], dtype=object)[codes]


def to_numbers(
    cells: pd.Series, column: Column, decimal_comma: bool, locate: Callable[[Any], str]
) -> pd.Series:
    """A numeric column in our unit. `locate` turns a row's label into the start of a message."""
    name, hemispheres = column.name, _HEMISPHERES.get(column.name[:3], "")

    def convert(cell: Any) -> float:
        try:
            with_unit = _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) else None
            if with_unit and not hemispheres and (factor := unit_factor(name, with_unit[2])):
                return _number(with_unit[1], decimal_comma, "") * factor
            return _number(cell, decimal_comma, hemispheres) * column.factor
        except ValueError as fault:
            place = locate(cells.index[np.argmax((cells == cell).fillna(False))])
            raise InputError(f"{place}: {name} is {str(cell)[:40]!r}, which {fault}.") from None

    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iuf":
        numbers = cells if column.factor == 1 else cells * column.factor
    else:
        numbers = pd.Series(_each_distinct(cells, convert, math.nan), cells.index, dtype=float)
    may_be_infinite = name in ("snr", "qp", "qs") or name.endswith("_sigma")
    if not may_be_infinite and (infinite := np.isinf(numbers)).any():
        raise InputError(f"{locate(infinite.idxmax())}: {name} is infinite. Give a number.")
    return numbers


def _number(cell: Any, decimal_comma: bool, hemispheres: str) -> float:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return cell
    text = unicodedata.normalize("NFKC", str(cell)).strip(" \t'\u200b\ufeff").lower()
    if text in _MISSING:
        return math.nan
    text, sign = re.sub(r"(?<=[\d.])d(?=[-+]?\d)", "e", re.sub("[−–]", "-", text)), 1
    if hemispheres and text[-1] in hemispheres and text[0] != "-":
        text, sign = text[:-1], -1 if text[-1] == hemispheres[1] else 1
    text = re.sub(r"(?<=\d)[ '’](?=\d{3}(\D|$))", "", text.rstrip("° "))
    for group, point in (",.", ".,"):
        if re.fullmatch(_THOUSANDS.format(group) + rf"\{point}\d*", text):
            text = text.replace(group, "")
            break
    else:
        if re.fullmatch(_THOUSANDS.format("." if decimal_comma else ","), text):
            raise ValueError(
                "may be decimals or thousands. Write 1234 or 1.234 throughout the file"
            )
    text = text.replace(",", ".")
    if not _PLAIN_NUMBER.fullmatch(text):
        raise ValueError("is not a number. Correct it, or leave the cell empty")
    return sign * float(text)


def to_text(cells: pd.Series, name: str) -> pd.Series:
    def convert(cell: Any) -> Any:
        text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
        text = text.strip().strip("\u200b\ufeff")
        if name in TEXT_COLUMNS:  # full-width codes, and accents as macOS stores them
            text = unicodedata.normalize("NFC" if name == "site" else "NFKC", text)
        if text.startswith("'") and _FORMULA.match(text):
            text = text[1:]
        elif kept_as_text := re.fullmatch(r'="(\w*)"', text):
            text = kept_as_text[1]
        if name in _KEYWORDS:
            text = _KEYWORDS[name].get(text.lower().rstrip("."), text)
        return text or math.nan

    codes, distinct = pd.factorize(cells)
    texts = pd.Series([*map(convert, distinct.tolist()), math.nan, ""])
    return texts[:-1].take(codes).set_axis(cells.index)


def written_text(text: str) -> str:
    text = f"'{text}" if _FORMULA.match(text) else text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def written_cells(column: pd.Series) -> list[str]:
    """Ten digits place a station to a centimetre; times since 1970 get fifteen."""

    def write(cell: Any) -> str:
        if isinstance(cell, float):
            return format(cell, digits if -1e6 < cell < 1e6 else ".15g")
        return str(cell) if isinstance(cell, int | np.number) else written_text(str(cell))

    digits = ".10g"
    if column.dtype == np.float32:
        digits = ".9g" if str(column.name).startswith(("lat", "lon")) else ".7g"
    return _each_distinct(column, write, "").tolist()
