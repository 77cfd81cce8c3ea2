"""DSurfTomo's file of paths, and the parameter file that lists its periods.

A line `# lat lon period wave velocity` names a source, and rows of `lat lon km/s` its receivers.
`period` counts from 1 in the parameter file's list for that wave and velocity.
"""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from seisgpu.errors import InputError
from seisgpu.geometry import central_longitude, wrap_longitude
from seisgpu.io.text import read_text

DATA_NAME, PARAMETERS_NAME, STATIONS_NAME = "surfdata.dat", "DSurfTomo.in", "surfdata-stations.csv"
# In the order that DSurfTomo needs them, by its codes of wave and velocity.
_KINDS = {
    (2, 0): ("rayleigh", "phase", "kmaxRc"),
    (2, 1): ("rayleigh", "group", "kmaxRg"),
    (1, 0): ("love", "phase", "kmaxLc"),
    (1, 1): ("love", "group", "kmaxLg"),
}
_SOURCE = re.compile(r"\s*#\s*[-+.\d]+\s+[-+.\d]+\s+\d+\s+[12]\s+[01]\s*\n")
_GRID_NODES, _DEPTH_NODES = 24, 10


def is_dsurftomo(head: str) -> bool:
    return bool(_SOURCE.match(head))


def read_dsurftomo(path: str, periods_s: Sequence[float] | None) -> tuple[pd.DataFrame, str]:
    """The rows, and where their periods came from."""
    rows: list[tuple[float, ...]] = []
    source: tuple[float, ...] = ()
    for number, line in enumerate(read_text(path).split("\n"), 1):
        try:
            words = tuple(map(float, line.replace("#", " ").split()))
        except ValueError:
            words = (math.nan,)
        if line.lstrip().startswith("#") and len(words) == 5 and words[3:] in _KINDS:
            source = words
        elif len(words) == 3 and "#" not in line:
            rows.append((*source, *words))
        elif words:
            raise InputError(
                f"Line {number} of {path} is neither '# lat lon period wave velocity' nor "
                "'lat lon km/s'. Correct it."
            )
    names = ["lat1", "lon1", "count", "wave", "kind", "lat2", "lon2", "km_s"]
    lists, told_by = _period_lists(Path(path), periods_s)
    parts = []
    for code, part in pd.DataFrame(rows, columns=names).groupby(["wave", "kind"]):
        wave, kind, label = _KINDS[code]
        listed = np.array(lists.get(label, ()))
        if not 1 <= part["count"].min() <= part["count"].max() <= len(listed):
            raise InputError(
                f"{path} counts {part['count'].max():g} periods of {wave} {kind} velocity, and "
                f"{told_by} lists {len(listed)}. Give every period with --periods."
            )
        measured = {"period_s": listed[part["count"].astype(int) - 1], f"{kind}_km_s": part["km_s"]}
        parts.append(part[["lat1", "lon1", "lat2", "lon2"]].assign(wave=wave, **measured))
    if not parts:
        raise InputError(f"{path} has sources but no receivers. Check that it was copied whole.")
    return _with_names(pd.concat(parts, ignore_index=True), Path(path)), f"periods of {told_by}"


def _period_lists(
    path: Path, periods_s: Sequence[float] | None
) -> tuple[dict[str, Sequence[float]], str]:
    if periods_s is not None:
        return {label: periods_s for _, _, label in _KINDS.values()}, "--periods"
    texts = {file: read_text(file) for file in sorted(path.parent.glob("*.in"))}
    texts = {file: text for file, text in texts.items() if "kmaxRc" in text}
    naming = [
        x for x, text in texts.items() if re.search(rf"(?m)^\s*{re.escape(path.name)}\s", text)
    ]
    if len(candidates := naming or list(texts)) == 0 or (len(candidates) > 1 and not naming):
        raise InputError(
            f"{path} counts its periods but does not state them. Put its DSurfTomo.in beside it, "
            "or give them as --periods."
        )
    lists: dict[str, Sequence[float]] = {}
    for count, label, rest in re.findall(
        r"(?m)^\s*(\d+)\s.*(kmax[RL][cg]).*\n(?=([\s\S]*))", texts[candidates[0]]
    ):
        words = re.split(r"[\s,]+", rest.strip())[: int(count)]
        try:
            lists[label] = [float(word) for word in words]
        except ValueError:
            raise InputError(
                f"{candidates[0]} lacks some of the {count} periods of {label}."
            ) from None
    return lists, candidates[0].name


