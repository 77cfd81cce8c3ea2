"""A study's report: one page that opens offline, and its figures as PNG and PDF."""

import platform
from contextlib import suppress
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from seisgpu.commands.stage import FLAGGED, RECOVERY, SECTIONS, Figures, Findings, Finished
from seisgpu.compute.threads import available_cores
from seisgpu.io.safe.atomic import check_output
from seisgpu.io.study.record import StageRecord, StudyRecord
from seisgpu.io.study.report_page import Page, Section, write_page
from seisgpu.plots.settings import PlotSettings
from seisgpu.progress import log
from seisgpu.study.report.drawing import Subject, explained
from seisgpu.study.report.gallery import draw_all
from seisgpu.study.stages import STAGES
from seisgpu.version import __version__

FIGURES_FOLDER = "figures"
_LIBRARIES = "numpy scipy pandas xarray obspy pymseed pyfftw h5py pyproj matplotlib dask"
_GPU_LIBRARIES = "cupy cupy-cuda12x cupy-cuda13x"
_MOST_NAMED = 8


def write_report(
    record: StudyRecord,
    results: Path,
    out: Path,
    settings: PlotSettings,
    truth: Path | None = None,
    threads: int | None = None,
) -> None:
    """Report on the stages in `record`, whose files are in `results`. `truth` is a known model."""
    check_output(out)
    # Files of stages that are not done may be left from another run.
    done = {x.name: x for x in record.stages if x.status == "done" and x.outputs}
    files = {name: [results / file for file in x.outputs] for name, x in done.items()}
    parts, missing = _parts(done, files, truth)
    titles = dict.fromkeys([*SECTIONS, *(part.section for _, part in parts)])
    sections = {title: Section(title) for title in titles}
    for stage, part in parts:
        try:
            if isinstance(part, Findings) and (table := part.make(files[stage][0])).rows:
                sections[part.section].tables.append(table)
        except Exception as error:  # noqa: BLE001
            missing.append(f"A table of {files[stage][0].name} is missing: {explained(error)}")

    shown = [Subject(stage, part) for stage, part in parts if isinstance(part, Figures)]
    folder = results / FIGURES_FOLDER
    drawn = draw_all(shown, files, settings, folder, threads or available_cores())
    for subject in shown:
        sections[subject.figures.section].figures += drawn[subject.name].figures
        missing += drawn[subject.name].warnings
    review = None
    try:
        review = _review(done, files, [out.parent, results.parent])
    except Exception as error:  # noqa: BLE001
        missing.append(f"The pager of paths is missing: {explained(error)}")
    missing = list(dict.fromkeys(missing))
    for warning in missing:
        log.warning("%s", warning)

    warnings = {FLAGGED: _flagged(sections[FLAGGED]), **_stage_warnings(record), "report": missing}
    filled = [section for section in sections.values() if section.figures or section.tables]
    page = Page(
        record=record,
        written=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        warnings={origin: messages for origin, messages in warnings.items() if messages},
        lead=[section for section in filled if section.title == RECOVERY],
        sections=[section for section in filled if section.title != RECOVERY],
        versions=_versions(),
        review=review,
    )
    write_page(page, folder, out)
    count = sum(len(section.figures) for section in filled)
    log.info("Wrote %s. Its %d figures are also in %s, as PNG and PDF.", out, count, folder)


def _parts(
    done: dict[str, StageRecord], files: dict[str, list[Path]], truth: Path | None
) -> tuple[list[tuple[str, Figures | Findings]], list[str]]:
    """What each stage shows, in the order of the page; and a warning for each that cannot say."""
    parts: list[tuple[str, Figures | Findings]] = []
    missing = []
    for name in (name for name in STAGES if name in done):
        finished = Finished(files[name][0], done[name].counts, frozenset(done), truth)
        try:
            parts.extend((name, part) for part in STAGES[name].report(finished))
        except Exception as error:  # noqa: BLE001
            missing.append(f"Figures of {finished.path.name} are missing: {explained(error)}")
    return sorted(parts, key=lambda part: not part[1].is_first), missing


def _review(
    done: dict[str, StageRecord], files: dict[str, list[Path]], folders: list[Path]
) -> dict[str, Any] | None:
    """The record names the list of rejects from the study's folder, which is one of `folders`."""
    from seisgpu.study.report.review import review_data

    names = [name for name in done if name in STAGES and STAGES[name].product.endswith("paths")]
    if not names:
        return None
    rejects = None
    if listed := done[names[0]].inputs.get("reject"):
        places = [folder / listed.paths[0] for folder in folders]
        rejects = next(filter(Path.is_file, places), places[0])
    return review_data([files[name][0] for name in names], rejects)


def _flagged(section: Section) -> list[str]:
    told = []
    for table in section.tables:
        named = ", ".join(f"{row[0]} ({row[1]})" for row in table.rows[:_MOST_NAMED])
        told.append(f"{table.caption}. {named}{', and more' * (len(table.rows) > _MOST_NAMED)}.")
    return told


def _stage_warnings(record: StudyRecord) -> dict[str, list[str]]:
    """Each warning once, under the names of all the stages that gave it."""
    givers: dict[str, list[str]] = {}
    for stage in record.stages:
        for warning in dict.fromkeys(stage.warnings):
            givers.setdefault(warning, []).append(stage.name)
    grouped: dict[str, list[str]] = {}
    for warning, names in givers.items():
        grouped.setdefault(", ".join(names), []).append(warning)
    return grouped


def _versions() -> dict[str, str]:
    versions = {"seisgpu": __version__, "Python": platform.python_version()}
    for name in f"{_LIBRARIES} {_GPU_LIBRARIES}".split():
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions | {platform.system(): f"on {platform.machine()}"}
