"""How work reports on itself without printing: notes and warnings are logged, bars are a hook."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager

log = logging.getLogger("seisgpu")

Advance = Callable[[float], None]
BarFactory = Callable[[str, float], AbstractContextManager[Advance]]


@contextmanager
def _no_bar(label: str, total: float) -> Iterator[Advance]:
    yield lambda amount: None


_bar_factory: BarFactory = _no_bar


def show_bars_with(factory: BarFactory) -> None:
    global _bar_factory
    _bar_factory = factory


def progress_bar(label: str, total: float) -> AbstractContextManager[Advance]:
    """A context that yields `advance(amount)`, which any thread may call."""
    return _bar_factory(label, total)


def report_counts(what: str, counts: Mapping[str, int]) -> None:
    """Log a stage's closing account from its counts by status; `ok` means kept."""
    account = {"counts": (what, counts)}  # for a study's record
    log.info("Kept %d of %d %s.", counts.get("ok", 0), sum(counts.values()), what, extra=account)
    for reason, count in sorted(counts.items(), key=lambda item: -item[1]):
        if reason != "ok" and count:
            log.info("  dropped %d: %s", count, reason)
