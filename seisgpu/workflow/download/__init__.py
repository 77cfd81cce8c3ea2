"""`download`: records, their metadata and a catalogue from FDSN services, as an archive."""

import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from seisgpu.data.records import DAY_S
from seisgpu.errors import InputError
from seisgpu.io.fdsn import Service, ServiceError, read_login
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.safe.outputs import check_output, takes_overwrite
from seisgpu.io.safe.work_folder import work_folder
from seisgpu.io.tables import read_table, write_table
from seisgpu.progress import Counts, log, progress_bar, report_counts
from seisgpu.workflow.download import plan
from seisgpu.workflow.download.fetch import NO_DATA, Fetcher, fetch_catalogue, file_bytes
from seisgpu.workflow.download.settings import DownloadSettings

TABLE_NAME = "download.csv"
NOT_ASKED, NOT_YET = "not asked for", "no data yet"
_LATENCY_S = 3600.0  # a window must have ended this long ago
_SETTLED_S = 7 * DAY_S  # before this, a data centre may still receive it
_NAMED_STATIONS = 10


@takes_overwrite
def download(out: PathLike, *, dry_run: bool = False, **settings: Any) -> pd.DataFrame:
    """Fetch days or earthquakes' windows into the folder `out`. Return a row for each file.

    What is there is not fetched again, so the same call resumes. A dry run only states the size.
    """
    chosen, folder = DownloadSettings.parse(settings), Path(out)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"The output {folder} is a file. Give --out a folder.")
    table_path = check_output(folder / TABLE_NAME, kind="download")
    patience = chosen.retries, chosen.timeout_s
    service = Service(chosen.provider, read_login(chosen.credentials), *patience)
    catalogue = Service(chosen.catalogue_provider, None, *patience) if chosen.events else None
    requests = _plan(service, catalogue, None if dry_run else folder, chosen)
    earlier = read_table(table_path, ["file", "status"]) if table_path.exists() else None
    statuses: dict[str, str] = {}
    if earlier is not None and not chosen.ask_again:
        statuses = dict.fromkeys(earlier["file"][earlier["status"] == NO_DATA], NO_DATA)
    lacking: dict[str, list[plan.Request]] = {}
    for request in requests:
        if request.file not in statuses and not file_bytes(folder, request.file):
            lacking.setdefault(request.channel.name, []).append(request)
    samples = _state_size(requests, lacking, folder, chosen, dry_run)
    if dry_run:
        return _table(requests, statuses, folder)
    folder.mkdir(parents=True, exist_ok=True)
    with work_folder(table_path), progress_bar("Downloading", samples) as advance:
        fetcher = Fetcher(service, folder, advance)
        try:
            fetcher.fetch(list(lacking.values()), chosen.connections)
        finally:
            table = _table(requests, statuses | fetcher.statuses, folder)
            others = [] if earlier is None else [earlier[~earlier["file"].isin(table["file"])]]
            write_table(pd.concat([*others, table]).sort_values("file"), table_path)
    _report(table, folder, service)
    return table


@contextmanager
def _asking(service: Service, what: str) -> Iterator[None]:
    try:
        yield
    except ServiceError as error:
        raise InputError(
            f"{service.provider} gave no {what}: {error}. Check --provider and the connection, "
            "or try again later."
        ) from None


def _plan(
    service: Service, catalogue: Service | None, folder: Path | None, settings: DownloadSettings
) -> list[plan.Request]:
    latest_s = time.time() - _LATENCY_S
    if settings.span_s[0] >= latest_s:
        raise InputError(f"--start {settings.start} is not yet past. Give an earlier one.")
    with _asking(service, "list of stations"):
        stations = plan.list_channels(service, settings)
    if not stations:
        raise InputError(
            f"{service.provider} lists no such channel from {settings.start} to {settings.end}. "
            "Check --region (west,east,south,north), --networks, --channels and --provider."
        )
    events = None
    if catalogue is not None:
        with _asking(catalogue, "catalogue (--event-provider)"):
            events = fetch_catalogue(catalogue, folder, settings)
        log.info("%d earthquakes of magnitude %g or more.", len(events), settings.min_magnitude)
    days = plan.day_windows((settings.span_s[0], min(settings.span_s[1], latest_s + DAY_S)))
    if settings.wants_days and settings.span_s[1] > latest_s:
        log.info("Days that have not ended are left for a later run.")
    shares = []
    for channels in stations.values():
        windows = {plan.RECORDS: days} if settings.wants_days else {}
        if events is not None and len(events):
            windows[plan.EARTHQUAKES] = plan.event_windows(events, channels[0], settings)
        for kind, spans in windows.items():
            sensors = plan.sensors_in(channels, spans[spans[:, 1] <= latest_s], settings)
            shares += [(kind, *sensor) for sensor in sensors]
    if (count := sum(len(spans) for _, _, spans in shares)) > plan.MAX_REQUESTS:
        raise InputError(
            f"That is {count:,} files, and one run fetches up to {plan.MAX_REQUESTS:,}. "
            "Give fewer days or stations at a time."
        )
    if not count:
        remedy = "Change --start, --end, --min-magnitude or --distance."
        raise InputError(f"No day or earthquake falls in a station's time and range. {remedy}")
    return [
        plan.Request(channel, start_s, end_s, kind)
        for kind, channel, spans in shares
        for start_s, end_s in spans.tolist()
    ]


