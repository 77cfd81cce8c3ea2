"""`eikonal`: from earthquake records to maps of phase velocity."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seisgpu.compute import choose_backend
from seisgpu.compute.threads import blas_threads
from seisgpu.data.results import remember
from seisgpu.errors import InputError
from seisgpu.events.selection import explain_counts, select_events
from seisgpu.events.surface_waves import NEAR_FIELD, TOO_SHORT
from seisgpu.geometry import central_longitude
from seisgpu.io.archive.earthquakes import open_earthquakes
from seisgpu.io.models.grids import write_grids, write_maps
from seisgpu.io.safe.atomic import PathLike, together
from seisgpu.io.safe.outputs import check_output, takes_overwrite
from seisgpu.maps.eikonal.settings import EikonalSettings
from seisgpu.maps.eikonal.stage import EVENT_KIND, Eikonal, event_example, lay_nodes, stack_maps
from seisgpu.measure.delays import bands, event, pairs
from seisgpu.measure.delays.event import measure_events, read_event
from seisgpu.measure.delays.neighbours import Neighbours, pair_neighbours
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


@takes_overwrite
def eikonal(
    data: Any,
    out: PathLike | None = None,
    *,
    events: Any = None,
    stations: Any = None,
    backend: str = "auto",
    threads: int | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Maps of Rayleigh-wave phase velocity from earthquakes' travel times and amplitudes.

    `data` is continuous or event records: a Stream, files, folders or patterns. `events` and
    `stations` may be left out where SAC headers hold the geometry. `out` takes the maps, and
    `NAME-event.nc` beside it one event's records and fields for the figures.
    """
    chosen = EikonalSettings.parse(settings)
    _check_outputs(out, [data, events, stations])
    device = choose_backend(backend, threads)
    archive, catalogue = open_earthquakes(
        data,
        events,
        stations,
        chosen,
        response=chosen.response,
        or_counts=True,
        threads=device.threads,
    )
    chosen = chosen.model_copy(update={"response": not archive.in_counts})
    _check_outputs(out, archive.files)
    vertical = [station for station in archive.stations if "Z" in station.components]
    if len(vertical) < chosen.min_stations:
        raise InputError(
            f"{len(vertical)} station(s) have a vertical channel, and a map needs an array of at "
            f"least {chosen.min_stations} (--min-stations). Give more records."
        )
    lat, lon = np.array([(station.lat, station.lon) for station in vertical]).T
    array = pair_neighbours(lat, lon, chosen.neighbour_distance_km)
    nodes = lay_nodes(array, chosen)
    catalogue = select_events(catalogue, lat.mean(), central_longitude(lon), chosen)
    selected = _check_events(catalogue)
    _announce(len(selected), array, chosen)

    readers = [archive.reader(station.name) for station in vertical]
    # The matrices are small, so threads do better on whole events and periods.
    with blas_threads(1):
        measured, tally = measure_events(selected, readers, array, chosen, device)
        result = stack_maps(measured, array, nodes, chosen, device.threads)
    _check_maps(result, tally, chosen)
    shown = _event_to_show(selected, result, chosen)
    records = read_event(selected.iloc[shown], readers, array, chosen, device.threads)
    example = event_example(records, measured[shown], array, nodes, chosen)
    origin = f"{pd.Timestamp(selected['time_s'].iloc[shown], unit='s'):%Y-%m-%dT%H:%M:%S}"
    result.maps.attrs["event_shown"] = example.attrs["event_shown"] = origin
    if out is not None:
        with together():
            write_grids(example, event_path(out), EVENT_KIND, chosen.keywords())
            write_maps(result.maps, out, chosen.keywords())
    _report_run(catalogue, result, tally, chosen)
    if out is not None:
        log.info("Wrote %s and %s.", out, event_path(out))
    return remember(result.maps, event=example)


def event_path(maps: PathLike) -> Path:
    return Path(maps).with_stem(f"{Path(maps).stem}-event")


def _check_outputs(out: PathLike | None, inputs: Any) -> None:
    if out is not None:
        check_output(event_path(check_output(out, inputs, "maps")), inputs, EVENT_KIND)


def _announce(events: int, array: Neighbours, settings: EikonalSettings) -> None:
    log.info(
        "%d event(s) at %d stations %.3g km apart; %d pairs of up to %.3g km.",
        *(events, len(array.lat), array.spacing_km, len(array.pair_km), array.pair_km.max()),
    )
    if not settings.corrects:
        cause = "Without responses" if settings.helmholtz is None else "With --no-helmholtz"
        log.warning(
            "%s the amplitude (Helmholtz) correction is skipped: phase is the apparent velocity.",
            cause,
        )


def _event_to_show(events: pd.DataFrame, result: Eikonal, settings: EikonalSettings) -> int:
    if settings.show_event is None:
        return int(result.quality.argmax())
    apart_s = np.abs(events["time_s"].to_numpy() - pd.Timestamp(settings.show_event).timestamp())
    return int(np.where(result.quality > 0, apart_s, np.inf).argmin())


def _check_events(catalogue: pd.DataFrame) -> pd.DataFrame:
    """The selected events, of which there must be one."""
    if not (catalogue["status"] == "ok").any():
        reasons = explain_counts(Counter(catalogue["status"]), {})
        raise InputError(f"None of the {len(catalogue)} event(s) is selected: {reasons}.")
    return catalogue[catalogue["status"] == "ok"]


def _check_maps(result: Eikonal, tally: event.Tally, settings: EikonalSettings) -> None:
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


def _report_run(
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
