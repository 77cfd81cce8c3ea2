"""`zh`: Rayleigh-wave Z/H at each station."""

import os
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from seisgpu.data.results import file_of
from seisgpu.errors import InputError
from seisgpu.io.archive.notices import some_of
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.safe.outputs import check_output, takes_overwrite
from seisgpu.io.safe.provenance import stored_kind
from seisgpu.io.sources import is_a, sort_sources
from seisgpu.io.tables import TableSource, read_table, write_table
from seisgpu.measure.zh.comparison import DISAGREES, combine
from seisgpu.measure.zh.earthquake_settings import ComparisonSettings, EarthquakeZhSettings
from seisgpu.measure.zh.settings import NoiseZhSettings
from seisgpu.progress import log, report_counts
from seisgpu.settings import Settings, flag_of, keyword_of
from seisgpu.workflow.host import host_threads

_COLUMNS = ["station", "period_s", "zh"]
_MOST_OPENED = 8
_INPUTS: dict[type[Settings], str] = {
    NoiseZhSettings: "a store of correlations",
    EarthquakeZhSettings: "earthquake records",
    ComparisonSettings: "a table of Z/H",
}


@takes_overwrite
def zh(
    data: Any,
    out: PathLike | None = None,
    *,
    events: Any = None,
    stations: Any = None,
    diagnosis: TableSource | None = None,
    compare: TableSource | None = None,
    backend: str = "auto",
    threads: int | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Z/H for each station and period, from nine-component correlations or earthquake records.

    `events` and `stations` may be left out for SAC files whose headers hold the geometry.
    `diagnosis` is the table from `diagnose`, whose stations are then corrected or dropped.
    `compare` is a table of Z/H from noise: the result then combines it with that of the
    earthquakes, for which `data` may also be a table measured earlier.
    """
    paths, objects = sort_sources(data, "data", "Correlations", "DataFrame", "Stream", "Trace")
    sources = [*paths, *objects]
    kind = _kind_of(sources, has_events=events is not None)
    chosen = _parse(kind, settings)
    if out is not None:
        check_output(
            out, [*sources, *map(file_of, objects), events, stations, diagnosis, compare], "zh"
        )
    if (kind is NoiseZhSettings and compare is not None) or (
        kind is ComparisonSettings and compare is None
    ):
        raise InputError(
            "To compare, give earthquake records or their table of Z/H, and --compare the table "
            "from noise. To measure, give earthquake records or a store from correlate."
        )
    noise = None if compare is None else read_table(compare, _COLUMNS)
    threads = host_threads(backend, threads)
    if isinstance(chosen, NoiseZhSettings):
        from seisgpu.workflow.zh.noise import noise_zh

        table = noise_zh(sources[0], diagnosis, chosen, threads)
    elif isinstance(chosen, EarthquakeZhSettings):
        from seisgpu.workflow.zh.earthquakes import earthquake_zh

        table = earthquake_zh(sources, events, stations, diagnosis, out, chosen, threads)
    else:
        table = read_table(sources[0], _COLUMNS)
    if noise is not None:
        table = combine(noise, table, chosen.max_difference, chosen.combine)
        _report_comparison(table)
    if out is not None:
        write_table(table, out)
        log.info("Wrote %s.", out)
    return table


def _kind_of(sources: list[Any], has_events: bool) -> type[Settings]:
    if any(isinstance(source, pd.DataFrame) for source in sources):
        return ComparisonSettings
    paths = [Path(x) for x in sources if isinstance(x, str | os.PathLike)]
    if len(paths) == 1 and paths[0].suffix.lower() in (".csv", ".tsv", ".txt"):
        return ComparisonSettings
    # Opening each of many thousand records to see would be slow.
    opened = [stored_kind(x) for x in paths[:_MOST_OPENED] if os.path.isfile(x)]
    is_store = any(is_a(x, "Correlations") for x in sources) or any(
        x.suffix == ".h5" for x in paths
    )
    if set(opened) <= {None} and not is_store:
        return EarthquakeZhSettings
    if len(sources) > 1 or has_events:
        raise InputError("Give one store from correlate, or else earthquake records and --events.")
    return NoiseZhSettings


def _parse(kind: type[Settings], settings: dict[str, Any]) -> Any:
    given = {keyword: value for keyword, value in settings.items() if value is not None}
    own = set(map(keyword_of, kind.model_fields))
    for other, what in _INPUTS.items():
        if foreign := (set(map(keyword_of, other.model_fields)) - own) & set(given):
            flag = flag_of(min(foreign))
            raise InputError(f"{flag} is for {what}, and this is {_INPUTS[kind]}. Leave it out.")
    return kind.parse(given)


def _report_comparison(table: pd.DataFrame) -> None:
    by_station = table.groupby("station")
    percent = by_station["difference_percent"].first().dropna()
    if percent.empty:
        log.warning("No station has both kinds of Z/H at one period, so none could be checked.")
    else:
        log.info(
            "Noise and earthquakes differ by a median %.1f%% RMS at %d station(s).",
            *(percent.median(), len(percent)),
        )
    if len(apart := table["station"][table["status"] == DISAGREES].unique()):
        log.warning("They disagree, by more than --max-difference, at %s.", some_of(apart))
    report_counts("combined station-periods", Counter(table["status"]))
