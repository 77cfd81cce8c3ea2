"""What users should hear about an archive, gathered so that a large one does not flood the log."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from seisgpu.io.archive.index import NOT_DATA
from seisgpu.progress import log, some_of


def report_by_cause(causes: Iterable[tuple[str, str]]) -> None:
    """Log each cause once, with the stations that it concerns."""
    names = defaultdict(list)
    for name, cause in causes:
        names[cause].append(name)
    for cause, concerned in names.items():
        log.warning("%s: %s.", some_of(concerned), cause)


def report_files(faults: Mapping[str, str]) -> None:
    by_fault = defaultdict(list)
    for path, fault in faults.items():
        by_fault[fault].append(path)
    for fault, paths in by_fault.items():
        report = log.info if fault == NOT_DATA else log.warning
        if len(paths) == 1:
            report("%s %s.", paths[0], fault)
        else:
            report("Each of %d files %s: %s.", len(paths), fault, some_of(paths, 5))
