"""`hk`: from receiver functions to a table of crustal thickness and Vp/Vs."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import islice
from typing import Any

import pandas as pd

from seisgpu.compute.backend import Backend
from seisgpu.compute.choice import choose_backend
from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.data.results import remember
from seisgpu.errors import InputError
from seisgpu.io.models.sediment import sediment_source
from seisgpu.io.receivers.choices import read_rejected_traces, read_station_settings
from seisgpu.io.receivers.hk_surfaces import new_surfaces, surfaces_path
from seisgpu.io.receivers.source import ReceiverSource
from seisgpu.io.safe.atomic import PathLike, together
from seisgpu.io.safe.outputs import check_output, takes_overwrite
from seisgpu.io.tables import TableSource, accepted, write_table
from seisgpu.progress import log, progress_bar, report_counts
from seisgpu.receiver import hk_estimate
from seisgpu.receiver.basin_search import RINGING
from seisgpu.receiver.hk import (
    FORCED,
    NO_AZIMUTH,
    NO_PLACE,
    OTHER_GAUSS,
    TOO_FEW,
    UNCORRECTED,
    UNSEEN,
    Portrait,
    measure_station,
)
from seisgpu.receiver.hk_table import COLUMNS, elevation_trend
from seisgpu.receiver.settings import HkSettings

_REMEDIES = {
    TOO_FEW: "lower --min-count",
    OTHER_GAUSS: "change --gauss or leave it out",
    NO_AZIMUTH: "change --back-azimuth",
    hk_estimate.WEAK: "try --max-gauss 1.5, or one --back-azimuth",
    NO_PLACE: "set stla and stlo, or give --sediment",
    hk_estimate.EDGE: "widen --h-range or --kappa-range",
    hk_estimate.RIVALS: "narrow --h-range or --kappa-range if other data rule one out",
    RINGING: "see --basin-fit, --max-ringing and --max-delay",
    UNCORRECTED: "see h_bias_km, and give --sediment, --crust1 or --basin-fit always",
    FORCED: "the errors may be too small",
    UNSEEN: "H may be too shallow, so compare it with a run that gives none",
}
_LISTED_STATIONS = 10
_Measured = tuple[dict[str, Any], Portrait | None]


@takes_overwrite
def hk(
    data: Any,
    out: PathLike | None = None,
    *,
    sediment: TableSource | None = None,
    crust1: PathLike | None = None,
    per_station: TableSource | None = None,
    reject: TableSource | None = None,
    backend: str = "auto",
    threads: int | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Each station's crustal thickness and Vp/Vs, with uncertainties and a `status`.

    `data` is the result or stores of `rf`, Streams or SAC files of receiver functions, or folders
    or patterns of them. `sediment` is a table of layers to correct for; `crust1` is CRUST1.0's
    folder, to take them from. `per_station` is a table of stations' own Vp, ranges and other
    settings, and `reject` one of traces to leave out.
    Beside the table `out` goes NAME-surfaces.h5, from which `plot` draws the stacks.
    """
    chosen = HkSettings.parse(settings)
    source = ReceiverSource(data, chosen.slowness_header, chosen.gauss)
    if out is not None:
        inputs = [sediment, crust1, per_station, reject, *source.used_files]
        check_output(surfaces_path(check_output(out, inputs, "hk")), inputs, "hk_surfaces")
    sediment_at = sediment_source(sediment, crust1, source.stations)
    settings_at = read_station_settings(per_station, chosen, source.stations)
    source.stations = chosen.selected(source.stations)
    rejects, device = read_rejected_traces(reject), choose_backend(backend, threads)
    rows, portraits = [], dict[str, Portrait]()

    def measure(traces: ReceiverFunctions) -> _Measured:
        cover = sediment_at(traces.station, traces.lat, traces.lon)
        return measure_station(traces, cover, settings_at(traces.station), device, rejects)

    with together(), ExitStack() as outputs:
        add: Callable[[str, Portrait], None] = portraits.__setitem__
        if out is not None:
            add = outputs.enter_context(new_surfaces(surfaces_path(out), chosen.keywords()))
        for row, portrait in _measured(source, measure, device):
            rows.append(row)
            if portrait:
                add(row["station"], portrait)
        table = pd.DataFrame(rows).reindex(columns=COLUMNS)
        if table["h_km"].isna().all():
            raise InputError(f"No station can be stacked: {_reasons(table)}.")
        if trend := elevation_trend(accepted(table)):
            residual_km = table["h_km"] - trend.h_km(table["elevation_m"])
            table["h_residual_km"] = residual_km.where(table["status"] == "ok").round(3)
            log.info("Moho depth against elevation E in km: %s.", trend)
        if out is not None:
            write_table(table, out)
    if rejects:
        rejects.warn_of_unused()
    _report(table)
    if out is not None:
        log.info("Wrote %s and %s.", out, surfaces_path(out))
    return remember(table, portraits=portraits)


def _measured(
    source: ReceiverSource, measure: Callable[[ReceiverFunctions], _Measured], backend: Backend
) -> Iterator[_Measured]:
    """A few stations for each thread are in memory at a time."""
    stations = iter(source)
    with progress_bar("H-κ", len(source.stations)) as advance:
        while batch := list(islice(stations, 4 * backend.threads)):
            yield from backend.map(measure, batch)
            advance(len(batch))


def _reasons(table: pd.DataFrame) -> str:
    return "; ".join(
        f"{count} with {reason}" + (f" ({remedy})" if remedy else "")
        for reason, count in Counter(table["status"]).most_common()
        for remedy in [_REMEDIES.get(reason.partition(":")[0])]
    )


def _report(table: pd.DataFrame) -> None:
    kept = accepted(table)
    for row in kept.itertuples() if len(kept) <= _LISTED_STATIONS else ():
        log.info(
            "%s: H %.1f ± %.1f km, κ %.3f ± %.3f at Vp %g km/s, by the %s of %d traces.",
            *(row.station, row.h_km, row.h_sigma, row.kappa, row.kappa_sigma),
            *(row.vp_km_s, row.method, row.count),
        )
    for note, names in kept.groupby("note")["station"]:
        remedy = _REMEDIES[str(note).partition(":")[0]]
        log.warning(
            "At %d station(s), such as %s, %s: %s.", len(names), names.iloc[0], note, remedy
        )
    report_counts("stations", Counter(table["status"]))
    if kept.empty:
        log.warning(
            "No station's result can be trusted: %s. `plot` draws each station's stack, "
            "and --per-station gives it settings of its own.",
            _reasons(table),
        )
