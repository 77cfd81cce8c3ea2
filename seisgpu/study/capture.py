"""Keeping what a stage logs, and what it costs, in its record."""

import logging
import os
import resource
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

from seisgpu.io.study.record import StageRecord
from seisgpu.progress import log
from seisgpu.settings import Settings
from seisgpu.study.wording import as_settings

_MOST_LINES = 500


def _cpu_seconds() -> float:
    """Of this process and its finished workers."""
    return sum(os.times()[:4])


@contextmanager
def captured(record: StageRecord, kind: type[Settings]) -> Iterator[None]:
    """Notes are kept whatever the logger's level, and shown only as that level allows."""
    own_level, shown_level = log.level, log.getEffectiveLevel()

    def keep(entry: logging.LogRecord) -> bool:
        # File names that are not UTF-8 could not be written to the record.
        text = entry.getMessage().encode(errors="backslashreplace").decode()
        entry.msg, entry.args = as_settings(text, kind), None
        lines = record.warnings if entry.levelno >= logging.WARNING else record.notes
        if len(lines) < _MOST_LINES:
            lines.append(entry.msg)
        if hasattr(entry, "counts"):
            what, counts = entry.counts
            total = Counter(record.counts.get(what)) + Counter(counts)
            record.counts[what] = {str(status): int(count) for status, count in total.items()}
        # `run` has named the back end once for all.
        return entry.levelno >= shown_level and not entry.msg.startswith("Back end:")

    log.setLevel(min(shown_level, logging.INFO))
    log.filters.insert(0, keep)  # before any that rewords flags in its own way
    started_s, started_cpu_s = time.perf_counter(), _cpu_seconds()
    try:
        yield
    finally:
        log.removeFilter(keep)
        log.setLevel(own_level)
        record.seconds = round(time.perf_counter() - started_s, 2)
        record.cpu_seconds = round(_cpu_seconds() - started_cpu_s, 2)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        record.peak_bytes = peak * (1 if sys.platform == "darwin" else 1024)
        record.finished = datetime.now(UTC).isoformat(timespec="seconds")
