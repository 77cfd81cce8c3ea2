"""`dispersion`: stacked correlations to phase and group velocities along each path."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from seisgpu.compute import choose_backend
from seisgpu.errors import InputError
from seisgpu.io.atomic import PathLike, check_output
from seisgpu.io.files import find_files
from seisgpu.io.stack_source import COMPONENT_OF_WAVE, open_stacks
from seisgpu.io.tables import TableSource, write_table
from seisgpu.measure.ftan.faults import apply_diagnosis, spoiling_in
from seisgpu.measure.ftan.quality import REMEDIES, STATUSES, judge, paths_table, step_counts
from seisgpu.measure.ftan.second_pass import recount_cycles
from seisgpu.measure.ftan.settings import DispersionSettings
from seisgpu.measure.ftan.stage import measure_paths
from seisgpu.progress import log, report_counts
from seisgpu.workflow.dispersion_guides import (
    map_times,
    own_maps,
    read_diagnosis,
    read_given_maps,
    read_reference,
    wants_own_maps,
)

if TYPE_CHECKING:
    import xarray as xr

_LISTED_PERIODS = 20


def dispersion(
    stacks: PathLike | Sequence[PathLike],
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
    """Phase and group velocity for each pair and period, from a store or SAC or text stacks.

    Cycles are counted with the help of a `reference` curve and again against `maps`. `diagnosis`
    is the table from `diagnose`. `counts` names a table of the picks left after each quality step.
    """
    chosen = DispersionSettings.parse(settings)
    found, unreadable = find_files([stacks] if isinstance(stacks, str | os.PathLike) else stacks)
    for path, reason in unreadable.items():
        log.warning("Skipped: %s %s.", path, reason)
    inputs = [*(file.path for file in found), reference, maps, diagnosis]
    outputs = [check_output(x, inputs).resolve() for x in (out, counts) if x is not None]
    if len(set(outputs)) < len(outputs):
        raise InputError("--out and --counts name the same file. Give each its own.")
    curve = None if reference is None else read_reference(reference, chosen.wave)
    known_maps = None if maps is None else read_given_maps(maps, chosen.wave)
    device = choose_backend(backend, threads)
    with open_stacks(found, COMPONENT_OF_WAVE[chosen.wave]) as source:
        pairs, spoiling = source.pairs, None
        faulty = np.zeros(len(pairs), bool)
        if diagnosis is not None:
            stations = read_diagnosis(diagnosis, pairs)
            source, faulty = apply_diagnosis(source, stations, chosen)
            spoiling = spoiling_in(stations, pairs, chosen)
        measured = measure_paths(source, chosen, device, curve, spoiling, ~faulty)
    status = judge(measured, source, chosen, faulty)
    if known_maps is None and wants_own_maps(status, chosen):
        known_maps = own_maps(
            paths_table(measured, pairs, status, chosen.wave), chosen, device.threads
        )
    if known_maps is not None:
        times = map_times(known_maps, pairs, measured.period_s, chosen)
        before, measured = status, recount_cycles(measured, times.phase_s)
        status = judge(measured, source, chosen, faulty, times)
        gained, lost = (
            np.sum((a != 0) & (b == 0)) for a, b in ((before, status), (status, before))
        )
        log.info("The maps settled %d picks and removed %d.", gained, lost)
    steps = step_counts(status, measured.period_s)
    _report(status, steps, measured.picks.snr)
    table = paths_table(measured, pairs, status, chosen.wave)
    if out is not None:
        write_table(table.assign(source=_sources(pairs, len(steps), Path(out))), out)
    if counts is not None:
        write_table(steps.rename(columns=lambda name: name.replace(" ", "_")), counts)
    for output in outputs:
        log.info("Wrote %s.", output)
    return table


def _sources(pairs: pd.DataFrame, periods: int, out: Path) -> np.ndarray:
    """Each pair's file, on its first row and from the table's folder, so that `plot` finds it."""
    folder = out.resolve().parent
    relative = {x: os.path.join(".", os.path.relpath(x, folder)) for x in pairs["source"].unique()}
    column = np.full((len(pairs), periods), None, object)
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
