"""`diagnose`: from a correlation store to a table of the stations' faults."""

from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from seisgpu.compute.cpu import CpuBackend
from seisgpu.data.correlations import Correlations
from seisgpu.data.results import file_of, remember
from seisgpu.diagnostics.orientation import TURNED
from seisgpu.diagnostics.settings import DiagnoseSettings
from seisgpu.diagnostics.stage import Examination, examine
from seisgpu.diagnostics.teleseisms import EARTH_MODEL, Teleseisms
from seisgpu.diagnostics.verdict import (
    CHANGING,
    CLOCK,
    RESPONSE,
    evidence_dataset,
    stations_table,
)
from seisgpu.errors import InputError
from seisgpu.io.archive.earthquakes import open_earthquakes
from seisgpu.io.correlations.lazy import open_correlations
from seisgpu.io.metadata.travel_times import load_travel_times
from seisgpu.io.safe.atomic import PathLike, together
from seisgpu.io.safe.outputs import check_output, takes_overwrite
from seisgpu.io.tables import write_table
from seisgpu.progress import log
from seisgpu.workflow.host import host_threads

EVIDENCE_KIND, EVIDENCE_VERSION = "stations", 1
_SIZES = {
    CLOCK: "stamps read {clock_s:+.3g} s late",
    CHANGING: "it moves by {clock_change_s:.3g} s, and is {clock_s:+.3g} s late at worst",
    TURNED: "true minus stated azimuth is {misorientation_deg:+.0f} degrees",
    RESPONSE: "its phase is {response_phase_deg:+.0f} degrees out at {response_period_s:.3g} s",
}


@takes_overwrite
def diagnose(
    store: PathLike | Correlations,
    out: PathLike | None = None,
    *,
    records: Any = None,
    events: Any = None,
    stations: Any = None,
    backend: str = "auto",
    threads: int | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Each station's polarity, clock, azimuth and response, and any persistent source.

    `records` of earthquakes, with `events` and `stations` unless their SAC headers hold the
    geometry, add a check of polarity on teleseismic P. The evidence is written beside `out`.
    """
    chosen = DiagnoseSettings.parse(settings)
    if records is None and (events is not None or stations is not None):
        raise InputError("--events and --stations describe earthquake records. Give those too.")
    if out is not None:
        inputs = [store, file_of(store), records, events, stations]
        check_output(evidence_path(check_output(out, inputs, "stations")), inputs, EVIDENCE_KIND)
    device = CpuBackend(host_threads(backend, threads))
    with open_correlations(store) as opened:
        places, teleseisms = opened.stations, None
        if records is not None:
            archive, catalogue = open_earthquakes(
                records, events, stations, response=chosen.response, threads=device.threads
            )
            if out is not None:
                check_output(out, archive.files)
            verticals = {
                x.name: archive.reader(x.name) for x in archive.stations if "Z" in x.components
            }
            teleseisms = Teleseisms(verticals, catalogue, places, chosen, device.threads)
        findings = examine(opened, chosen, device)
    from_p = None
    if teleseisms is not None:
        from_p = teleseisms.polarity(findings.steady_clocks_s, load_travel_times(EARTH_MODEL))
    table = stations_table(places, findings, from_p, chosen.azimuth_limit_deg)
    _report(table, findings, chosen)
    evidence = evidence_dataset(table, findings)
    if out is not None:
        from seisgpu.io.safe.netcdf import write_dataset

        made_with = chosen.keywords() | {"clock_limit": findings.clock_limit_s}
        with together():
            write_dataset(evidence, evidence_path(out), EVIDENCE_KIND, EVIDENCE_VERSION, made_with)
            write_table(table, out)
        log.info("Wrote %s and %s.", out, evidence_path(out))
    return remember(table, evidence=evidence)


def evidence_path(table: PathLike) -> Path:
    return Path(table).with_name(f"{Path(table).stem}-evidence.nc")


def _report(table: pd.DataFrame, findings: Examination, settings: DiagnoseSettings) -> None:
    for row in table[table["status"] != "ok"].to_dict("records"):
        faults = [
            fault + (f" ({_SIZES[fault].format_map(row)})" if fault in _SIZES else "")
            for fault in row["status"].split("; ")
        ]
        log.info("%s: %s.", row["station"], "; ".join(faults))
    source = findings.migration
    if source is not None and source.place is not None:
        text = "A persistent source at latitude %.2f, longitude %.2f is heard at %.3g to %.3g s."
        log.info(text, *source.place, *source.band_s)
    elif source is not None:
        log.info("No persistent source stands out.")
    elif settings.source:
        log.info("The pairs are too few or too short to locate a persistent source.")
    actions = Counter(table["action"])
    text = "Of %d stations, %d show no fault, %d can be corrected and %d should be dropped."
    log.info(text, len(table), actions["keep"], actions["correct"], actions["drop"])
    unchecked = Counter(" ".join(table["unchecked"]).split())
    if unchecked:
        log.info(
            "Too little evidence to check: %s. A check needs %d clear pairs (--min-pairs); drift "
            "needs correlate's --substacks, and azimuth three components.",
            ", ".join(f"{check} at {count}" for check, count in unchecked.items()),
            settings.min_pairs,
        )
