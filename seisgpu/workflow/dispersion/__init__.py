"""`dispersion`: stacked correlations to phase and group velocities along each path."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from seisgpu.compute import choose_backend
from seisgpu.data.correlations import Correlations
from seisgpu.data.results import file_of, remember
from seisgpu.data.stacks import Stacks
from seisgpu.errors import InputError
from seisgpu.io.files import find_files
from seisgpu.io.safe.atomic import PathLike, check_output
from seisgpu.io.sources import sort_sources
from seisgpu.io.tables import TableSource, write_table
from seisgpu.measure.ftan.quality import REMEDIES, STATUSES, judge, paths_table, step_counts
from seisgpu.measure.ftan.second_pass import recount_cycles
from seisgpu.measure.ftan.settings import DispersionSettings
from seisgpu.measure.ftan.stage import Measurements, measure_paths
from seisgpu.progress import log, report_counts
from seisgpu.workflow.dispersion.guides import (
    map_times,
    own_maps,
    read_given_maps,
    read_reference,
    wants_own_maps,
)
from seisgpu.workflow.dispersion.stacks import open_mended

if TYPE_CHECKING:
    import obspy
    import xarray as xr

_LISTED_PERIODS = 20
_MAP_ROUNDS = 3
_WORTHWHILE_GAIN = 1.05


def dispersion(
    stacks: "PathLike | Sequence[PathLike] | Correlations | obspy.Stream",
    out: PathLike | None = None,
    *,
    reference: TableSource | None = None,
    maps: "PathLike | xr.Dataset | None" = None,
    diagnosis: TableSource | None = None,
    counts: PathLike | None = None,
    backend: str = "auto",
    threads: int | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Phase and group velocity for each pair and period, from stacked correlations.

    `stacks` is a `Correlations`, a store, SAC or text files, or a Stream with SAC's headers.
    Cycles are counted with the help of a `reference` curve and again against `maps`. `diagnosis`
    is the table from `diagnose`. `counts` names a table of the picks left after each quality step.
    """
    chosen = DispersionSettings.parse(settings)
    paths, objects = sort_sources(stacks, "stacks", "Correlations", "Stream", "Trace")
    found, unreadable = find_files(paths)
    for path, reason in unreadable.items():
        log.warning("Skipped: %s %s.", path, reason)
    inputs = [*(file.path for file in found), *map(file_of, objects), reference, maps, diagnosis]
    outputs = [check_output(x, inputs).resolve() for x in (out, counts) if x is not None]
    if len(set(outputs)) < len(outputs):
        raise InputError("--out and --counts name the same file. Give each its own.")
    curve = None if reference is None else read_reference(reference, chosen.wave)
    known_maps = None if maps is None else read_given_maps(maps, chosen.wave)
    device = choose_backend(backend, threads)
    with open_mended(found, objects, diagnosis, chosen) as mended:
        source, linear, faulty, spoiling, in_memory = mended
        measured = measure_paths(source, chosen, device, curve, spoiling, ~faulty, linear)
    pairs = source.pairs
    measured, status = _judge_with_maps(
        measured, source, chosen, faulty, known_maps, device.threads
    )
    steps = step_counts(status, measured.period_s)
    _report(status, steps, measured.picks.snr)
    table = paths_table(measured, pairs, status, chosen.wave)
    if objects and file_of(objects[0]):
        pairs = pairs.assign(source=os.path.abspath(str(file_of(objects[0]))))
    if out is not None:
        write_table(table.assign(source=_sources(pairs, len(steps), Path(out))), out)
    if counts is not None:
        write_table(steps.rename(columns=lambda name: name.replace(" ", "_")), counts)
    for output in outputs:
        log.info("Wrote %s.", output)
    return remember(table, stacks=in_memory, pairs=pairs)


def _judge_with_maps(
    measured: Measurements,
    stacks: Stacks,
    settings: DispersionSettings,
    faulty: np.ndarray,
    given: "xr.Dataset | None",
    threads: int,
) -> tuple[Measurements, np.ndarray]:
    """Picks that our own maps settle make better maps, which may settle more."""
    first = status = judge(measured, stacks, settings, faulty)
    if given is None and not wants_own_maps(status, settings):
        return measured, status
    for _ in range(_MAP_ROUNDS if given is None else 1):
        maps = given
        if maps is None:
            table = paths_table(measured, stacks.pairs, status, settings.wave)
            maps = own_maps(table, settings, threads)
        if maps is None:
            return measured, status
        times = map_times(maps, stacks.pairs, measured.period_s, settings)
        measured, kept_before = recount_cycles(measured, times.phase_s), np.sum(status == 0)
        status = judge(measured, stacks, settings, faulty, times)
        if np.sum(status == 0) < _WORTHWHILE_GAIN * kept_before:
            break
    gained, lost = np.sum((first != 0) & (status == 0)), np.sum((first == 0) & (status != 0))
    log.info("The maps settled %d picks and removed %d.", gained, lost)
    return measured, status


def _sources(pairs: pd.DataFrame, periods: int, out: Path) -> np.ndarray:
    """Each pair's file, on its first row and from the table's folder, so that `plot` finds it."""
    folder, column = out.resolve().parent, np.full((len(pairs), periods), None, object)
    if "source" in pairs:
        files = pairs["source"].unique()
        relative = {x: os.path.join(".", os.path.relpath(x, folder)) for x in files}
        column[:, 0] = pairs["source"].map(relative)
    return column.ravel()


def _report(status: np.ndarray, steps: pd.DataFrame, snr: np.ndarray) -> None:
    totals = dict(
        zip(STATUSES, np.bincount(status.ravel(), minlength=len(STATUSES)).tolist(), strict=True)
    )
    removing = [name for name in REMEDIES if totals[name]]
    if not totals["ok"]:
        best = f" The best SNR was {np.nanmax(snr):.1f}." if totals["low snr"] else ""
        reasons = "; ".join(f"{totals[name]} {name} ({REMEDIES[name]})" for name in removing)
        raise InputError(f"None of the {status.size} picks was kept: {reasons}.{best}")
    if removing:
        shown = steps[["period_s", "paths", *removing]][:: -(-len(steps) // _LISTED_PERIODS)]
        text = shown.to_string(index=False, float_format="{:g}".format)
        log.info("Picks left after each step has removed what it names:\n%s", text)
    report_counts("picks", totals)
