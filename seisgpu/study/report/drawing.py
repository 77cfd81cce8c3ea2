"""Drawing one subject of a report. Whatever goes wrong becomes a warning."""

import logging
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from fnmatch import fnmatchcase
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from seisgpu.commands.stage import Figures
from seisgpu.errors import InputError, SeisgpuError
from seisgpu.io.results import read_result
from seisgpu.io.study.report_figures import Drawn, save_figure
from seisgpu.plots.settings import PlotSettings
from seisgpu.progress import log
from seisgpu.study.wording import as_settings

_MOST_SELECTED = 8
_STYLE = {
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "axes.titley": 1.0,  # or else every drawing measures every tick label to place the titles
}


class Subject(NamedTuple):
    stage: str
    figures: Figures

    @property
    def name(self) -> str:
        return f"{self.stage}-{next(iter(self.figures.captions))}"


def draw_subject(subject: Subject, path: Path, settings: PlotSettings, folder: Path) -> Drawn:
    """Save the subject's figures of the file at `path` in `folder`."""
    from matplotlib import style

    drawn = Drawn()
    # Users' own styles could ask for LaTeX, or crop the figures.
    with _warnings_kept(drawn.warnings), style.context(_STYLE, after_reset=True):
        try:
            try:
                _draw(subject, path, settings, folder, drawn)
            except InputError as error:
                if settings == PlotSettings():
                    raise
                # One [report] table serves every kind of file, and may not suit this one.
                drawn.figures.clear()
                _draw(subject, path, PlotSettings(), folder, drawn)
                log.warning("[report] is ignored for %s: %s", path.name, error)
        except Exception as error:  # noqa: BLE001
            log.warning("Figures of %s are missing: %s", path.name, explained(error))
    return drawn


def explained(error: BaseException) -> str:
    return str(error) if isinstance(error, SeisgpuError) else f"{type(error).__name__}: {error}"


def _draw(subject: Subject, path: Path, settings: PlotSettings, folder: Path, drawn: Drawn) -> None:
    from seisgpu.plots.finishing import finished

    module = import_module(f"seisgpu.workflow.plot.{subject.figures.module}")
    patterns, seen = list(subject.figures.captions), Counter[str]()
    most = min(len(settings.select), _MOST_SELECTED) or 1
    figures = module.draw(read_result(path), settings, **subject.figures.options)
    for name, figure in finished(figures, settings):
        pattern = next((pattern for pattern in patterns if fnmatchcase(name, pattern)), "")
        seen[pattern] += 1
        is_named = pattern.endswith("*")
        if not pattern or (is_named and seen[pattern] > most):
            continue
        stem = f"{subject.stage}-{name}"
        try:
            drawn.figures.append(
                save_figure(figure, folder, stem, subject.figures.captions[pattern])
            )
        except Exception as error:  # noqa: BLE001
            log.warning("The figure %s is missing: %s", stem, explained(error))
        # The rest would be made only to be thrown away.
        is_last = pattern == patterns[-1] and (not is_named or seen[pattern] == most)
        if is_last and "only" not in subject.figures.options:
            return


@contextmanager
def _warnings_kept(kept: list[str]) -> Iterator[None]:
    """Our own warnings go into the page. The libraries' are about glyphs and empty panels."""

    def keep(entry: logging.LogRecord) -> bool:
        text = entry.getMessage().encode(errors="backslashreplace").decode()
        kept.append(as_settings(text, PlotSettings))
        return False

    level = log.level
    log.setLevel(logging.WARNING)
    log.filters.insert(0, keep)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        log.removeFilter(keep)
        log.setLevel(level)
