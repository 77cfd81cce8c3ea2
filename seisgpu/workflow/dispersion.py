"""`dispersion`: stacked correlations to phase and group velocities along each path."""

import os
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from seisgpu.compute import choose_backend
from seisgpu.data.results import file_of, remember
from seisgpu.data.stacks import Stacks
from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import PathLike, together
from seisgpu.io.safe.outputs import check_outputs, takes_overwrite
from seisgpu.io.tables import TableSource, accepted, keep_copy, name_of, read_table, write_table
from seisgpu.io.tables.rejects import PairFinder, read_rejects
from seisgpu.io.tables.sense import fundamental
from seisgpu.measure.ftan import quality
from seisgpu.measure.ftan.plan import SourceArrivals
from seisgpu.measure.ftan.quality import REMEDIES, STATUSES, MapTimes
from seisgpu.measure.ftan.reference import ReferenceCurve
from seisgpu.measure.ftan.second_pass import judge_with_maps
from seisgpu.measure.ftan.settings import DispersionSettings
from seisgpu.measure.ftan.stage import Measurements, measure_paths
from seisgpu.progress import Counts, log, report_counts
from seisgpu.workflow.stacks import StackSource, open_corrected

if TYPE_CHECKING:
    import xarray as xr

_LISTED_PERIODS = 20
_PHASE_LIMITS_KM_S = (0.02, 10)
_MAP_NODES = 900  # a count of cycles needs only the broad anomalies
_PATHS_AT_ONCE = 8000


