"""What an output may replace: never an input or a read-only file, and unasked only its own kind."""

import functools
import glob
import inspect
import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar, cast

from seisgpu.errors import InputError

PathLike = str | os.PathLike[str]
Function = TypeVar("Function", bound=Callable[..., Any])

_MAY_OVERWRITE = ContextVar("may_overwrite", default=False)


@contextmanager
def overwriting() -> Iterator[None]:
    """Inside, an output may replace a file of another kind."""
    token = _MAY_OVERWRITE.set(True)
    try:
        yield
    finally:
        _MAY_OVERWRITE.reset(token)


def may_overwrite() -> bool:
    return _MAY_OVERWRITE.get()


def takes_overwrite(function: Function) -> Function:
    """Give a function the keyword `overwrite`, which reaches every output that it writes."""

    @functools.wraps(function)
    def call(*arguments: Any, overwrite: bool = False, **keywords: Any) -> Any:
        if overwrite not in (True, False, None):
            raise InputError(f"overwrite cannot be {overwrite!r}: give True or False.")
        if not overwrite:  # a sampler calls `forward` too often to enter a context for nothing
            return function(*arguments, **keywords)
        with overwriting():
            return function(*arguments, **keywords)

    signature = inspect.signature(function)
    kept = [one for one in signature.parameters.values() if one.name != "overwrite"]
    added = inspect.Parameter(
        "overwrite", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=bool
    )
    parameters = sorted([*kept, added], key=lambda one: one.kind)
    call.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return cast(Function, call)


def check_output(path: PathLike, inputs: Iterable[object] = (), kind: str | None = None) -> Path:
    """Refuse, before any work, an output that cannot be written or would cost the user a file.

    `inputs` are files, folders, patterns or lists of them; other objects are passed over. `kind`
    is what will be written, as `kind_of` names it.
    """
    path = Path(path)
    if path.is_dir():
        raise InputError(f"The output {path} is a folder. Give --out a file name.")
    if path.exists() and not path.is_file():
        raise InputError(f"The output {path} is not a regular file. Give --out another name.")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write {path}: {folder} is not a writable folder. Change --out.")
    if not path.exists():
        return path
    sources = list(_named(inputs))
    if any(os.path.exists(source) and path.samefile(source) for source in sources):
        raise InputError(f"The output {path} is also an input. Give --out another name.")
    # The system lets root write anything, and anyone rename over a file.
    if not path.stat().st_mode & 0o222 or not os.access(path, os.W_OK):
        raise InputError(f"The output {path} is read-only. Give --out another name, or allow it.")
    if kind is not None:
        _check_kind(path, kind, sources)
    return path


def check_outputs(
    outputs: Mapping[str, PathLike | None], inputs: Iterable[object] = ()
) -> list[Path]:
    """`check_output` for each kind's file that is asked for. No two may be one file."""
    inputs, kinds = list(inputs), dict[Path, str]()
    for kind, path in outputs.items():
        if path is not None:
            first = kinds.setdefault(check_output(path, inputs, kind).resolve(), kind)
            if first != kind:
                both = f"{first} and the {kind}".replace("_", " ")
                raise InputError(
                    f"The {both} would go to the same file, {path}. Give each its own."
                )
    return list(kinds)


def _check_kind(path: Path, kind: str, sources: list[str]) -> None:
    from seisgpu.io.safe.kinds import DAMAGED, EMPTY, describe, is_table, kind_of

    found = kind_of(path)
    if found in (kind, EMPTY) or (found == DAMAGED and not is_table(kind)):
        return
    # An earlier result may lie among the inputs. Anything else there may be read.
    if any(_lies_in(path, source) for source in sources):
        raise InputError(
            f"The output {path} is also an input, or lies among them. Give --out another name."
        )
    if not may_overwrite():
        raise InputError(
            f"The output {path} exists and is {describe(found)}, not {describe(kind)}. "
            "Give --out another name, or --overwrite to replace it."
        )


def _named(inputs: Iterable[object]) -> Iterator[str]:
    for source in inputs:
        if isinstance(source, str | os.PathLike):
            yield os.path.expanduser(source)
        elif isinstance(source, list | tuple | set | frozenset):
            yield from _named(source)


def _lies_in(path: Path, source: str) -> bool:
    matches = [source] if os.path.exists(source) else glob.iglob(source, recursive=True)
    places = {path.resolve(), path.absolute().parent.resolve() / path.name}
    return any(place.is_relative_to(Path(match).resolve()) for match in matches for place in places)


def name_to_keep(path: Path) -> Path:
    """A free name beside `path` for what it holds now: NAME.kept-1.EXT, NAME.kept-2.EXT..."""
    names = (path.with_stem(f"{path.stem}.kept-{number}") for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))
