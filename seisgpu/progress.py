"""How work reports on itself without printing: notes and warnings are logged, bars are a hook."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Self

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


def some_of(names: Iterable[str], limit: int = 8) -> str:
    """The first few names, for a message."""
    listed = list(dict.fromkeys(names))
    more = f" and {len(listed) - limit} more" if len(listed) > limit else ""
    return ", ".join(listed[:limit]) + more


class Counts(Counter[str]):
    """How many items have each status: `ok` if kept, or else the reason for dropping them."""

    @classmethod
    def of(cls, statuses: Iterable[object]) -> Self:
        return cls({str(status): count for status, count in Counter(statuses).items()})

    @property
    def kept(self) -> int:
        return self["ok"]

    @property
    def dropped(self) -> dict[str, int]:
        """By reason, the commonest first."""
        return {reason: count for reason, count in self.most_common() if count and reason != "ok"}

    def explain(self, remedies: Mapping[str, str] | None = None) -> str:
        """For the message of a stage left with nothing: each reason, its count and its remedy."""
        hints = {reason: f" ({remedy})" for reason, remedy in (remedies or {}).items()}
        return "; ".join(f"{n} {why}{hints.get(why, '')}" for why, n in self.dropped.items())

    def __str__(self) -> str:
        return f"{self.kept} of {self.total()} kept" + f" ({self.explain()})" * bool(self.dropped)


_collected: ContextVar[dict[str, Counts] | None] = ContextVar("collected", default=None)


@contextmanager
def collected_counts() -> Iterator[dict[str, Counts]]:
    """What this thread reports with `report_counts` inside the block."""
    collected: dict[str, Counts] = {}
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def report_counts(what: str, counts: Mapping[str, int]) -> None:
    """Log what a stage kept and dropped. Its result and a study's record get the counts too."""
    counts = Counts({str(status): int(count) for status, count in counts.items()})
    if (collected := _collected.get()) is not None:
        collected[what] = collected.get(what, Counts())
        collected[what].update(counts)
    log.info(
        "Kept %d of %d %s.", counts.kept, counts.total(), what, extra={"counts": (what, counts)}
    )
    for reason, count in counts.dropped.items():
        log.info("  dropped %d: %s", count, reason)
