"""Inputs that may be files or objects."""

import os
from collections.abc import Iterator
from typing import Any, NamedTuple

from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import PathLike


class Sources(NamedTuple):
    paths: list[PathLike]  # files, folders or patterns
    objects: list[Any]


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def is_a(source: object, *type_names: str) -> bool:
    """As `isinstance`, by name, so that no library is imported just to ask."""
    return any(kind.__name__ in type_names for kind in type(source).__mro__)


def sort_sources(given: Any, argument: str, *type_names: str, is_many: bool = True) -> Sources:
    """Split one input or a list of them into paths and objects of these types; refuse all else.

    `sort_sources(stacks, "stacks", "Correlations", "Stream")`. None gives neither.
    """
    found = Sources([], [])
    for source in _flattened(given, type_names) if is_many else [given]:
        if is_path(source):
            found.paths.append(source)
        elif is_a(source, *type_names):
            found.objects.append(source)
        elif source is not None:
            accepted = ["a path", *(f"{'an' if x[0] in 'AEIOU' else 'a'} {x}" for x in type_names)]
            choices = " or ".join(filter(None, (", ".join(accepted[:-1]), accepted[-1])))
            raise InputError(
                f"`{argument}` cannot be of type {type(source).__name__}. "
                f"Give {choices}{', or a list of them' * is_many}."
            )
    return found


def _flattened(given: Any, type_names: tuple[str, ...]) -> Iterator[Any]:
    if isinstance(given, list | tuple | set | Iterator) and not is_a(given, *type_names):
        for part in given:
            yield from _flattened(part, type_names)
    else:
        yield given
