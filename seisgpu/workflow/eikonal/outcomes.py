"""What `eikonal` kept and dropped, and what to change when it is left with nothing."""

from collections import Counter

import numpy as np
import pandas as pd

from seisgpu.errors import InputError
from seisgpu.events.selection import explain_counts
from seisgpu.events.surface_waves import NEAR_FIELD, TOO_SHORT
from seisgpu.maps.eikonal.settings import EikonalSettings
from seisgpu.maps.eikonal.stage import Eikonal
from seisgpu.measure.delays import bands, event, pairs
from seisgpu.progress import log, report_counts

_FLAGS = {
    "no data": "that the records cover the events' surface waves",
    "no response for that time": "--no-response",
    "sampled too slowly for the band": "--periods",
    TOO_SHORT: "--periods, and the length of the records",
    bands.LOW_SNR: "--min-snr",
    NEAR_FIELD: "--periods",
    pairs.INCOHERENT: "--min-coherence",
    event.FEW_STATIONS: "--min-stations and --neighbour-distance",
    event.FEW_RECORDS: "--min-stations",
    event.NO_WAVE: "--group-velocity, and the origin times",
    event.NO_PLANE_WAVE: "--neighbour-distance, and the coordinates",
    event.DEFLECTED: "--max-deflection",
}
_EVENT_MAPS = "events at a period"


def check_events(catalogue: pd.DataFrame) -> pd.DataFrame:
    """The selected events, of which there must be one."""
    if not (catalogue["status"] == "ok").any():
        reasons = explain_counts(Counter(catalogue["status"]), {})
        raise InputError(f"None of the {len(catalogue)} event(s) is selected: {reasons}.")
    return catalogue[catalogue["status"] == "ok"]


def check_maps(result: Eikonal, tally: event.Tally, settings: EikonalSettings) -> None:
    if result.maps["phase"].notnull().any():
        return
    if most := int(result.maps["event_count"].max()):
        raise InputError(
            f"No node has {settings.min_events} events; the most is {most}. "
            "Give more events or a smaller --min-events."
        )
    levels = {**tally, _EVENT_MAPS: Counter(result.status.ravel())}
    if not tally[event.RECORDS]["ok"]:
        levels = {event.RECORDS: tally[event.RECORDS]}
    causes = [
        f"Of {counts.total()} {kind}: {reasons}."
        for kind, counts in levels.items()
        if (reasons := explain_counts(counts, _FLAGS))
    ]
    remedy = " ".join(causes) or "No event's stations surround a node: give a finer --grid."
    raise InputError(f"No event gave a map. {remedy}")


def report_run(
    catalogue: pd.DataFrame, result: Eikonal, tally: event.Tally, settings: EikonalSettings
) -> None:
    maps, empty = result.maps, []
    for index, period_s in enumerate(settings.periods_s):
        phase, sigma = (maps[name][index].to_numpy() for name in ("phase", "phase_sigma"))
        if not (is_mapped := np.isfinite(phase)).any():
            empty.append(f"{period_s:g}")
            continue
        log.info(
            "%g s: %d events, %d nodes, mean %.3f km/s, median error %.3f km/s",
            *(period_s, maps["events_used"][index], is_mapped.sum()),
            *(phase[is_mapped].mean(), np.median(sigma[is_mapped])),
        )
    if empty:
        log.warning(
            "No node has %d events (--min-events) at %s s.", settings.min_events, ", ".join(empty)
        )
    for kind in (event.RECORDS, event.BANDS, event.PAIRS):
        report_counts(kind, tally[kind])
    report_counts("travel times", result.times)
    report_counts(_EVENT_MAPS, Counter(result.status.ravel()))
    fates = Counter(catalogue["status"][catalogue["status"] != "ok"])
    fates.update(
        "ok" if "ok" in row else Counter(row).most_common(1)[0][0] for row in result.status
    )
    report_counts("events", fates)
