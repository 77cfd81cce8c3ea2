"""The report's tables that are read from the results."""

from collections.abc import Callable, Container
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from seisgpu.imaging.recovery import recovery_scores, truth_on
from seisgpu.inversion.layout import PROFILES_KIND, PROFILES_VERSION
from seisgpu.io.models.emc import read_model
from seisgpu.io.safe.netcdf import read_dataset
from seisgpu.io.study.report_page import Table
from seisgpu.io.tables import read_table
from seisgpu.study.report.contents import FITS, FLAGGED, RECOVERY

_MOST_ROWS = 1000


def table_makers(
    done: Container[str], truth: Path | None
) -> list[tuple[str, str, Callable[[Path], Table]]]:
    """Each table's section, its stage, and what makes it of that stage's main file."""
    makers: list[tuple[str, str, Callable[[Path], Table]]] = [
        (FLAGGED, "diagnose", _faults),
        (FLAGGED, "diagnose", _source),
        (FLAGGED, "scan", _unusable),
        ("Receiver functions", "hk", _doubtful_crusts),
        (FITS, "invert", _doubtful_sites),
    ]
    if truth is not None:
        makers.append((RECOVERY, "model", partial(_recovery, truth=truth)))
    return [maker for maker in makers if maker[1] in done]


def _faults(path: Path) -> Table:
    columns = {"station": "Station", "status": "Fault", "action": "Action"}
    sizes = {
        "polarity": "Polarity",
        "clock_s": "Stamps read late (s)",
        "misorientation_deg": "True minus stated azimuth (°)",
    }
    return _flagged("Stations with a fault", read_table(path), columns, sizes)


def _source(path: Path) -> Table:
    found = read_table(path).reindex(columns=["source_lat", "source_lon", "source_period_s"])
    rows = [
        (f"{lat:.2f}°, {lon:.2f}°", f"a source that spoils periods up to {period_s:.3g} s")
        for lat, lon, period_s in found.dropna()[:1].itertuples(index=False)
    ]
    return Table("Persistent noise", ("Latitude, longitude", "Finding"), list(rows))


def _unusable(path: Path) -> Table:
    columns = {"station": "Station", "status": "Reason", "notes": "Notes"}
    return _flagged("Stations whose records cannot be used", read_table(path), columns, {})


def _doubtful_crusts(path: Path) -> Table:
    columns = {"station": "Station", "status": "Reason", "note": "Note"}
    sizes = {"count": "Traces", "h_km": "H (km)", "kappa": "Vp/Vs"}
    return _flagged("Stations whose H-κ is rejected", read_table(path), columns, sizes)


def _doubtful_sites(path: Path) -> Table:
    profiles = read_dataset(path, PROFILES_KIND, PROFILES_VERSION)
    columns = {"site": "Site", "status": "Status", "prior_edge": "At the edge of the prior"}
    sizes = {"chi2": "χ² a datum", "rhat": "R-hat", "ess": "Effective samples"}
    names = [name for name in columns | sizes if name in profiles]
    sites = pd.DataFrame({name: profiles[name].to_numpy() for name in names})
    return _flagged("Sites that are flagged or skipped", sites, columns, sizes)


def _flagged(
    caption: str, table: pd.DataFrame, columns: dict[str, str], sizes: dict[str, str]
) -> Table:
    """The rows whose status is not ok."""
    rows = table.reindex(columns=[*columns, *sizes])
    rows = rows[rows["status"].notna() & (rows["status"] != "ok")]
    caption = f"{caption}: {len(rows)} of {len(table)}"
    if len(rows) > _MOST_ROWS:
        caption += f", of which these are the first {_MOST_ROWS}"
    cells = [tuple(map(_cell, row)) for row in rows[:_MOST_ROWS].itertuples(index=False)]
    return Table(caption, (*columns.values(), *sizes.values()), cells, len(sizes))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return "" if value is None or value is pd.NA else str(value)


def _recovery(path: Path, truth: Path) -> Table:
    model = read_model(path)
    rows = [
        (name, f"{x.bias:+.3f}", f"{x.rms:.3f}", f"{x.stated:.3f}", f"{x.covered:.0%}")
        for name, x in recovery_scores(model, truth_on(model, read_model(truth))).items()
    ]
    headings = "Quantity", "Mean error", "RMS error", "RMS stated σ", "Within 2 σ"
    return Table("Recovered minus true, at the nodes that both have", headings, list(rows), 4)
