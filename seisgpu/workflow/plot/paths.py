"""The figures of a table of paths."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from seisgpu.compute import choose_backend
from seisgpu.data.results import companion, file_of, name_of
from seisgpu.data.stacks import Stacks
from seisgpu.errors import InputError
from seisgpu.io.tables import read_table
from seisgpu.io.tables.rejects import PairFinder
from seisgpu.measure.ftan.image import ftan_image
from seisgpu.measure.ftan.quality import STATUSES
from seisgpu.measure.periods import measurable_periods_s
from seisgpu.plots import dispersion as figures
from seisgpu.plots.dispersion import PathView
from seisgpu.plots.geography import pick_levels
from seisgpu.plots.settings import PlotSettings
from seisgpu.progress import log
from seisgpu.workflow.stacks import open_corrected

PAIR = ["station1", "station2"]
_USUAL_IMAGES, _MOST_IMAGES, _MOST_IN_DETAIL = 4, 12, 3
_ENDS = ["lat1", "lon1", "lat2", "lon2"]
_VELOCITIES = ["phase_km_s", "group_km_s"]
_NUMBERS = [
    *_ENDS,
    *_VELOCITIES,
    "distance_km",
    "phase_sigma",
    "group_sigma",
    "phase_cycles",
    "snr",
]
_TEXTS = dict.fromkeys([*PAIR, "source", "component"], "")
_TEXTS |= {"wave": "rayleigh", "status": "ok", "lags": "both"}


def draw(result: pd.DataFrame, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    table, held = completed(result), companion(result, "stacks")
    if table[_VELOCITIES].isna().all(axis=None) and (table["source"] == "").all():
        raise InputError(
            f"{name_of(result)} has no phase_km_s or group_km_s to draw. Check its columns."
        )
    waves = _selected(table, settings.select).groupby("wave")
    for wave, rows in waves:
        suffix = f"-{wave}" if len(waves) > 1 else ""
        for name, figure in _figures(rows, table[table["wave"] == wave], held, settings):
            yield name + suffix, figure


def completed(result: pd.DataFrame) -> pd.DataFrame:
    """Every column that is drawn. `source` is a stack's file as it can be opened from here."""
    table = read_table(result, required=["period_s"])
    table = table.reindex(columns=["period_s", *_NUMBERS]).assign(
        **{name: table[name].fillna(x) if name in table else x for name, x in _TEXTS.items()}
    )
    table = table[table["period_s"] > 0]
    file, pairs = file_of(result), companion(result, "pairs")
    if companion(result, "stacks") is not None:
        return table.assign(source="the stacks")
    if pairs is not None:  # only a written table names its stacks' files
        sources = pairs.set_index(PAIR)["source"].reindex(pd.MultiIndex.from_frame(table[PAIR]))
        return table.assign(source=sources.fillna("").to_numpy())
    folder = file.parent if file else Path()
    paths = {name: name and str(folder / name) for name in table["source"].unique()}
    return table.assign(source=table["source"].map(paths))


def _figures(
    table: pd.DataFrame, whole: pd.DataFrame, held: Stacks | None, settings: PlotSettings
) -> Iterator[tuple[str, Figure]]:
    title = f"{table['wave'].iloc[0].capitalize()} waves"
    views = list(_views(table, held, settings))
    if 0 < len(views) <= _MOST_IN_DETAIL and (settings.select or len(views) == 1):
        usual = (
            whole[whole["status"] == "ok"]
            .groupby("period_s")["phase_km_s"]
            .agg(["median", "count"])
        )
        yield "ftan", figures.detail_figure(views, usual["median"][usual["count"] > 2])
    elif views:
        yield "ftan", figures.ftan_figure(views)
    kept = table[table["status"] == "ok"].dropna(subset=_VELOCITIES, how="all")
    if not kept.empty:
        yield "picks", figures.picks_figure(kept, f"{title}, {len(kept)} accepted picks")
    if (table["status"] != "ok").any():
        counts = table.groupby(["period_s", "status"]).size().unstack(fill_value=0)
        order = [name for name in dict.fromkeys([*STATUSES, *counts]) if name in counts]
        yield "quality", figures.fates_figure(counts[order], title)
    name = "phase" if kept["phase_km_s"].notna().any() else "group"
    placed = kept.dropna(subset=[*_ENDS, f"{name}_km_s"])
    if len(placed) > placed["period_s"].nunique():
        periods_s = np.unique(placed["period_s"])
        shown_s = periods_s[pick_levels(periods_s, settings.periods_s, 3)]
        yield "rays", figures.rays_figure(placed, shown_s, name)