@takes_overwrite
def dispersion(
    stacks: StackSource,
    out: PathLike | None = None,
    *,
    reference: TableSource | None = None,
    maps: "PathLike | xr.Dataset | None" = None,
    diagnosis: TableSource | None = None,
    reject: TableSource | None = None,
    counts: PathLike | None = None,
    backend: str = "auto",
    threads: int | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Phase and group velocity for each pair and period, from stacked correlations.

    `stacks` is a `Correlations`, a store, SAC or text files, or a Stream with SAC's headers.
    Cycles are counted with the help of a `reference` curve and again against `maps`. `diagnosis`
    is the table from `diagnose`, and `reject` lists stations and paths to rule out. `counts` names
    a table of the picks left after each quality step. If no pick is kept, the tables and some FTAN
    images are written before the error is raised.
    """
    chosen = DispersionSettings.parse(settings)
    if not chosen.wanted_s:
        raise InputError("--periods is needed: give it a value, or give --frequencies.")
    inputs = [stacks, file_of(stacks), reference, maps, diagnosis, reject]
    outputs = check_outputs({"paths": out, "counts": counts}, inputs)
    curve = None if reference is None else _read_reference(reference, chosen.wave)
    given_maps = None if maps is None else _read_maps(maps, chosen.wave)
    rejects, component = read_rejects(reject, chosen.wave), chosen.measured_component
    device = choose_backend(backend, threads)
    with open_corrected(
        stacks, [component], (), diagnosis, mend=chosen.faulty == "correct"
    ) as held:
        whole, rows = held.stacks[component], _selected(held.stacks[component], chosen)
        rejected = rejects.mask(held.pairs, np.array(chosen.wanted_s))
        source = held.source and SourceArrivals(
            held.source.lead_km(held.pairs), chosen.source_period_s or held.source.longest_s
        )
        healthy, linear = ~held.dropped & ~rejected.all(axis=1), held.linear.get(component)
        measured = measure_paths(whole, chosen, device, curve, source, healthy, linear, rows)
    part = replace(whole, pairs=held.pairs.iloc[rows])
    measured, status = judge_with_maps(
        measured,
        lambda x, times: quality.judge(x, part, chosen, held.dropped[rows], rejected[rows], times),
        partial(_map_times, given_maps, part.pairs, chosen, device.threads),
        chosen,
        has_maps=given_maps is not None,
    )
    table = quality.paths_table(measured, part.pairs, status, chosen)
    steps = quality.step_counts(quality.with_group_kept(status, chosen), measured.period_s)
    if out is not None and accepted(table).empty:
        _keep_earlier_picks(Path(out))
    with together():
        if out is not None:
            write_table(table.assign(source=_sources(part.pairs, len(steps), Path(out))), out)
        if counts is not None:
            write_table(
                steps.rename(columns=lambda x: x.replace(" ", "_").replace("-", "_")), counts
            )
    for output in outputs:
        log.info("Wrote %s.", output)
    remember(table, stacks=None if "source" in held.pairs else whole, pairs=part.pairs)
    _report(table, steps, out)
    return table


def _selected(stacks: Stacks, settings: DispersionSettings) -> np.ndarray:
    pairs = stacks.pairs
    rows = PairFinder(pairs).selected(settings.select) if settings.select else np.arange(len(pairs))
    if not len(rows):
        example = "_".join(pairs[["station1", "station2"]].iloc[0])
        raise InputError(
            f"No path is selected. Give --select a station or a pair, as in {example}."
        )
    if settings.lags != "both" and not stacks.column("two_sided", True)[rows].all():
        raise InputError("Some stacks have one side only, so --lags cannot choose. Leave it out.")
    return rows


def _read_reference(source: TableSource, wave: str) -> ReferenceCurve:
    """The median at each period, so that a table of many sites or paths serves too."""
    table = accepted(read_table(source, required=["period_s", "phase_km_s"]))
    table = fundamental(table, name_of(source))
    if "wave" in table:
        table = table[table["wave"].fillna(wave) == wave]
    curve = table[(table["period_s"] > 0) & (table["phase_km_s"] > 0)]
    curve = curve.groupby("period_s")["phase_km_s"].median()
    if curve.empty:
        raise InputError(f"{name_of(source)} has no {wave} phase velocity. Change --reference.")
    if not curve.between(*_PHASE_LIMITS_KM_S).all():
        raise InputError(
            f"{name_of(source)} has phase velocities of {curve.min():g} to {curve.max():g}. "
            "Give --reference in km/s."
        )
    return ReferenceCurve(curve.index.to_numpy(float), curve.to_numpy(float))


def _read_maps(source: "PathLike | xr.Dataset", wave: str) -> "xr.Dataset":
    from seisgpu.data.maps import split_waves
    from seisgpu.io.models.grids import read_maps

    maps = read_maps(source)
    if "phase" not in split_waves(maps).get(wave, ()):
        raise InputError(f"--maps holds no {wave} phase velocity. Give maps of that wave.")
    return maps


def _map_times(
    maps: "xr.Dataset | None",
    pairs: pd.DataFrame,
    settings: DispersionSettings,
    threads: int,
    measured: Measurements,
    status: np.ndarray,
) -> MapTimes | None:
    """Through the given maps, or coarse ones made from the picks. None if those are too few."""
    from seisgpu.maps.sampling import predict_times
    from seisgpu.maps.settings import TomographySettings
    from seisgpu.maps.tomography import make_maps

    kinds = ["phase", "group"] if settings.max_group_residual_s else ["phase"]
    ends = ["lat1", "lon1", "lat2", "lon2"]
    if maps is None:
        columns = [*ends, "distance_km", "wave", "period_s", *(f"{x}_km_s" for x in kinds)]
        table = quality.paths_table(measured, pairs, status, settings)[status.ravel() == 0]
        coarse = TomographySettings(resolution=False, max_nodes=_MAP_NODES)
        try:
            maps = make_maps(table[columns].reset_index(drop=True), coarse, threads).maps
        except InputError as error:
            log.warning("There is no second pass, because no map could be made: %s", error)
            return None
    places = pairs[ends].to_numpy(float)
    placed = np.flatnonzero(np.isfinite(places).all(axis=1))
    times = MapTimes(*np.full((2, *status.shape), np.nan, np.float32))
    for first in range(0, len(placed), _PATHS_AT_ONCE):
        rows = placed[first : first + _PATHS_AT_ONCE]
        for time_s, kind in zip(times, kinds, strict=False):
            time_s[rows] = predict_times(maps, places[rows], measured.period_s, settings.wave, kind)
    if np.isnan(times.phase_s).all():
        log.warning("The maps cover none of the paths at these periods.")
    return times


def _keep_earlier_picks(out: Path) -> None:
    """A run that keeps nothing still writes its table, which must not cost a good one."""
    with suppress(InputError):  # there is none, or it is no table
        if len(accepted(read_table(out))):
            log.warning("The earlier picks of %s are kept as %s.", out, keep_copy(out))


def _sources(pairs: pd.DataFrame, periods: int, out: Path) -> np.ndarray:
    """Each pair's file, on its first row and from the table's folder, so that `plot` finds it."""
    folder, column = out.resolve().parent, np.full((len(pairs), periods), None, object)
    if "source" in pairs:
        files = pairs["source"].unique()
        relative = {x: os.path.join(".", os.path.relpath(x, folder)) for x in files}
        column[:, 0] = pairs["source"].map(relative)
    return column.ravel()


def _report(table: pd.DataFrame, steps: pd.DataFrame, out: PathLike | None) -> None:
    totals = Counts(table["status"].value_counts().to_dict())
    if not totals.kept:
        best = f" The best SNR was {table['snr'].max():.1f}." if totals["low snr"] else ""
        look = "" if out is None else _draw_images(table, Path(out))
        reasons = totals.explain(REMEDIES)
        raise InputError(f"None of the {len(table)} picks was kept: {reasons}.{best}{look}")
    if removing := [name for name in STATUSES[1:] if totals[name]]:
        shown = steps[["period_s", "paths", *removing]][:: -(-len(steps) // _LISTED_PERIODS)]
        text = shown.to_string(index=False, float_format="{:g}".format)
        log.info("Picks left after each step has removed what it names:\n%s", text)
    report_counts("picks", totals)
    origins = table["phase_from"][table["status"] == "ok"]
    if short := (origins == "zero crossings").sum():
        log.info("%d are phase velocities alone, from zero crossings.", short)
    if ambiguous := (origins == "ambiguous cycle").sum():
        remedy = REMEDIES["ambiguous cycle"]
        log.warning(
            "%d are group velocities alone, as their cycles are ambiguous: %s.", ambiguous, remedy
        )


def _draw_images(table: pd.DataFrame, out: Path) -> str:
    """Where every pick failed, the user's next step is to look."""
    from seisgpu.io.safe.atomic import whole_file
    from seisgpu.io.safe.outputs import check_output
    from seisgpu.plots.settings import PlotSettings
    from seisgpu.workflow.plot.paths import draw

    try:
        name, figure = next(draw(table, PlotSettings()))
        path = check_output(out.with_name(f"{out.stem}-{name}.png"), kind="figure")
    except InputError as error:
        log.warning("There is no figure of the picks: %s", error)
        return ""
    with whole_file(path) as partial_path:
        figure.savefig(partial_path, format="png")
    return f" See {out} and {path}."
