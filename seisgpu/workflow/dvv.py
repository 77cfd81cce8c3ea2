"""`dvv`: relative velocity change through time, from a store's sub-stacks."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seisgpu.compute import choose_backend
from seisgpu.data.correlations import Correlations
from seisgpu.data.results import remember
from seisgpu.errors import InputError
from seisgpu.io.correlations.lazy import open_correlations
from seisgpu.io.safe.atomic import PathLike, together
from seisgpu.io.safe.outputs import check_output, takes_overwrite
from seisgpu.io.tables import write_table
from seisgpu.measure.velocity_change.network import drifting_clocks, network_mean, station_clocks
from seisgpu.measure.velocity_change.plan import CodaBand, Timeline
from seisgpu.measure.velocity_change.settings import DvvSettings
from seisgpu.measure.velocity_change.stage import REMEDIES, measure_dvv
from seisgpu.progress import Counts, log, report_counts
from seisgpu.workflow.export.settings import ExportSettings

_CORE_SECONDS_A_SAMPLE = {"stretching": 1e-8, "mwcs": 4e-8}
_BAND_MARGIN = 1.2
_LEAST_DRIFT_PERIODS = 0.02


@takes_overwrite
def dvv(
    store: PathLike | Correlations,
    out: PathLike | None = None,
    *,
    backend: str = "auto",
    threads: int | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Each pair's velocity change and clock error at each sub-stack. Positive dv/v is faster.

    The network's mean is written beside `out`, as NAME-mean.csv.
    """
    chosen = DvvSettings.parse(settings)
    outputs = (
        [] if out is None else [check_output(x, [store], "dvv") for x in (out, mean_path(out))]
    )
    with open_correlations(store, self_pairs=True) as opened:
        components, rows = _components(opened, chosen), _selected_rows(opened.pairs, chosen)
        axis = opened.substacks(rows[:0], components[0])
        if len(axis.starts) < 2:
            raise InputError(
                "The store has one sub-stack, and a change needs two. Correlate more days, or "
                "give correlate a shorter --substack-days."
            )
        timeline = Timeline.of(axis.starts, axis.days, chosen)
        bands = _bands(opened, rows, chosen)
        samples = len(rows) * len(components) * len(axis.starts) * sum(x.samples for x in bands)
        core_seconds = samples * _CORE_SECONDS_A_SAMPLE[chosen.method]
        device = choose_backend(backend, threads, stage="dvv", core_seconds=core_seconds)
        table = measure_dvv(opened, rows, components, bands, timeline, device)
    if table.empty:
        raise InputError("The selected pairs have no sub-stacks. Change --select or --components.")
    counts, mean = Counts(table["status"].value_counts().to_dict()), network_mean(table)
    with together():
        for result, path in zip((table, mean), outputs, strict=False):
            write_table(result, path)
    if outputs:
        log.info("Wrote %s and %s.", *outputs)
    if not counts.kept:
        raise InputError(f"No sub-stack was kept: {counts.explain(REMEDIES)}.")
    least_s = _LEAST_DRIFT_PERIODS * min(band.band_s[0] for band in bands)
    for station, moves_s in drifting_clocks(station_clocks(table), least_s).items():
        log.warning(
            "%s's clock moves by %.3g s. dv/v is free of it: see clock_s.", station, moves_s
        )
    report_counts("sub-stacks", counts)
    return remember(table, mean=mean)


def mean_path(table: PathLike) -> Path:
    return Path(table).with_name(f"{Path(table).stem}-mean.csv")


def _components(store: Any, settings: DvvSettings) -> list[str]:
    if not store.substack_components:
        raise InputError(
            "The store has no sub-stacks. Run correlate with --substacks --substack-days 1, or "
            "collect stacks whose names hold their dates."
        )
    asked = list(dict.fromkeys(name.upper() for name in settings.components))
    for name in asked:
        store.substacks([], name)  # says so if the store lacks it
    return asked or list(store.substack_components)


def _selected_rows(pairs: pd.DataFrame, settings: DvvSettings) -> np.ndarray:
    ends = pairs[["station1", "station2"]]
    stations = ExportSettings(select=settings.select).selected({*ends.to_numpy().ravel()})
    is_chosen = ends.isin(stations).any(axis=1)
    if settings.max_distance_km is not None:
        is_chosen &= pairs["distance_km"] <= settings.max_distance_km
    if not is_chosen.any():
        raise InputError("No pair is selected. Change --select or --max-distance.")
    return np.flatnonzero(is_chosen)


def _bands(store: Any, rows: np.ndarray, settings: DvvSettings) -> list[CodaBand]:
    stored_s = store.band_s or (4 * (store.lags_s[1] - store.lags_s[0]), np.inf)
    bands = []
    for band_s, coda_s in settings.windows(stored_s):
        if band_s[0] > _BAND_MARGIN * stored_s[1] or _BAND_MARGIN * band_s[1] < stored_s[0]:
            raise InputError(
                f"The store holds periods of {stored_s[0]:g} to {stored_s[1]:g} s, and --band lies "
                "outside them. It is in seconds, not in Hz."
            )
        bands.append(CodaBand.of(band_s, coda_s, store.pairs.iloc[rows], store.lags_s, settings))
        first_s, last_s = np.nanmin(bands[-1].coda_s), np.nanmax(bands[-1].coda_s)
        log.info(
            "Periods of %g to %g s, in codas between lags of %.4g and %.4g s.",
            *band_s,
            first_s,
            last_s,
        )
    return bands