def _selected(table: pd.DataFrame, select: tuple[str, ...]) -> pd.DataFrame:
    if not select:
        return table
    if not len(rows := PairFinder(table).selected(select)):
        example = "_".join(table[PAIR].iloc[0])
        raise InputError(
            f"No path is selected. Give --select a station or a pair, as in {example}."
        )
    return table.iloc[rows]


def _views(table: pd.DataFrame, held: Stacks | None, settings: PlotSettings) -> Iterator[PathView]:
    """In each of a few ranges of distance, the path with the most accepted picks."""
    count = _MOST_IMAGES if settings.select else _USUAL_IMAGES
    table = table.assign(kept=table["status"] == "ok")
    by_pair = table.groupby(PAIR)
    pairs = by_pair.agg({"distance_km": "first", "kept": "sum", "source": "max", "snr": "median"})
    pairs = pairs[pairs["source"] != ""].dropna(subset="distance_km").sort_values("distance_km")
    if len(pairs) > count and pairs["kept"].any():
        pairs = pairs[pairs["kept"] > 0]
    merit = pairs["kept"] if pairs["kept"].any() else pairs["snr"].fillna(0)
    for part in np.array_split(np.arange(len(pairs)), min(count, len(pairs))) if len(pairs) else ():
        pair = merit.iloc[part].idxmax()
        picks = by_pair.get_group(pair)
        try:
            with stacks_of(pairs.loc[pair, "source"], picks, held) as stacks:
                view = _view(stacks, picks, settings.lags)
        except InputError as error:
            log.warning("There is no FTAN image of %s_%s: %s", *pair, error)
            continue
        yield view


@contextmanager
def stacks_of(source: str, picks: pd.DataFrame, held: Stacks | None = None) -> Iterator[Stacks]:
    """The stacks that some picks were made on, before any correction."""
    if held is not None:
        yield held
        return
    if not Path(source).is_file():
        raise InputError(f"its stack is no longer at {source}.")
    first = picks.iloc[0]
    component = first["component"] or ("TT" if first["wave"] == "love" else "ZZ")
    with open_corrected(source, [component]) as opened:
        yield opened.stacks[component]


def rows_among(stacks: Stacks, pairs: pd.DataFrame) -> np.ndarray:
    """-1 for a pair that is not there."""
    if len(stacks.pairs) == 1:  # a lone file may name its stations otherwise than among others
        return np.zeros(len(pairs), int)
    return pd.MultiIndex.from_frame(stacks.pairs[PAIR]).get_indexer(
        pd.MultiIndex.from_frame(pairs[PAIR])
    )


def _view(stacks: Stacks, picks: pd.DataFrame, lags: str | None) -> PathView:
    path, rows = picks.iloc[0], rows_among(stacks, picks[:1])
    if rows[0] < 0:
        raise InputError("the stacks no longer hold it.")
    [trace], distance_km = stacks.read(rows), path["distance_km"]
    shortest_s, longest_s = measurable_periods_s(stacks)
    band_s = np.clip(picks["period_s"].agg(["min", "max"]) * [0.85, 1.15], shortest_s, longest_s)
    speeds = (picks[picks["kept"]] if picks["kept"].any() else picks)[_VELOCITIES].stack().dropna()
    usual_km_s = (0.08, 1.0) if band_s.iloc[0] < 0.3 and distance_km < 1 else (0.5, 5.0)
    window_km_s = (0.6 * speeds.min(), 1.25 * speeds.max()) if len(speeds) else usual_km_s
    if not (np.ptp(band_s) > 0 and min(*window_km_s, distance_km) > 0):
        raise InputError("its periods or velocities are not those of its stack.")
    lags = lags or (path["lags"] if picks["lags"].nunique() == 1 else "both")
    causal, acausal = trace[len(trace) // 2 :], trace[len(trace) // 2 :: -1]
    side = {"positive": causal, "negative": acausal}.get(lags, causal + acausal)
    backend, band = choose_backend("cpu", 1), tuple(band_s)
    image = ftan_image(backend, side, stacks.delta_s, distance_km, band, window_km_s)
    length = f"{distance_km:.4g} km" if distance_km >= 1 else f"{1000 * distance_km:.4g} m"
    title = f"{path['station1']} to {path['station2']}, {length}"
    return PathView(title + f", {lags} lags" * (lags != "both"), image, picks, stacks.lags_s, trace)
