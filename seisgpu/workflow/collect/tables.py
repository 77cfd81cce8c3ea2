"""Other programs' paths, curves and layers into one of our tables."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from seisgpu.earth.layers import COLUMNS as LAYER_COLUMNS
from seisgpu.earth.layers import checked_models
from seisgpu.errors import InputError
from seisgpu.geometry import geodesic, wrap_longitude
from seisgpu.io.metadata.places import Places, is_bare_station_list, name_of_place, read_places
from seisgpu.io.models.cps import read_model96, read_surf96, starts_with
from seisgpu.io.models.cps_text import SITES_NAME
from seisgpu.io.receivers.sac import read_header
from seisgpu.io.safe.hdf5 import is_hdf5
from seisgpu.io.tables import read_table
from seisgpu.io.tables.dsurftomo import STATIONS_NAME
from seisgpu.io.tables.foreign import (
    Hints,
    bare_cells,
    read_columns,
    read_foreign_table,
    table_program,
)
from seisgpu.io.text import read_text
from seisgpu.progress import log, report_counts
from seisgpu.workflow.collect.settings import CollectSettings

_ENDS = ["station1", "lat1", "lon1", "station2", "lat2", "lon2"]
_VALUES = ("phase_km_s", "group_km_s", "zh")
_FASTEST_KM_S = 20.0
_NAMED = 5


def collect_tables(
    paths: Sequence[str], places: Places, settings: CollectSettings
) -> tuple[pd.DataFrame, str]:
    """The table, and whether it holds paths, curves or layers."""
    if not settings.columns and (lists := [x for x in paths if is_bare_station_list(x)]):
        places = places if len(places) else read_places(lists)
        paths = [x for x in paths if x not in lists]
    paths = [
        x
        for x in paths
        if not x.endswith(".in") and Path(x).name not in (STATIONS_NAME, SITES_NAME)
    ]
    tables, notes, faults = {}, Counter[str](), []
    for path in paths:
        try:
            tables[path], note = _read(path, settings)
            notes[note] += 1
        except InputError as error:
            faults.append(error)
    if not tables:
        raise faults[0] if faults else InputError("No table of paths or curves was given.")
    kinds = {path: _kind(table) for path, table in tables.items()}
    kind = Counter(kinds.values()).most_common(1)[0][0]
    faults += [InputError(f"{x} holds {y}, not {kind}.") for x, y in kinds.items() if y != kind]
    tables = {path: table for path, table in tables.items() if kinds[path] == kind}
    for fault in faults:
        log.warning("Skipped: %s", fault)
    for note, count in notes.items():
        log.info("Read %d file%s as %s.", count, "s" * (count > 1), note)
    if kind == "layers":
        return _layers(tables), kind
    if kind == "curves":
        tables = {x: _with_site(table, x, places, len(tables)) for x, table in tables.items()}
    table = pd.concat(tables.values(), ignore_index=True)
    is_love = [Path(x).name.startswith("love-") or x.endswith("-love.xyz") for x in tables]
    if "wave" not in table and any(is_love) and all(x.endswith(".xyz") for x in tables):
        waves = np.where(is_love, "love", "rayleigh")  # as `export` names them
        table["wave"] = np.repeat(waves, [len(part) for part in tables.values()])
    if table.reindex(columns=["wave"])["wave"].isna().any() and not settings.wave:
        log.info("Rows that name no wave are taken for Rayleigh waves (--wave).")
    defaults = {"wave": settings.wave or "rayleigh", "status": "ok"}
    table = table.assign(**{x: table.get(x, y) for x, y in defaults.items()}).fillna(defaults)
    table = _paths(table, places) if kind == "paths" else table
    first = [x for x in (*_ENDS, "distance_km", "site", "lat", "lon", "wave", "mode") if x in table]
    table = _joined(_checked(table), [*first, "period_s", "status"])
    report_counts("rows", Counter(table["status"]))
    return table[[*(x for x in table if x != "status"), "status"]], kind


def _read(path: str, settings: CollectSettings) -> tuple[pd.DataFrame, str]:
    if is_hdf5(path) or read_header(path):
        raise InputError(f"{path} holds traces, not a table. Give --out a name that ends in .h5.")
    if settings.columns:
        table, note = read_columns(path, settings.columns), ",".join(settings.columns)
        if extra := bare_cells(path, 1).shape[1] - len(settings.columns):
            note += f", leaving {extra} more columns unused"
    elif starts_with(path, "SURF96"):
        table, note = read_table(read_surf96(path)), "SURF96"
    elif starts_with(path, "MODEL"):
        layers = read_model96(path, spherical="FLAT EARTH" not in read_text(path).upper())
        table, note = pd.DataFrame(layers, columns=list(LAYER_COLUMNS)), "model96"
    elif program := table_program(path):
        hints = Hints(periods_s=settings.periods_s, velocity=settings.velocity)
        table, assumed = read_foreign_table(path, program, hints)
        note = program + f", taking {assumed}" * bool(assumed)
    else:
        try:
            table, note = read_table(path), "a table with a header"
        except InputError as error:
            if "no header" not in str(error):
                raise
            table, note = pd.DataFrame(), ""
    if "period_s" not in table and settings.periods_s and len(settings.periods_s) == 1:
        table["period_s"] = settings.periods_s[0]
    if not _kind(table):
        raise InputError(
            f"{path} is no table of paths, curves or layers that seisgpu knows. Name its columns, "
            "as in --columns period_s,phase_km_s,phase_sigma."
        )
    return table, note


def _kind(table: pd.DataFrame) -> str:
    if "period_s" in table and any(name in table for name in _VALUES):
        return "paths" if "station2" in table or "lat2" in table else "curves"
    has_depths = any(name in table for name in ("thickness_km", "depth_km", "z"))
    return "layers" if has_depths and {"vp_km_s", "vs_km_s", "density_g_cm3"} <= {*table} else ""


def _layers(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    if len(tables) > 1:
        raise InputError("A table of layers holds one model. Collect the files one at a time.")
    (table,) = tables.values()
    if "thickness_km" not in table:
        log.info("Each depth is taken for the top of its layer.")
        tops_km = table.get("depth_km", table.get("z"))
        table = table.assign(thickness_km=np.diff(tops_km, append=tops_km.iloc[-1]))
    table = table[list(LAYER_COLUMNS if {"qp", "qs"} <= {*table} else LAYER_COLUMNS[:4])]
    checked_models(table.to_numpy(float), spherical=False)
    return table


def _with_site(table: pd.DataFrame, path: str, places: Places, files: int) -> pd.DataFrame:
    """A file without sites is one site, named after it."""
    if (listed := Path(path).with_name(SITES_NAME)).is_file():
        sites = read_table(listed)
        for site in sites[sites.get("file") == Path(path).name].to_dict("records"):
            return table.assign(**{x: site[x] for x in ("site", "lat", "lon") if x in site})
    if "site" not in table and "station" in table:
        table = table.rename(columns={"station": "site"})
    if "lat" in table:
        return table
    if "site" not in table:
        stem = re.sub(r"\.\w+$", "", Path(path).name)
        known = [x for x in (stem, *re.split(r"[._-]", stem)) if places.find(x)]
        if files == 1 and not len(places):
            return table
        table = table.assign(site=known[0] if known else stem)
    if len(places):
        found = _located(table["site"], places)
        table = table.assign(site=found["name"], lat=found["lat"], lon=found["lon"])
        if len(missing := table["site"][table["lat"].isna()]):
            log.warning("--stations lacks %s, which is left without coordinates.", missing.iloc[0])
    return table


def _located(names: pd.Series, places: Places) -> pd.DataFrame:
    codes, distinct = pd.factorize(names.fillna(""))
    found = [places.find(name) or (name, np.nan, np.nan) for name in distinct]
    return pd.DataFrame(found, columns=["name", "lat", "lon"]).take(codes).set_axis(names.index)


def _paths(table: pd.DataFrame, places: Places) -> pd.DataFrame:
    """Every end named and placed, and the name that sorts first as station 1."""
    table = table.reindex(columns=[*dict.fromkeys([*_ENDS, *table])])
    for end in "12":
        name, lat, lon = (column + end for column in ("station", "lat", "lon"))
        found = _located(table[name].astype(object), places)
        table[lat] = found["lat"].fillna(table[lat]).astype(float)
        table[lon] = wrap_longitude(found["lon"].fillna(table[lon]))
        by_place = map(name_of_place, table[lat], table[lon])
        table[name] = [x or y for x, y in zip(found["name"], by_place, strict=True)]
        if (table[lat].abs() > 90).any():
            raise InputError(
                f"A path's {lat} is {table[lat].abs().max():g}. Check that latitude and longitude "
                "are not swapped."
            )
    is_unplaced = table[["lat1", "lon1", "lat2", "lon2"]].isna().any(axis=1)
    names = {x for end in "12" for x in table["station" + end][table["lat" + end].isna()]}
    listed = ", ".join(sorted(names)[:_NAMED]) + " and others" * (len(names) > _NAMED)
    if is_unplaced.all():
        raise InputError(f"The files give no coordinates for {listed}. Give them as --stations.")
    if names:
        log.warning("There are no coordinates for %s. Add them to --stations.", listed)
    table.loc[is_unplaced, "status"] = "no coordinates"
    is_reversed = table["station1"] > table["station2"]
    for one, two in zip(_ENDS[:3], _ENDS[3:], strict=True):
        table[one], table[two] = (
            table[a].mask(is_reversed, table[b]) for a, b in ((one, two), (two, one))
        )
    distance_km = geodesic(*(table[x] for x in ("lat1", "lon1", "lat2", "lon2"))).distance_km
    if (
        "distance_km" in table
        and (far := (table["distance_km"] / distance_km - 1).abs() > 0.02).any()
    ):
        example = "_".join(table.loc[far.idxmax(), ["station1", "station2"]])
        log.warning(
            "In %d rows, such as %s, the stated distance is not that of the coordinates.",
            far.sum(),
            example,
        )
        # The stated distance stays, so that later stages can name the station at fault.
        distance_km = np.where(far, table["distance_km"], distance_km)
    return table.assign(distance_km=distance_km)


def _checked(table: pd.DataFrame) -> pd.DataFrame:
    """Programs write zero or less for a value that they lack."""
    values = [name for name in _VALUES if name in table]
    sigmas = [name for name in table if name.endswith("_sigma")]
    table = table.assign(**{name: table[name].where(table[name] > 0) for name in values + sigmas})
    table = table.drop(columns=[name for name in sigmas if table[name].isna().all()])
    table = table[table[values].notna().any(axis=1) & (table["period_s"] > 0)]
    if table.empty:
        raise InputError(
            "No row has a period and a value above zero. Check the files and --columns."
        )
    for name in (name for name in values if name != "zh"):
        if (typical := table[name].median()) > _FASTEST_KM_S:
            raise InputError(
                f"{name} is about {typical:.4g}, too fast for km/s. Check the order of --columns, "
                f"or name the unit, as in {name[:5]}_m_s."
            )
    return table


def _joined(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Phase, group and Z/H of one period share a row. Two values of one kind keep a row each."""
    before = len(table)
    table = table.drop_duplicates()
    if before > len(table):
        log.info("%d rows repeat another, and are counted once.", before - len(table))
    held = table.reindex(columns=_VALUES).notna().to_numpy()
    repeat = np.zeros(len(table), int)
    for is_held in held.T:
        counted = table[is_held].groupby(keys, dropna=False).cumcount().to_numpy()
        repeat[is_held] = np.maximum(repeat[is_held], counted)
    if repeat.any():
        log.info("%d rows give a period a second value. Both are kept.", np.count_nonzero(repeat))
    joined = table.assign(repeat=repeat).groupby([*keys, "repeat"], dropna=False).first()
    return joined.reset_index().drop(columns="repeat")
