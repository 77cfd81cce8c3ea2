"""Users' tables about receiver functions: traces to reject, and each station's own settings."""

import os
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from seisgpu.errors import InputError
from seisgpu.io.metadata.events import utc_seconds
from seisgpu.io.tables import TableSource, accepted, name_of, read_table
from seisgpu.io.tables.rejects import is_empty_list
from seisgpu.io.tables.sense import one_row_each
from seisgpu.progress import log
from seisgpu.receiver.selection import RejectedTraces, names_of
from seisgpu.receiver.settings import HkSettings

# A setting of `hk`, and the columns that give it for one station.
STATION_COLUMNS = {
    "vp": ("vp_km_s",),
    "vp_sigma": ("vp_sigma",),
    "h_range": ("h_min_km", "h_max_km"),
    "kappa_range": ("kappa_min", "kappa_max"),
    "back_azimuth": ("back_azimuth_min_deg", "back_azimuth_max_deg"),
    "band": ("period_min_s", "period_max_s"),
    "weights": ("weight_ps", "weight_ppps", "weight_ppss"),
    "gauss": ("gauss",),
    "max_gauss": ("max_gauss",),
    "basin_fit": ("basin_fit",),
    "max_delay": ("max_delay_s",),
    "max_ringing": ("max_ringing",),
    "max_rival": ("max_rival",),
    "accept": ("accept",),
    "min_count": ("min_count",),
}
_REMARKS = ("station", "network", "lat", "lon", "elevation_m", "note", "comment", "reason")


def station_codes(table: pd.DataFrame) -> pd.Series:
    """Each row's NET.STA or STA in capitals, or "" if it names no station."""
    table = table.reindex(columns=["station", "network"])
    codes = table["station"].astype(object).map(lambda code: "" if pd.isna(code) else str(code))
    has_network = table["network"].notna() & (codes != "") & ~codes.str.contains(".", regex=False)
    return codes.mask(has_network, table["network"].astype(str) + "." + codes).str.upper()


def read_rejected_traces(source: TableSource | None) -> RejectedTraces | None:
    """Rows of `station`, `time` (the event's origin) and `file`, of which any may be left out."""
    if source is None or is_empty_list(source):
        return None
    name, table = name_of(source), read_table(source)
    if "station1" in table:  # the list of dispersion: a row with no pair or periods is a station
        is_whole = table.reindex(columns=["station2", "period_min_s", "period_max_s"]).isna()
        table = table[is_whole.all(axis=1)].rename(columns={"station1": "station"})
    if "time_s" in table:  # rows cut from a store's own table
        table = table.drop(columns="time", errors="ignore").rename(columns={"time_s": "time"})
    if not {"station", "time", "file"} & set(table):
        raise InputError(f"{name} has none of the columns station, time and file. Add one.")
    if "time" not in table and "file" not in table and (others := set(table) - set(_REMARKS)):
        others -= {"station2", "period_min_s", "period_max_s"}
        if others:
            raise InputError(
                f"{name} would reject whole stations, since {', '.join(sorted(others))} is not "
                "understood. Name traces by the columns time or file, or remove that one."
            )
    times, files = table.reindex(columns=["time", "file"]).T.to_numpy(object)
    time_s = utc_seconds(pd.Series(times, table.index)).astype(float)
    if (unread := time_s.isna() & pd.notna(times)).any():
        raise InputError(
            f"{name} has the time '{times[unread][0]}'. Write the event's origin in UTC, as in "
            "2011-03-11T05:46:24."
        )
    rows = pd.DataFrame({"station": station_codes(table), "time_s": time_s})
    rows["file"] = ["" if pd.isna(file) else os.path.basename(str(file)) for file in files]
    return RejectedTraces(
        rows[(rows["station"] != "") | rows["time_s"].notna() | (rows["file"] != "")]
    )


def read_station_settings(
    source: TableSource | None, usual: HkSettings, stations: Sequence[str]
) -> Callable[[str], HkSettings]:
    """Each station's settings of `hk`: those of its row, and the usual ones for an empty cell."""
    if source is None:
        return lambda station: usual
    name, table = name_of(source), read_table(source, ["station"])
    known = [column for columns in STATION_COLUMNS.values() for column in columns]
    if (unknown := [x for x in table if x not in (*known, *_REMARKS)]) or not set(known) & set(
        table
    ):
        raise InputError(
            f"{name} has {f'the column {unknown[0]}' if unknown else 'no setting'}. Beside station "
            f"and note, it may have {', '.join(known)}."
        )
    own: dict[str, HkSettings] = {}
    rows = table.reindex(columns=known).to_dict("records")
    for code, row in zip(station_codes(table), rows, strict=True):
        if not code or code in own:
            raise InputError(
                f"{name} needs one row for each station, and has two for {code or 'none'}."
            )
        try:
            own[code] = HkSettings.parse(_with_cells(usual.keywords(), row))
        except InputError as error:
            raise InputError(f"{name}, station {code}: {error}") from None
    _check_names(list(own), stations, name)
    return lambda station: next((own[key] for key in names_of(station) if key in own), usual)


def _with_cells(keywords: dict[str, Any], row: dict[Any, Any]) -> dict[str, Any]:
    for keyword, columns in STATION_COLUMNS.items():
        cells = [row[column] for column in columns]
        if pd.isna(cells).all():
            continue
        if len(cells) == 1:
            keywords[keyword] = cells[0]
        elif pd.notna(cells).all() or len(keywords[keyword] or ()) == len(cells):
            usual = keywords[keyword] if pd.isna(cells).any() else cells
            keywords[keyword] = [y if pd.isna(x) else x for x, y in zip(cells, usual, strict=True)]
        else:
            raise InputError(f"give both {' and '.join(columns)}.")
    return keywords


def read_kappas(source: TableSource | None, stations: Sequence[str]) -> Callable[[str], float]:
    """Each station's accepted Vp/Vs in a table of `hk`, or 0 if it has none."""
    if source is None:
        return lambda station: 0.0
    name, table = name_of(source), read_table(source, ["station", "kappa"])
    _check_names(list(station_codes(table)), stations, name, is_strict=False)
    table = accepted(table).dropna(subset="kappa")
    if not table["kappa"].between(1.2, 4).all():
        raise InputError(f"{name} has a kappa outside 1.2 to 4. Give Vp/Vs, not Poisson's ratio.")
    table = one_row_each(table, station_codes(table), ["kappa"], name)
    kappas = dict(zip(station_codes(table), table["kappa"], strict=True))
    found = {x: next((kappas[key] for key in names_of(x) if key in kappas), 0.0) for x in stations}
    log.info(
        "%s gives Vp/Vs at %d of %d stations.",
        name,
        np.count_nonzero([*found.values()]),
        len(found),
    )
    return found.__getitem__


def _check_names(
    codes: list[str], stations: Sequence[str], name: str, is_strict: bool = True
) -> None:
    known = {key for station in stations for key in names_of(station)}
    unknown = [code for code in codes if code not in known]
    if len(unknown) == len(codes):
        raise InputError(
            f"{name} names none of the stations, such as {stations[0]}. Correct its station column."
        )
    if unknown and is_strict:
        log.warning("%s names %d unknown station(s), such as %s.", name, len(unknown), unknown[0])
