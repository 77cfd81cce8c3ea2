"""The figures of a diagnosis, from its table and the evidence beside it."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from seisgpu.errors import InputError
from seisgpu.io.safe.netcdf import read_dataset
from seisgpu.io.safe.provenance import stored_kind
from seisgpu.io.tables import read_table
from seisgpu.plots import diagnosis
from seisgpu.plots.settings import PlotSettings
from seisgpu.progress import log
from seisgpu.workflow.diagnose import EVIDENCE_KIND, EVIDENCE_VERSION, evidence_path


def draw(path: Path, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    if stored_kind(path):
        raise InputError(f"{path} is the evidence of a diagnosis. Plot the table beside it.")
    table = read_table(path, ["station"]).dropna(subset="station")
    table = table.assign(**{x: np.nan for x in ("lat", "lon", "status") if x not in table})
    table["status"] = table["status"].astype(object).fillna("ok")
    placed = table.dropna(subset=["lat", "lon"])
    if len(placed):
        yield "faults", diagnosis.fault_map(placed)
    yield "sizes", diagnosis.fault_sizes(table)
    if not evidence_path(path).is_file():
        log.info("There is no %s, so the evidence is not drawn.", evidence_path(path))
        return
    evidence = read_dataset(evidence_path(path), EVIDENCE_KIND, EVIDENCE_VERSION)
    if "migration" in evidence and len(placed):
        yield "source", diagnosis.source_map(evidence["migration"], placed)
    if "clock" in evidence and evidence["clock"].notnull().any():
        yield (
            "clocks",
            diagnosis.clock_histories(evidence["clock"], _marked(table, "clock", settings)),
        )
    if evidence["phase"].notnull().any():
        marked = _marked(table, "response", settings)
        yield "responses", diagnosis.response_phases(evidence["phase"], marked)


def _marked(table: pd.DataFrame, fault: str, settings: PlotSettings) -> list[str]:
    """The selected stations, or else those with this word in their status."""
    if settings.select:
        return [x for x in table["station"] if {x, x.rpartition(".")[2]} & set(settings.select)]
    return table["station"][table["status"].str.contains(fault)].tolist()
