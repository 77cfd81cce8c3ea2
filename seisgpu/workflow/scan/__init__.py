"""`scan`: what an archive holds, what it lacks, and what correlating it would need."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from seisgpu.compute.memory import describe_size
from seisgpu.data.results import remember
from seisgpu.errors import InputError
from seisgpu.io.archive import (
    NO_AXES,
    NO_COORDINATES,
    NO_RESPONSE,
    REMEDIES,
    Archive,
    survey_archive,
)
from seisgpu.io.archive.notices import some_of
from seisgpu.io.safe.atomic import PathLike, together
from seisgpu.io.safe.outputs import check_output, takes_overwrite
from seisgpu.io.tables import write_table
from seisgpu.noise.settings import CorrelateSettings
from seisgpu.progress import log, report_counts
from seisgpu.workflow.correlate.needs import Needs, estimate_needs
from seisgpu.workflow.plot import IMAGE_SUFFIXES, plot
from seisgpu.workflow.plot.archive import days_path
from seisgpu.workflow.scan.inventory import day_table, station_table

_MOST_ROWS_SHOWN = 400


@dataclass(frozen=True, eq=False)
class Scan:
    """What `scan` found. Printing it gives the command's summary."""

    stations: pd.DataFrame = field(repr=False)
    days: pd.DataFrame = field(repr=False)
    skipped_files: dict[str, str] = field(repr=False)  # the fault, by path
    needs: Needs | None
    obstacle: str  # why `correlate` would refuse the archive, where `needs` is None

    def __repr__(self) -> str:
        return f"<Scan: {self._totals()}>"

    def __str__(self) -> str:
        paragraphs = _listing(self.stations), _lacking(self.stations), self._totals()
        return "\n\n".join(filter(None, paragraphs))

    def _totals(self) -> str:
        stations, needs = self.stations, self.needs
        held = (
            f"Stations: {len(stations)}. Station-days: {len(self.days)}, from "
            f"{stations['first_day'].min()} to {stations['last_day'].max()}. "
            f"Files skipped or damaged: {len(self.skipped_files)}."
        )
        if needs is None:
            return f"{held}\ncorrelate cannot run on this yet. {self.obstacle}"
        return (
            f"{held}\nCorrelating {needs.pairs} pair{'s' * (needs.pairs > 1)} would need about "
            f"{describe_size(needs.memory_bytes)} of memory, {describe_size(needs.store_bytes)} "
            f"of disk for the store, and {describe_size(needs.work_bytes)} more while it runs."
        )


@takes_overwrite
def scan(
    data: Any,
    out: PathLike | None = None,
    *,
    stations: Any = None,
    threads: int | None = None,
    **settings: Any,
) -> Scan:
    """List an archive from its headers alone. The arguments and settings are `correlate`'s.

    `out` is a folder for the tables and figures, or the name of the table or of the main figure.
    """
    given = CorrelateSettings.parse(settings)
    table_path = None if out is None else check_output(_table_path(Path(out)), [given.pairs])
    archive = survey_archive(data, stations, given, response=given.response, threads=threads)
    found = Scan(
        station_table(archive),
        day_table(archive),
        archive.skipped_files,
        *_needs(archive, given, threads),
    )
    remember(found.stations, days=found.days)
    if out is not None and table_path is not None:
        check_output(table_path, archive.used_files, "archive")
        check_output(days_path(table_path), archive.used_files, "archive_days")
        write_tables(found, table_path)
        log.info("Wrote %s and %s.", table_path, days_path(table_path))
        plot(table_path, out if Path(out).suffix.lower() in IMAGE_SUFFIXES else None)
    report_counts("stations", Counter(found.stations["status"]))
    return found


def write_tables(found: Scan, path: Path) -> None:
    with together():
        write_table(found.days, days_path(path))
        write_table(found.stations, path)


def _table_path(out: Path) -> Path:
    if out.suffix.lower() in IMAGE_SUFFIXES:
        return out.with_name(f"{out.stem}-stations.csv")
    return out if out.suffix.lower() == ".csv" else out / "archive.csv"


def _needs(
    archive: Archive, given: CorrelateSettings, threads: int | None
) -> tuple[Needs | None, str]:
    try:
        return estimate_needs(archive, given, threads), ""
    except InputError as obstacle:
        return None, str(obstacle)


def _listing(stations: pd.DataFrame) -> str:
    shown = stations.drop(columns=["elevation_m", "components", "notes"])[:_MOST_ROWS_SHOWN]
    digits = {"lat": "{:.4f}".format, "lon": "{:.4f}".format, "recorded_days": "{:.3f}".format}
    text = shown.to_string(index=False, na_rep="-", formatters=digits)
    hidden = len(stations) - len(shown)
    return f"{text}\n... and {hidden} more stations, which --out writes." if hidden else str(text)


def _lacking(stations: pd.DataFrame) -> str:
    """Every lack of a station, where its status gives only the first."""
    is_left_out = stations["status"] != "ok"
    lacks = {why: stations["status"] == why for why in REMEDIES}
    lacks[NO_COORDINATES] = stations["lat"].isna()
    lacks[NO_RESPONSE] = stations["response"] == "none"
    lacks[NO_AXES] = stations["components"] == ""
    lines = [
        f"{why.capitalize()}: {some_of(stations['station'][lacking], 20)}"
        + (f"; {remedy}." if is_left_out[lacking].any() else ".")
        for (why, remedy), lacking in zip(REMEDIES.items(), lacks.values(), strict=True)
        if lacking.any()
    ]
    if (is_level := ~is_left_out & ~stations["components"].str.contains("Z")).any():
        lines.append(f"No vertical channel: {some_of(stations['station'][is_level], 20)}.")
    return "\n".join(lines)
