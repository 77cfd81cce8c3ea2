"""`diagnose`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from seisgpu.commands import TRACES, Command, file, files
from seisgpu.commands.stage import (
    EVENTS,
    FLAGGED,
    Call,
    Figures,
    Findings,
    Finished,
    Stage,
    stored_band_s,
)
from seisgpu.diagnostics.settings import DiagnoseSettings

COMMAND = Command(
    help="Find stations with a wrong polarity, clock, azimuth or response, and a persistent "
    "source.",
    settings=(DiagnoseSettings,),
    arguments={
        "store": file("A store from correlate.", takes="Correlations"),
        "records": files(
            "Records of earthquakes, to check polarity on teleseismic P too.", takes=TRACES
        ),
    },
    positional=("records",),
)

_CAPTIONS = {
    "faults": "Stations with a wrong polarity, clock, azimuth or response.",
    "sizes": "Each station's error of clock and azimuth, with two standard errors.",
}
_EVIDENCE = {
    "source": "The correlations' precursors, migrated to their source.",
    "clocks": "Each station's clock through time. Faulty ones are coloured.",
    "responses": "Each station's phase against its neighbours'. Faulty ones are coloured.",
}


def _plan(call: Call) -> None:
    if "records" not in call.products:
        call.leave_out("events", "stations")


def _fit(call: Call) -> None:
    stored_band_s(call, needs="store")


def _faults(path: Path) -> Any:
    from seisgpu.io.study.report_tables import flagged_rows

    columns = {"station": "Station", "status": "Fault", "action": "Action"}
    sizes = {
        "polarity": "Polarity",
        "clock_s": "Stamps read late (s)",
        "misorientation_deg": "True minus stated azimuth (°)",
    }
    return flagged_rows("Stations with a fault", path, columns, sizes)


def _source(path: Path) -> Any:
    from seisgpu.io.study.report_page import Table
    from seisgpu.io.tables import read_table

    found = read_table(path).reindex(columns=["source_lat", "source_lon", "source_period_s"])
    rows = [
        (f"{lat:.2f}°, {lon:.2f}°", f"a source that spoils periods up to {period_s:.3g} s")
        for lat, lon, period_s in found.dropna()[:1].itertuples(index=False)
    ]
    return Table("Persistent noise", ("Latitude, longitude", "Finding"), list(rows))


def _report(finished: Finished) -> Iterator[Figures | Findings]:
    """Evidence is shown only for the kinds of fault that were found."""
    yield Findings(FLAGGED, _faults, is_first=True)
    yield Findings(FLAGGED, _source, is_first=True)
    found = " ".join(row[1] for make in (_faults, _source) for row in make(finished.path).rows)
    evidence = {name: text for name, text in _EVIDENCE.items() if name.rstrip("s") in found}
    yield Figures(FLAGGED, "stations", _CAPTIONS | evidence)


STAGES = (
    Stage(
        name="diagnose",
        about="Stations with a wrong polarity, clock, azimuth or response.",
        command="diagnose",
        settings=DiagnoseSettings,
        product="diagnosis",
        outputs={"out": "stations.csv"},
        beside=("stations-evidence.nc",),
        needs={"store": "correlations"},
        takes={"records": "p_waves earthquakes", **EVENTS},
        plan=_plan,
        fit=_fit,
        report=_report,
    ),
)
