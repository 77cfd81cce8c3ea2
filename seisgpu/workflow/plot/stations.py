"""The figures of a diagnosis, from its table and the evidence beside it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from seisgpu.data.results import companion, file_of, name_of
from seisgpu.errors import InputError
from seisgpu.io.safe.netcdf import read_dataset
from seisgpu.io.tables import read_table
from seisgpu.plots import diagnosis
from seisgpu.plots.settings import PlotSettings
from seisgpu.progress import log
from seisgpu.workflow.diagnose import EVIDENCE_KIND, EVIDENCE_VERSION, evidence_path


def draw(result: pd.DataFrame, settings: PlotSettings) -> Iterator[tuple[str, Figure]]:
    if not isinstance(result, pd.DataFrame):
        raise InputError(
            f"{name_of(result)} is the evidence of a diagnosis. Plot the table beside it."
        )
    table = read_table(result, ["station"]).dropna(subset="station")
    table = table.assign(**{x: np.nan for x in ("lat", "lon", "status") if x not in table})
    table["status"] = table["status"].astype(object).fillna("ok")
    placed = table.dropna(subset=["lat", "lon"])
    if len(placed):
        yield "faults", diagnosis.fault_map(placed)
    yield "sizes", diagnosis.fault_sizes(table)
    evidence, file = companion(result, "evidence"), file_of(result)
    if file and evidence_path(file).is_file():
        evidence = read_dataset(evidence_path(file), EVIDENCE_KIND, EVIDENCE_VERSION)
    elif file:
        log.info("There is no %s, so the evidence is not drawn.", evidence_path(file))
    if evidence is None:
        return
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
