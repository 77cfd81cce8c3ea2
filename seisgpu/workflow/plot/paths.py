"""The figures of a table of paths."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from seisgpu.compute import choose_backend
from seisgpu.data.results import companion, file_of, name_of
from seisgpu.data.stacks import Stacks
from seisgpu.errors import InputError
from seisgpu.io.correlations.source import COMPONENT_OF_WAVE, open_stacks
from seisgpu.io.files import find_files
from seisgpu.io.tables import read_table
from seisgpu.measure.ftan.bank import measurable_periods_s
from seisgpu.measure.ftan.image import FtanImage, ftan_image
from seisgpu.measure.ftan.quality import STATUSES
from seisgpu.plots.dispersion import fates_figure, ftan_figure, picks_figure, rays_figure
from seisgpu.plots.geography import pick_levels
from seisgpu.plots.settings import PlotSettings
from seisgpu.progress import log

_USUAL_IMAGES, _MOST_IMAGES = 4, 12
_ENDS = ["lat1", "lon1", "lat2", "lon2"]
_VELOCITIES = ["phase_km_s", "group_km_s"]
_NUMBERS = [*_ENDS, *_VELOCITIES, "distance_km", "phase_sigma", "group_sigma"]
_TEXTS = {"station1": "", "station2": "", "wave": "rayleigh", "status": "ok", "source": ""}


def draw(result: pd.DataFrame, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    table = read_table(result, required=["period_s"])
    table = table.reindex(columns=["period_s", *_NUMBERS]).assign(
        **{name: table[name].fillna(x) if name in table else x for name, x in _TEXTS.items()}
    )
    table = table[table["period_s"] > 0]
    if table[_VELOCITIES].isna().all(axis=None):
        raise InputError(
            f"{name_of(result)} has no phase_km_s or group_km_s to draw. Check its columns."
        )
    file, held, pairs = file_of(result), companion(result, "stacks"), companion(result, "pairs")
    if held is not None:
        table["source"] = "the stacks"
    elif pairs is not None:  # only a written table names its stacks' files
        ends = ["station1", "station2"]
        sources = pairs.set_index(ends)["source"].reindex(pd.MultiIndex.from_frame(table[ends]))
        table["source"] = sources.fillna("").to_numpy()
    stacks = held or (file.parent if file else Path())
    waves = _selected(table, settings.select).groupby("wave")
    for wave, rows in waves:
        suffix = f"-{wave}" if len(waves) > 1 else ""
        for name, figure in _figures(rows, str(wave), stacks, settings):
            yield name + suffix, figure


def _figures(
    table: pd.DataFrame, wave: str, stacks: Stacks | Path, settings: PlotSettings
) -> Iterator[tuple[str, Figure]]:
    title = f"{wave.capitalize()} waves"
    count = _MOST_IMAGES if settings.select else _USUAL_IMAGES
    if panels := list(_images(table, wave, stacks, count)):
        yield "ftan", ftan_figure(panels)
    kept = table[table["status"] == "ok"].dropna(subset=_VELOCITIES, how="all")
    if not kept.empty:
        yield "picks", picks_figure(kept, f"{title}, {len(kept)} accepted picks")
    if (table["status"] != "ok").any():
        counts = table.groupby(["period_s", "status"]).size().unstack(fill_value=0)
        order = [name for name in dict.fromkeys([*STATUSES, *counts]) if name in counts]
        yield "quality", fates_figure(counts[order], title)
    name = "phase" if kept["phase_km_s"].notna().any() else "group"
    placed = kept.dropna(subset=[*_ENDS, f"{name}_km_s"])
    if len(placed) > placed["period_s"].nunique():
        periods_s = np.unique(placed["period_s"])
        shown_s = periods_s[pick_levels(periods_s, settings.periods_s, 3)]
        yield "rays", rays_figure(placed, shown_s, name)


def _selected(table: pd.DataFrame, select: tuple[str, ...]) -> pd.DataFrame:
    if not select:
        return table
    first, second = table["station1"], table["station2"]
    codes = (name.str.rpartition(".")[2] for name in (first, second))
    names = (first, second, *codes, first + "_" + second, second + "_" + first)
    chosen = np.any([name.isin(select) for name in names], axis=0)
    if not chosen.any():
        raise InputError(
            "No path is selected. Give --select a station or a pair, "
            f"as in {first.iloc[0]}_{second.iloc[0]}."
        )
    return table[chosen]


def _images(
    table: pd.DataFrame, wave: str, stacks: Stacks | Path, count: int
) -> Iterator[tuple[str, FtanImage, pd.DataFrame]]:
    """In each of `count` ranges of distance, the path with the most accepted picks.

    `stacks` are in memory, or in the folder from which the table's `source` counts.
    """
    table = table.assign(kept=table["status"] == "ok")
    by_pair = table.groupby(["station1", "station2"])
    pairs = by_pair.agg({"distance_km": "first", "kept": "sum"})
    pairs["source"] = table[table["source"] != ""].groupby(pairs.index.names)["source"].first()
    pairs = pairs.dropna().sort_values("distance_km")
    if pairs.empty or wave not in COMPONENT_OF_WAVE:
        return
    if len(pairs) > count and pairs["kept"].any():
        pairs = pairs[pairs["kept"] > 0]
    for part in np.array_split(np.arange(len(pairs)), min(count, len(pairs))):
        pair = pairs["kept"].iloc[part].idxmax()
        picks = by_pair.get_group(pair)
        try:
            if isinstance(stacks, Stacks):
                image = _image(stacks, "the stacks", picks)
            else:
                image = _image_of_file(stacks / pairs.loc[pair, "source"], wave, picks)
        except InputError as error:
            log.warning("There is no FTAN image of %s_%s: %s", *pair, error)
            continue
        yield f"{pair[0]} to {pair[1]}, {picks['distance_km'].iloc[0]:.4g} km", image, picks


def _image_of_file(source: Path, wave: str, picks: pd.DataFrame) -> FtanImage:
    if not source.is_file():
        raise InputError(f"its stack is no longer at {source}.")
    with open_stacks(find_files([source])[0], COMPONENT_OF_WAVE[wave]) as stacks:
        return _image(stacks, str(source), picks)


def _image(stacks: Stacks, source: str, picks: pd.DataFrame) -> FtanImage:
    path, ends = picks.iloc[0], stacks.pairs[["station1", "station2"]]
    # A file of one stack may name its stations otherwise than it did among the others.
    rows = np.flatnonzero((ends == path[ends.columns]).all(axis=1) | (len(ends) == 1))
    if not len(rows):
        raise InputError(f"{source} no longer holds it.")
    [trace] = stacks.read(rows[:1])
    shortest_s, longest_s = measurable_periods_s(stacks)
    band_s = np.clip(picks["period_s"].agg(["min", "max"]) * [0.85, 1.15], shortest_s, longest_s)
    speeds = (picks[picks["kept"]] if picks["kept"].any() else picks)[_VELOCITIES].stack().dropna()
    window_km_s = (0.6 * speeds.min(), 1.25 * speeds.max()) if len(speeds) else (1.0, 5.0)
    if not (np.ptp(band_s) > 0 and min(*window_km_s, path["distance_km"]) > 0):
        raise InputError(f"its periods or velocities are not those of {source}.")
    folded = (trace + trace[::-1])[len(trace) // 2 :]
    backend = choose_backend("cpu", 1)
    return ftan_image(
        backend, folded, stacks.delta_s, path["distance_km"], tuple(band_s), window_km_s
    )
