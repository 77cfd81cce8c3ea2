"""All of a report's figures: those still up to date are kept, and the rest drawn side by side."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import as_completed
from pathlib import Path

from seisgpu.compute.processes import process_pool
from seisgpu.io.study.report_figures import FORMATS, Drawn, read_index, write_index
from seisgpu.plots.settings import PlotSettings
from seisgpu.progress import log, progress_bar
from seisgpu.study.report.drawing import Subject, draw_subject, explained
from seisgpu.version import __version__

# Starting a process costs about as much as drawing a subject.
_SUBJECTS_A_PROCESS, _MOST_PROCESSES = 3, 8
_SLOWEST_FIRST = ("model", "paths", "fits", "recovery", "zh", "stations")

_Job = tuple[Subject, Path, PlotSettings, Path]


def draw_all(
    subjects: Sequence[Subject],
    files: Mapping[str, list[Path]],
    settings: PlotSettings,
    folder: Path,
    processes: int,
) -> dict[str, Drawn]:
    """The figures by subject. `files` gives each stage's, the main one first."""
    old = read_index(folder)
    sources = {x.name: _source(x, files[x.stage], settings) for x in subjects}
    index = {x: old[x] for x in sources if x in old and _is_current(old[x], sources[x], folder)}
    wanted = sorted((x for x in subjects if x.name not in index), key=_rank)
    jobs = [(subject, files[subject.stage][0], settings, folder) for subject in wanted]
    # What is about to be redrawn must not pass for current if this run is cut short.
    write_index(index, folder)
    try:
        with progress_bar("Drawing figures", len(jobs)) as advance:
            for name, drawn in _run(jobs, processes):
                index[name] = drawn.model_copy(update={"source": sources[name]})
                advance(1)
    finally:
        write_index(index, folder)
    return index


def _source(subject: Subject, files: list[Path], settings: PlotSettings) -> str:
    """Changes with anything that the subject's figures are made from."""
    others = [value for value in subject.figures.options.values() if isinstance(value, Path)]
    found = [path.stat() for path in (*files, *others) if path.exists()]
    stamps = [(status.st_size, status.st_mtime_ns) for status in found]
    facts = __version__, subject.figures.captions, stamps, settings.keywords()
    options = [value for value in subject.figures.options.values() if value not in others]
    return hashlib.sha256(ascii((facts, options)).encode()).hexdigest()[:32]


def _is_current(drawn: Drawn, source: str, folder: Path) -> bool:
    is_whole = all(x.path(folder, suffix).is_file() for x in drawn.figures for suffix in FORMATS)
    return drawn.source == source and is_whole and not drawn.warnings


def _rank(subject: Subject) -> int:
    return (*_SLOWEST_FIRST, subject.figures.module).index(subject.figures.module)


def _run(jobs: list[_Job], processes: int) -> Iterator[tuple[str, Drawn]]:
    left = {job[0].name: job for job in jobs}
    processes = min(processes, len(jobs) // _SUBJECTS_A_PROCESS, _MOST_PROCESSES)
    try:
        for name, drawn in _in_workers(jobs, processes) if processes > 1 else ():
            del left[name]
            yield name, drawn
    except Exception as error:  # noqa: BLE001
        # Some systems allow no new processes, and a worker may be killed for its memory.
        log.info("Drawing in one process, as the others failed. %s", explained(error))
    for name, job in left.items():
        yield name, draw_subject(*job)


def _in_workers(jobs: list[_Job], processes: int) -> Iterator[tuple[str, Drawn]]:
    pool = process_pool(processes)  # Matplotlib holds the GIL
    try:
        names = {pool.submit(draw_subject, *job): job[0].name for job in jobs}
        yield from ((names[future], future.result()) for future in as_completed(names))
    finally:
        pool.shutdown(kill_workers=True)
