"""Inputs that may be files or objects."""

import logging
import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import PathLike
from seisgpu.progress import log

_NEVER_LISTS = ("Stream", "Inventory", "Catalog", "DataFrame", "Dataset", "Mapping", "bytes")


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
    is_list = (
        is_many and isinstance(given, Iterable) and not is_a(given, "str", "dict", *type_names)
    )
    is_list = is_list and not is_a(given, *_NEVER_LISTS) and getattr(given, "ndim", 1) == 1
    for source in given if is_list else [given]:
        if is_path(source):
            found.paths.append(source)
        elif is_a(source, *type_names):
            found.objects.append(source)
        elif is_list and isinstance(source, list | tuple):
            inner = sort_sources(source, argument, *type_names)
            found.paths.extend(inner.paths)
            found.objects.extend(inner.objects)
        elif source is not None:
            held = f" that holds {_named(type(source).__name__)}" * is_list
            accepted = ["a path", *(_named(x) for x in type_names if x != "Trace")]
            choices = " or ".join(filter(None, (", ".join(accepted[:-1]), accepted[-1])))
            raise InputError(
                f"`{argument}` cannot be {_named(type(given).__name__)}{held}. "
                f"Give {choices}{', or a list of them' * is_many}."
            )
    return found


@contextmanager
def as_sac_files(streams: list[Any]) -> Iterator[list[PathLike]]:
    """Traces that are results, not records, as a temporary folder; as none if there are none.

    The readers of SAC know each program's conventions, and so serve Streams too.
    """
    from seisgpu.io.archive.streams import traces_in

    if not streams:
        yield []
        return
    with tempfile.TemporaryDirectory(prefix="stream-") as folder:
        for at, trace in enumerate(traces_in(streams)):
            name = re.sub(r"[^\w.-]", "_", trace.id)[:100]
            trace.write(os.path.join(folder, f"trace-{at}-{name}"), format="SAC")

        def without_folder(entry: logging.LogRecord) -> bool:
            entry.msg, entry.args = entry.getMessage().replace(folder + os.sep, ""), None
            return True

        log.addFilter(without_folder)
        try:
            yield [folder]
        except InputError as error:
            raise InputError(str(error).replace(folder + os.sep, "")) from None
        finally:
            log.removeFilter(without_folder)


def _named(type_name: str) -> str:
    return f"{'an' if type_name[0] in 'AEIOUaeiou' or type_name == 'ndarray' else 'a'} {type_name}"