def _state_size(
    requests: list[plan.Request],
    lacking: dict[str, list[plan.Request]],
    folder: Path,
    settings: DownloadSettings,
    dry_run: bool,
) -> float:
    """Say what is to come, refuse it if it is too much, and return its samples."""
    samples = sum(request.samples for own in lacking.values() for request in own)
    size_gb, count = samples * plan.BYTES_A_SAMPLE / 1e9, sum(map(len, lacking.values()))
    size = _size(size_gb)
    stations = len({request.channel.name for request in requests})
    log.info(
        "%d stations. To fetch: %d of %d files, about %s.", stations, count, len(requests), size
    )
    nearest = next(x for x in (folder, *folder.absolute().parents) if x.exists())
    free_gb = shutil.disk_usage(nearest).free / 1e9
    if not dry_run and size_gb > min(settings.max_size, free_gb):
        limit = f"over --max-size, {settings.max_size:g} GB. Raise that"
        if size_gb > free_gb:
            limit = f"and {free_gb:,.1f} GB is free at {nearest}. Change --out"
        raise InputError(
            f"The download is about {size}, {limit}, or ask for less: --channels LH? is 1 Hz."
        )
    return samples


def _size(gb: float) -> str:
    return f"{gb:,.1f} GB" if gb >= 0.999 else f"{1000 * gb:.3g} MB"


def _table(requests: list[plan.Request], statuses: dict[str, str], folder: Path) -> pd.DataFrame:
    rows, recent_s = [], time.time() - _SETTLED_S
    for request in requests:
        size = file_bytes(folder, file := request.file)
        status = "ok" if size else statuses.get(file, NOT_ASKED)
        status = NOT_YET if status == NO_DATA and request.end_s > recent_s else status
        rows.append((request.channel.name, request.channel.code, *request[1:3], size, file, status))
    table = pd.DataFrame(
        rows, columns=["station", "channel", "start", "end", "bytes", "file", "status"]
    )
    return table.assign(
        **{x: table[x].to_numpy("datetime64[s]").astype(str) for x in ("start", "end")}
    )


def _report(table: pd.DataFrame, folder: Path, service: Service) -> None:
    counts = Counts.of(table["status"])
    failed = table[~table["status"].isin(["ok", NO_DATA, NOT_YET, NOT_ASKED])]
    for station, status in failed.groupby("station")["status"].first()[:_NAMED_STATIONS].items():
        log.warning("%s: %s.", station, status)
    again = "The same command asks again for what is missing."
    if service.stopping.is_set():
        raise InputError(f"{service.provider} stopped answering: {counts}. {again}")
    if not counts.kept:
        raise InputError(f"No record came from {service.provider}: {counts.explain()}.")
    if len(failed):
        log.warning(
            "%d files of %d stations failed. %s", len(failed), failed["station"].nunique(), again
        )
    report_counts("files", counts)
    log.info("%s holds them, in %s.", folder, _size(table["bytes"].sum() / 1e9))


def unfinished(table_path: Path) -> str:
    """Why a study should download again; empty if the archive is whole."""
    table = read_table(table_path, ["file", "status"])
    kept = table["file"][table["status"] == "ok"]
    if not all(file_bytes(table_path.parent, file) for file in kept):
        return "some of its files are missing"
    is_settled = table["status"].str.match(
        f"ok$|{NO_DATA}$|restricted|no metadata: the service has"
    )
    return "" if is_settled.all() else f"{(~is_settled).sum()} files did not come last time"
