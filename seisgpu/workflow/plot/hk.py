"""The figures of a table of H and κ: ours, with its surfaces beside it, or anyone's."""

from collections.abc import Iterator
from string import ascii_uppercase

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from seisgpu.data.results import companion, file_of, name_of
from seisgpu.errors import InputError
from seisgpu.geometry import geodesic
from seisgpu.io.receivers.hk_surfaces import read_portrait, surfaces_path
from seisgpu.io.tables import accepted, read_table
from seisgpu.plots import hk as figures
from seisgpu.plots.geography import gridded_figure
from seisgpu.plots.settings import PlotSettings
from seisgpu.progress import log
from seisgpu.receiver.hk_table import COLUMNS, elevation_trend, poisson_ratio
from seisgpu.workflow.export.settings import ExportSettings
from seisgpu.workflow.plot.model import given_sections

_DRAWN_KEPT, _DRAWN_REJECTED = 3, 2
_GRIDDED = {"h_km": "Crustal thickness (km)", "kappa": "Vp/Vs"}
_LEAST_GRIDDED = 4
_SWATH_SHARE = 0.08  # of a section's length, to either side


def draw(result: pd.DataFrame, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    table = read_table(result).reindex(columns=COLUMNS)
    table["poisson"] = poisson_ratio(table["kappa"])
    kept = accepted(table).dropna(subset=["h_km", "kappa"])
    drawn = False
    stations = _stations_to_draw(table, kept, settings, name_of(result))
    for parts in (_sections(kept, settings), _overview(table, kept), _surfaces(stations, result)):
        for named in parts:
            drawn = True
            yield named
    if not drawn and kept.empty:
        raise InputError(
            f"{name_of(result)} has no accepted H and κ to draw. See its status column."
        )
    if len(kept) > 1 or not drawn:
        yield "scatter", figures.scatter_figure(kept)


def _sections(kept: pd.DataFrame, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    placed = kept.dropna(subset=["lat", "lon"])
    for letter, ends in zip(ascii_uppercase, given_sections(settings.section_deg), strict=False):
        line, away = geodesic(*ends), geodesic(ends[0], ends[1], placed["lat"], placed["lon"])
        length_km, turn = float(line.distance_km), np.radians(away.azimuth_deg - line.azimuth_deg)
        along_km, aside_km = away.distance_km * np.cos(turn), away.distance_km * abs(np.sin(turn))
        swath_km = _SWATH_SHARE * length_km
        is_near = (aside_km <= swath_km) & (abs(along_km / length_km - 0.5) <= 0.5 + 1e-6)
        if not is_near.any():
            log.warning(
                "No accepted station lies within %.3g km of --section %s.", swath_km, letter
            )
            continue
        near = placed.assign(along_km=along_km)[is_near]
        yield f"section-{letter}", figures.section_figure(near, letter, length_km, swath_km)


def _overview(table: pd.DataFrame, kept: pd.DataFrame) -> Iterator[tuple[str, Figure]]:
    placed = table.dropna(subset=["lat", "lon"])
    is_kept = placed.index.isin(kept.index)
    if len(placed) > 1 and is_kept.any():
        yield "maps", figures.maps_figure(placed[is_kept], placed[~is_kept])
    if is_kept.sum() >= _LEAST_GRIDDED:
        layers = [
            ("", label, placed.loc[is_kept, ["lat", "lon", x]]) for x, label in _GRIDDED.items()
        ]
        yield "grids", gridded_figure(layers)
    if trend := elevation_trend(kept):
        yield "elevation", figures.elevation_figure(kept, trend)


def _stations_to_draw(
    table: pd.DataFrame, kept: pd.DataFrame, settings: PlotSettings, name: str
) -> pd.DataFrame:
    named = table.dropna(subset=["station", "h_km"]).sort_values("count", ascending=False)
    if not settings.select:
        is_kept = named.index.isin(kept.index)
        return pd.concat([named[is_kept][:_DRAWN_KEPT], named[~is_kept][:_DRAWN_REJECTED]])
    chosen = ExportSettings(select=settings.select).selected(named["station"])
    if not chosen:
        raise InputError(f"{name} has no result for such a station. Change --select.")
    return named[named["station"].isin(chosen)]


def _surfaces(stations: pd.DataFrame, result: pd.DataFrame) -> Iterator[tuple[str, Figure]]:
    held, file = companion(result, "portraits") or {}, file_of(result)
    path = surfaces_path(file) if file else None
    if not (held or (path and path.is_file())):
        log.info("There is no %s, so no station's surface is drawn.", path or "stack")
        return
    for _, row in stations.iterrows():
        portrait = read_portrait(path, row["station"]) if path else held.get(row["station"])
        if portrait and np.allclose(portrait.best, [row["h_km"], row["kappa"]], atol=1e-3):
            yield f"surface-{row['station']}", figures.surface_figure(row, portrait)
        else:
            log.warning("%s does not hold the table's result for %s.", path or "It", row["station"])
