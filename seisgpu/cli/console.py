"""Notes, warnings and progress bars, all on standard error."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from seisgpu import progress

_LOG_EVERY_S = 15.0


class _PlainLines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr, flush=True)


@contextmanager
def _terminal_bar(label: str, total: float) -> Iterator[progress.Advance]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True)) as bars:
        task = bars.add_task(escape(label), total=total)
        yield lambda amount: bars.advance(task, amount)


@contextmanager
def _logged_bar(label: str, total: float) -> Iterator[progress.Advance]:
    """A line now and then, for a log file, where a redrawn bar would be noise."""
    done, shown_at = 0.0, time.monotonic()

    def advance(amount: float) -> None:
        nonlocal done, shown_at
        done += amount
        if time.monotonic() - shown_at > _LOG_EVERY_S:
            shown_at = time.monotonic()
            progress.log.info("%s: %.0f%%", label, 100 * done / max(total, done, 1))

    yield advance


def report_to_standard_error() -> None:
    progress.log.setLevel(logging.INFO)
    if not any(isinstance(handler, _PlainLines) for handler in progress.log.handlers):
        progress.log.addHandler(_PlainLines())
    progress.show_bars_with(_terminal_bar if sys.stderr.isatty() else _logged_bar)