def _with_names(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """The format has no names. `export` leaves them in a table beside it."""
    from seisgpu.io.tables import read_table

    if not (listed := path.with_name(STATIONS_NAME)).is_file():
        return table
    stations = read_table(listed, ("station", "lat", "lon"))
    names = {(x["lat"], x["lon"]): x["station"] for x in stations.to_dict("records")}
    for end in "12":
        places = zip(table["lat" + end], table["lon" + end], strict=True)
        table["station" + end] = [names.get(place) for place in places]
    return table


def dsurftomo_files(paths: pd.DataFrame) -> Iterator[tuple[str, str | pd.DataFrame]]:
    """The data, a parameter file whose grid covers it, and the stations' names."""
    centre = central_longitude(pd.concat([paths["lon1"], paths["lon2"]]))
    paths = paths.assign(**{x: wrap_longitude(paths[x], centre) for x in ("lon1", "lon2")})
    paths = paths.round(dict.fromkeys(("lat1", "lon1", "lat2", "lon2"), 6))
    lines, lists, velocities = [], [], []
    for (wave_code, kind_code), (wave, kind, label) in _KINDS.items():
        rows = paths.reindex(columns=["period_s", "lat1", "lon1", "lat2", "lon2", f"{kind}_km_s"])
        rows = rows[(paths["wave"] == wave) & (rows[f"{kind}_km_s"] > 0)].dropna()
        period_s = sorted(set(rows["period_s"]))
        lists.append(f"{len(period_s):<32} c: {label}" + " (followed by periods)" * bool(period_s))
        lists += [" ".join(f"{x:.10g}" for x in period_s)] * bool(period_s)
        velocities += rows[f"{kind}_km_s"].tolist()
        for (period, lat, lon), part in rows.groupby(["period_s", "lat1", "lon1"]):
            lines.append(
                f"# {lat:.6f} {lon:.6f} {period_s.index(period) + 1} {wave_code} {kind_code}"
            )
            lines += [f"{a:.6f} {b:.6f} {c:.6f}" for a, b, c in part.to_numpy()[:, 3:].tolist()]
    if not lines:
        raise InputError(
            "No accepted path has a velocity and coordinates, so there is nothing to write."
        )
    stations = pd.concat(
        paths.reindex(columns=["station" + end, "lat" + end, "lon" + end]).set_axis(
            ["station", "lat", "lon"], axis=1
        )
        for end in "12"
    )
    stations = stations.dropna(subset=["lat", "lon"]).drop_duplicates(["lat", "lon"])
    yield DATA_NAME, "\n".join(lines) + "\n"
    yield PARAMETERS_NAME, _parameters(stations, velocities, lists)
    if stations["station"].notna().any():
        yield STATIONS_NAME, stations.sort_values("station")


def _parameters(stations: pd.DataFrame, velocities: list[float], lists: list[str]) -> str:
    lat, lon = stations["lat"], stations["lon"]
    step = float(f"{max(np.ptp(lat), np.ptp(lon)) / _GRID_NODES:.2g}")
    # The stations stay two nodes inside the grid, whose outermost nodes DSurfTomo does not invert.
    rows, columns = (math.ceil(np.ptp(x) / step) + 7 for x in (lat, lon))
    settings = {
        DATA_NAME: "data file",
        f"{rows} {columns} {_DEPTH_NODES}": "nodes in latitude, longitude and depth",
        f"{lat.max() + 2 * step:.6f} {lon.min() - 2 * step:.6f}": "north-west corner",
        f"{step:g} {step:g}": "steps in latitude and longitude",
        f"{len(stations)}  ": "most sources or receivers",
        "4.0 1.0": "weight of smoothing, and damping",
        "3": "sublayers",
        f"{0.8 * min(velocities):.2f} {1.4 * max(velocities):.2f}": "least and greatest Vs",
        "10": "iterations",
        "0.2": "sparsity",
    }
    ending = {"0": "synthetic test", "0.02": "its noise", "3.0": "threshold for outliers"}
    before, after = ([f"{x:<32} c: {y}" for x, y in part.items()] for part in (settings, ending))
    return "\n".join(["c" * 70, "c INPUT PARAMETERS", "c" * 70, *before, *lists, *after]) + "\n"
