"""A table of stations, as an alternative to StationXML."""

import math
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from seisgpu.errors import InputError
from seisgpu.geometry import local_to_degrees
from seisgpu.io.metadata.epochs import Epoch, location_code, time_s
from seisgpu.io.tables import TableSource, name_of, read_table
from seisgpu.io.text import read_text
from seisgpu.progress import log

# The headings of east and north, and metres to their unit. Bare x and y may be degrees.
_GRID_HEADINGS = {
    (east + unit, north + unit): metres
    for east, north in (("x", "y"), ("easting", "northing"), ("east", "north"))
    for unit, metres in (("_m", 1.0), ("_km", 1e3), ("_ft", 0.3048), ("", None))
} | {("easting", "northing"): 1.0}
_FALSE_ORIGIN_M = 100_000
_WIDEST_GRID_M = 500_000  # where the local grid's distances are 0.1% out
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_BARE_ROW = re.compile(rf"([^\s,;]+)[\s,;]+({_NUMBER})[\s,;]+({_NUMBER})[\s,;]*")


def read_station_list(source: TableSource) -> Iterator[Epoch]:
    """Rows may also name a channel, with its azimuth and dip, and the times that they hold for."""
    for row in _placed_table(source).to_dict("records"):
        text = {key: value for key, value in row.items() if isinstance(value, str)}
        network, _, station = text.get("station", "").rpartition(".")
        if abs(row["lat"]) > 90 or abs(row["lon"]) > 360:
            raise InputError(
                f"{name_of(source)} puts {station} at latitude {row['lat']:g}, longitude "
                f"{row['lon']:g}. Give degrees, and check that the columns are not swapped."
            )
        for key in {"start", "end"} & text.keys():
            if not re.match(r"\d{4}[-/,]", text[key]):
                raise InputError(
                    f"{name_of(source)} gives {station} the {key} {text[key]!r}. "
                    "Write times year first, as 2005-04-30T12:00:00."
                )
        if not station:
            continue
        yield Epoch(
            network or text.get("network", ""),
            station,
            location_code(text.get("location", "")) if "location" in row else None,
            text.get("channel") or None,
            time_s(text.get("start"), -math.inf),
            time_s(text.get("end"), math.inf),
            *(row.get(key, math.nan) for key in ("lat", "lon", "elevation_m")),
            *(row.get(key, math.nan) for key in ("azimuth_deg", "dip_deg")),
        )


def _placed_table(source: TableSource) -> pd.DataFrame:
    """The list with `lat` and `lon`, however it gives positions."""
    table = _without_header(source)
    if table is None:
        table = read_table(source, required=("station",))
    headings = next((pair for pair in _GRID_HEADINGS if set(pair) <= set(table)), None)
    if headings is None or {"lat", "lon"} <= set(table):
        return read_table(source, required=("station", "lat", "lon"), used=("dip_deg",))
    name, cells = name_of(source), table[list(headings)]
    east_north = cells.apply(pd.to_numeric, errors="coerce").to_numpy(float)
    is_bad = (~np.isfinite(east_north) & cells.notna().to_numpy()).any(axis=1)
    if is_bad.any() or np.isnan(east_north).all():
        station = table["station"].iloc[is_bad.argmax()]
        raise InputError(f"{name} gives {station} no number as {' or '.join(headings)}. Mend it.")
    metres = _GRID_HEADINGS[headings]
    if system := next((x for x in ("crs", "epsg") if x in table and table[x].notna().any()), None):
        lat, lon = _from_projection(east_north, metres, table[system], name)
    else:
        lat, lon = _from_local_grid(east_north * (metres or _unstated_unit(east_north, name)), name)
    return table.assign(lat=lat, lon=lon)


def _without_header(source: TableSource) -> pd.DataFrame | None:
    """Rows of a name and two numbers, as Geopsy and swprocess keep an array's positions."""
    if isinstance(source, pd.DataFrame):
        return None
    lines = [line.strip() for line in read_text(source).splitlines()]
    rows = [_BARE_ROW.fullmatch(line) for line in lines if line and line[0] != "#"]
    if not rows or not all(rows) or re.match(r"#.*\b(lat|stla|x_m|east)", lines[0], re.I):
        return None
    table = pd.DataFrame([row.groups() for row in rows if row], columns=["station", "x", "y"])
    return table.assign(station=table["station"].str.replace(r"^(\w\w?)_", r"\1.", regex=True))


def _unstated_unit(east_north: np.ndarray, name: str) -> float:
    """Metres, where the numbers cannot be degrees."""
    largest = np.nanmax(np.abs(east_north), axis=0)
    if largest.max() <= 360 and largest.min() <= 90 and not (east_north == 0).all(axis=1).any():
        raise InputError(
            f"The positions in {name} could be metres or degrees. "
            "Make its first line station,x_m,y_m or station,lat,lon."
        )
    log.info("The positions in %s are taken as metres east and north.", name)
    return 1.0


def _from_local_grid(east_north_m: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    low, high = np.nanmin(east_north_m, axis=0), np.nanmax(east_north_m, axis=0)
    if (width_m := (high - low).max()) > _WIDEST_GRID_M:
        raise InputError(
            f"The stations of {name} span {width_m / 1000:.0f} km, too far for a flat grid. "
            "Check their positions, or add a column crs, as in EPSG:32633."
        )
    origin = _FALSE_ORIGIN_M * np.round((low + high) / 2 / _FALSE_ORIGIN_M)
    if origin.any():
        log.info(
            "%s names no crs, so results are placed from %.0f m east and %.0f m north.",
            *(name, *origin),
        )
    return local_to_degrees(*(east_north_m - origin).T)


def _from_projection(
    east_north: np.ndarray, metres: float | None, systems: pd.Series, name: str
) -> tuple[np.ndarray, np.ndarray]:
    """A row that names no system has the one above it. Bare numbers are in the system's unit."""
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    labels = systems.ffill().bfill().astype(str).str.removesuffix(".0").to_numpy()
    lon_lat = np.empty_like(east_north)
    for label in np.unique(labels):
        try:
            system = CRS.from_user_input(label)
            transformer = Transformer.from_crs(system, "EPSG:4326", always_xy=True)
        except ProjError:
            raise InputError(
                f"{name} names the crs {label[:80]!r}, which is unknown. Write it as EPSG:32633."
            ) from None
        if metres and not system.is_projected:
            raise InputError(f"In {name}, {label} is no projection. Give lat and lon, or its code.")
        scale = metres / system.axis_info[0].unit_conversion_factor if metres else 1.0
        rows = labels == label
        lon_lat[rows] = np.transpose(transformer.transform(*(east_north[rows].T * scale).tolist()))
    if (np.isinf(lon_lat) & np.isfinite(east_north)).any():
        raise InputError(f"{name} has positions outside its crs. Check the code and the columns.")
    return lon_lat[:, 1], lon_lat[:, 0]
