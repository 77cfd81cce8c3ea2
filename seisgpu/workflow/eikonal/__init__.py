"""`eikonal`: from earthquake records to maps of phase velocity."""

import threading
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from seisgpu.compute import Backend, choose_backend
from seisgpu.data.results import remember
from seisgpu.errors import InputError
from seisgpu.events.selection import select_events
from seisgpu.events.windows import Reader
from seisgpu.geometry import central_longitude
from seisgpu.io.archive import open_archive
from seisgpu.io.metadata.events import read_events
from seisgpu.io.models.grids import write_grids, write_maps
from seisgpu.io.safe.atomic import PathLike, together
from seisgpu.io.safe.outputs import check_output, takes_overwrite
from seisgpu.maps.eikonal.example import EVENT_KIND, event_example
from seisgpu.maps.eikonal.settings import EikonalSettings
from seisgpu.maps.eikonal.stage import Eikonal, lay_nodes, stack_maps
from seisgpu.measure.delays.event import MeasuredEvent, Tally, measure_event
from seisgpu.measure.delays.neighbours import Array, pair_neighbours
from seisgpu.measure.delays.reading import read_event
from seisgpu.progress import log, progress_bar
from seisgpu.workflow.eikonal.outcomes import check_events, check_maps, report_run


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
    catalogue = None if events is None else read_events(events)
    archive = open_archive(
        data, stations, chosen, response=chosen.response, or_counts=True, threads=device.threads
    )
    chosen = chosen.model_copy(update={"response": not archive.in_counts})
    _check_outputs(out, archive.files)
    if catalogue is None:
        catalogue = read_events(None, archive.sac_files)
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
    selected = check_events(catalogue)
    _announce(len(selected), array, chosen)

    readers = [archive.reader(station.name) for station in vertical]
    # The matrices are small, so threads do better on whole events and periods.
    with threadpool_limits(1):
        measured, tally = _measure(selected, readers, array, chosen, device)
        result = stack_maps(measured, array, nodes, chosen, device.threads)
    check_maps(result, tally, chosen)
    shown = _event_to_show(selected, result, chosen)
    records = read_event(selected.iloc[shown], readers, array, chosen, device.threads)
    example = event_example(records, measured[shown], array, nodes, chosen)
    origin = f"{pd.Timestamp(selected['time_s'].iloc[shown], unit='s'):%Y-%m-%dT%H:%M:%S}"
    result.maps.attrs["event_shown"] = example.attrs["event_shown"] = origin
    if out is not None:
        with together():
            write_grids(example, event_path(out), EVENT_KIND, chosen.keywords())
            write_maps(result.maps, out, chosen.keywords())
    report_run(catalogue, result, tally, chosen)
    if out is not None:
        log.info("Wrote %s and %s.", out, event_path(out))
    return remember(result.maps, event=example)


def event_path(maps: PathLike) -> Path:
    return Path(maps).with_stem(f"{Path(maps).stem}-event")


def _check_outputs(out: PathLike | None, inputs: Any) -> None:
    if out is not None:
        check_output(event_path(check_output(out, inputs, "maps")), inputs, EVENT_KIND)


def _announce(events: int, array: Array, settings: EikonalSettings) -> None:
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


def _measure(
    events: pd.DataFrame,
    readers: Sequence[Reader],
    array: Array,
    settings: EikonalSettings,
    backend: Backend,
) -> tuple[list[MeasuredEvent], Tally]:
    """Only a few numbers for each station and period outlive an event's records."""
    total: Tally = defaultdict(Counter)
    adding = threading.Lock()

    def measure(row: int) -> MeasuredEvent:
        records = read_event(events.iloc[row], readers, array, settings, backend.threads)
        measured, tally = measure_event(records, array, settings, backend)
        with adding:
            for kind, counts in tally.items():
                total[kind] += counts
        advance(1)
        return measured

    with progress_bar("Measuring delays", len(events)) as advance:
        return backend.map(measure, range(len(events))), total


def _event_to_show(events: pd.DataFrame, result: Eikonal, settings: EikonalSettings) -> int:
    if settings.show_event is None:
        return int(result.quality.argmax())
    apart_s = np.abs(events["time_s"].to_numpy() - pd.Timestamp(settings.show_event).timestamp())
    return int(np.where(result.quality > 0, apart_s, np.inf).argmin())
