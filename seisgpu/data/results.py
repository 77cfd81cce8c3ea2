"""What a table or a dataset remembers of its making, while it stays a plain DataFrame or Dataset.

Its companions are what its figures need beyond it, such as the stacks that picks were made on.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from seisgpu.progress import Counts

_KEY = "seisgpu"


class Origin(dict[str, Any]):
    """Plain facts: `kind`, `file` and `counts`. Only they are saved, pickled or compared."""

    companions: Mapping[str, Any] = {}

    def __deepcopy__(self, memo: object) -> Self:
        return self  # pandas copies a table's attributes at every operation

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def _holder(result: Any) -> dict[Any, Any]:
    """A dataset's attributes go into its file, and its encoding does not."""
    for name in ("encoding", "attrs"):
        if isinstance(held := getattr(result, name, None), dict):
            return held
    return getattr(result, "__dict__", {})


def _origin(result: Any) -> Mapping[str, Any]:
    return _holder(result).get(_KEY, {})


def remember(
    result: Any,
    *,
    kind: str | None = None,
    file: object = None,
    counts: Mapping[str, Mapping[str, int]] | None = None,
    **companions: Any,
) -> Any:
    """Add to what `result` remembers, and return it."""
    before = _origin(result)
    facts = {"kind": kind, "file": file and str(file), "counts": counts}
    origin = Origin({**before, **{name: fact for name, fact in facts.items() if fact}})
    origin.companions = {**getattr(before, "companions", {}), **companions}
    _holder(result)[_KEY] = origin
    return result


def restart(result: Any, file: str | None) -> None:
    """Forget the facts that a new result may have inherited from its input."""
    holder, origin = _holder(result), Origin({"file": file} if file else {})
    origin.companions = getattr(holder.pop(_KEY, None), "companions", {})
    if origin or origin.companions:
        holder[_KEY] = origin


def companion(result: Any, name: str) -> Any:
    """None if the result does not have it."""
    return getattr(_origin(result), "companions", {}).get(name)


def remembered_kind(result: Any) -> str:
    return str(_origin(result).get("kind", ""))


def remembered_counts(result: Any) -> dict[str, Counts]:
    return {what: Counts(counts) for what, counts in _origin(result).get("counts", {}).items()}


def file_of(result: Any) -> Path | None:
    """The file that a result was read from."""
    return Path(file) if (file := _origin(result).get("file")) else None


def name_of(result: Any) -> str:
    """What to call a result in a message."""
    return str(file_of(result) or "The result")
