"""The user's standing list of stations and paths that are not to be used."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from seisgpu.errors import InputError
from seisgpu.io.tables import TableSource, name_of, read_table
from seisgpu.io.text import read_text
from seisgpu.progress import log

_LIMITS = ("period_min_s", "period_max_s", "frequency_min_hz", "frequency_max_hz")
_LIMIT_HEADING = re.compile(
    r"(?:(min|max)_?)?(period|per|t|frequency|freq|f)_?(min|max)?(_?s|_?hz)?"
)
_REMARKS = re.compile(r"station[12]|wave|(lat|lon)[12]|distance_km|note|comment|reason|remark|why")
_ROUNDING = 1e-4  # so that a period copied from a table is inside its own limits


class Reject(NamedTuple):
    station1: str
    station2: str  # empty for all of the first one's paths
    period_min_s: float
    period_max_s: float
    wave: str = ""  # empty for both
    note: str = ""


@dataclass(frozen=True)
class Rejects:
    rows: tuple[Reject, ...] = ()
    name: str = ""

    def mask(self, pairs: pd.DataFrame, period_s: np.ndarray) -> np.ndarray:
        """True (pair, period) where the list rejects a pick."""
        finder, unknown = PairFinder(pairs), []
        rejected = np.zeros((len(pairs), len(period_s)), bool)
        for row in self.rows:
            found = finder.rows(row.station1, row.station2)
            inside = period_s >= row.period_min_s * (1 - _ROUNDING)
            rejected[found] |= inside & (period_s <= row.period_max_s * (1 + _ROUNDING))
            unknown += [] if len(found) else ["_".join(filter(None, row[:2]))]
        if unknown:
            shown = ", ".join(unknown[:5]) + " and others" * (len(unknown) > 5)
            log.warning("%s rejects %s, which the stacks do not have.", self.name, shown)
        return rejected


class PairFinder:
    """Pairs by their stations' names, as NET.STA or STA in either case and either order."""

    def __init__(self, pairs: pd.DataFrame) -> None:
        codes, names = pd.factorize(pd.concat([pairs["station1"], pairs["station2"]]))
        order = np.argsort(codes, kind="stable")
        rows = np.split(order % max(len(pairs), 1), np.cumsum(np.bincount(codes))[:-1])
        self._rows: dict[str, list[np.ndarray]] = {}
        for name, own in zip(names, rows, strict=False):
            for spelling in {_plain(name), _plain(str(name).rpartition(".")[2])}:
                self._rows.setdefault(spelling, []).append(own)

    def rows(self, station1: str, station2: str = "") -> np.ndarray:
        """Of a station's pairs, or of one pair."""
        first = np.concatenate(self._rows.get(_plain(station1), [np.empty(0, int)]))
        if not station2:
            return first
        is_same = _plain(station1) == _plain(station2)
        return first[:0] if is_same else np.intersect1d(first, self.rows(station2))

    def selected(self, names: Iterable[str]) -> np.ndarray:
        """Of stations, patterns of them and pairs written A_B. A code may itself hold a `_`."""
        from fnmatch import fnmatchcase

        found = [np.empty(0, int)]
        for name in names:
            found += [self.rows(x) for x in self._rows if fnmatchcase(x, _plain(name))]
            cuts = (at for at, letter in enumerate(name) if letter in "_-")
            found += [
                self.rows(name),
                *(self.rows(name[:at], name[at + 1 :] or "?") for at in cuts),
            ]
        return np.unique(np.concatenate(found))


def _plain(name: object) -> str:
    """A code without what a spreadsheet may change: its case, and a number's leading zeros."""
    text = str(name).strip().upper()
    return (text.lstrip("0") or "0") if text.isdigit() else text


def read_rejects(source: TableSource | None, wave: str | None = None) -> Rejects:
    """With `wave`, rows that name the other wave are left out."""
    if source is None or is_empty_list(source):
        return Rejects()
    name, table = name_of(source), read_table(source)
    table = table.rename(columns=_limit_named)
    if "station1" not in table and "station" in table:
        table = table.rename(columns={"station": "station1"})
    if "station1" not in table or table.columns.has_duplicates:
        raise InputError(
            f"{name} needs a column station1, and may have one each of station2, period_min_s and "
            "period_max_s. Name them on its first line."
        )
    if "period_s" in table:  # rows cut from a table of paths
        table = table.filter(regex="^(station[12]|wave)$").assign(
            **dict.fromkeys(_LIMITS[:2], table["period_s"])
        )
    for column in table.select_dtypes("number").dropna(axis=1, how="all"):
        if column not in _LIMITS and not _REMARKS.match(str(column)):
            raise InputError(
                f"{name} has a column {column}, which is not understood, so whole paths would be "
                "rejected. Name it period_min_s or period_max_s, or remove it."
            )
    if wave and "wave" in table:
        table = table[table["wave"].fillna(wave).astype(str).str.lower().str[:1] == wave[0]]
    cells = table.reindex(columns=_LIMITS)
    limits = cells.apply(pd.to_numeric, errors="coerce").astype(float)
    shortest_s = limits["period_min_s"].fillna(1 / limits["frequency_max_hz"]).fillna(0)
    longest_s = limits["period_max_s"].fillna(1 / limits["frequency_min_hz"]).fillna(math.inf)
    ends = table.reindex(columns=["station1", "station2"]).astype(object).fillna("").astype(str)
    is_bad = (
        (limits.isna() & cells.notna()).any(axis=1) | ~(shortest_s <= longest_s) | (shortest_s < 0)
    )
    if is_bad.any():
        raise InputError(
            f"In {name}, the periods of {'_'.join(filter(None, ends[is_bad].iloc[0]))} are not two "
            "numbers with the shorter first. Mend them, or leave them empty for every period."
        )
    remarks = table.reindex(columns=["wave", "note", "comment", "reason"]).astype(object)
    remarks = remarks.fillna("").astype(str)
    waves, notes = (
        remarks.pop("wave").str.lower(),
        (" ".join(filter(None, x)) for x in remarks.to_numpy()),
    )
    rows = zip(ends["station1"], ends["station2"], shortest_s, longest_s, waves, notes, strict=True)
    kept = (Reject(a or b, a and b, *rest) for a, b, *rest in rows if a or b)
    return Rejects(tuple(kept), name)


def is_empty_list(source: TableSource) -> bool:
    """A list may be begun before anything is rejected."""
    if isinstance(source, pd.DataFrame):
        return source.empty
    lines = [x for x in read_text(source).splitlines() if re.search(r"\w", x) and x[0] != "#"]
    return len(lines) == 1 and bool(
        re.match(r"\W*(station ?1?|time|file)\b", lines[0], re.IGNORECASE)
    )


def _limit_named(heading: str) -> str:
    match = _LIMIT_HEADING.fullmatch(heading)
    if not match or not (end := match[1] or match[3]):
        return heading
    return f"frequency_{end}_hz" if match[2][0] == "f" else f"period_{end}_s"
