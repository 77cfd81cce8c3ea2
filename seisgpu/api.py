"""The commands as Python calls: with their settings in the signature, and speaking of keywords."""

import functools
import inspect
import logging
import os
import re
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from seisgpu.catalogue import EXPORTS
from seisgpu.commands import Argument, Command, declaration_of, function_of
from seisgpu.data.results import remember, remembered_counts, restart
from seisgpu.errors import InputError, SeisgpuError
from seisgpu.io.sources import is_a, is_path, sort_sources
from seisgpu.progress import Counts, collected_counts, log
from seisgpu.settings import FLAG, Described, describe_settings

_STORES = ("Correlations", "ReceiverFunctionSet")
_SWITCHES = ("overwrite", "dry_run", "append")


def _keyword(flag: re.Match[str]) -> str:
    keyword = flag[2].replace("-", "_")
    return f"`{keyword}{'=False' if flag[1] else '=True' * (keyword in _SWITCHES)}`"


def as_keywords(message: str) -> str:
    """`--min-snr` becomes `min_snr`, and `--no-response` becomes `response=False`."""
    return FLAG.sub(_keyword, message)


def counts(result: Any) -> dict[str, Counts]:
    """What a stage kept and dropped, and why: a `Counts` for each kind of thing that it counted.

    Of a table or a dataset that was read from a file, these are the counts of its `status`.
    """
    if is_path(result):
        from seisgpu.io.results import read_result

        result = read_result(result)
    if found := remembered_counts(result):
        return found
    if is_a(result, "DataFrame", "Dataset"):
        if "status" not in result:
            return {}
        what = "rows" if is_a(result, "DataFrame") else "sites"
        return {what: Counts.of(result["status"].fillna("ok").to_numpy().ravel())}
    if is_a(result, *_STORES):
        return result.counts
    if hasattr(result, "status"):
        return {"values": Counts.of(result.status.ravel())}
    raise InputError(f"A {type(result).__name__} has no counts. Give the result of a stage.")


def public(name: str) -> Callable[..., Any]:
    """The function of a command, as `seisgpu` offers it."""
    return with_settings(function_of(name), declaration_of(name))


def exported(name: str) -> Any:
    """A public name that is no command."""
    found = getattr(import_module(f"seisgpu.{EXPORTS[name]}"), name)
    return with_settings(found, declaration_of("plot")) if name == "figures" else found


def with_settings(function: Callable[..., Any], declared: Command) -> Callable[..., Any]:
    signature = inspect.signature(function)

    def quick_call(*arguments: Any, **keywords: Any) -> Any:
        try:
            return function(*arguments, **keywords)
        except SeisgpuError as error:
            error.args = (as_keywords(str(error)),)
            raise

    def call(*arguments: Any, **keywords: Any) -> Any:
        if declared.is_quick and arguments and hasattr(arguments[0], "dtype"):
            return quick_call(*arguments, **keywords)
        try:
            bound = signature.bind(*arguments, **keywords)
        except TypeError as error:
            raise TypeError(f"{function.__name__}(): {error}") from None
        for name, value in bound.arguments.items():
            if about := declared.argument(name):
                bound.arguments[name] = _checked(value, name, about)
        with _logging_keywords(), collected_counts() as counted:
            result = quick_call(*bound.args, **bound.kwargs)
        return _finished(result, counted, bound.arguments.get("out"))

    described = describe_settings(*declared.settings)
    functools.update_wrapper(call, function)
    call.__module__ = "seisgpu"
    call.__doc__ = _with_settings_listed(inspect.getdoc(function) or "", described)
    call.__signature__ = _with_settings_named(signature, described)  # type: ignore[attr-defined]
    return call


def _checked(value: Any, name: str, about: Argument) -> Any:
    if about.takes is None:
        return value
    if isinstance(value, Iterator):
        value = list(value)
    types = about.takes.split()
    if set(types) & set(_STORES) and is_a(value, "DataFrame"):
        from seisgpu.io.results import store_behind

        value = store_behind(value)
    sort_sources(value, name, *types, is_many=about.is_many)
    return value


def _finished(result: Any, counted: dict[str, Counts], out: Any) -> Any:
    if is_a(result, "DataFrame", "Dataset"):
        restart(result, os.path.abspath(out) if is_path(out) and os.path.isfile(out) else None)
    return remember(result, counts=counted) if counted else result


@contextmanager
def _logging_keywords() -> Iterator[None]:
    def reword(entry: logging.LogRecord) -> bool:
        entry.msg, entry.args = as_keywords(entry.getMessage()), None
        return True

    log.addFilter(reword)
    try:
        yield
    finally:
        log.removeFilter(reword)


def _with_settings_named(
    signature: inspect.Signature, described: list[Described]
) -> inspect.Signature:
    own = [
        one.replace(annotation=one.empty)
        for one in signature.parameters.values()
        if one.kind is not one.VAR_KEYWORD
    ]
    added = [
        inspect.Parameter(one.keyword, inspect.Parameter.KEYWORD_ONLY, default=one.default)
        for one in described
        if one.keyword not in signature.parameters
    ]
    return signature.replace(parameters=[*own, *added])


def _with_settings_listed(text: str, described: list[Described]) -> str:
    lines = [text, *(["", "Settings", "--------"] if described else [])]
    for one in described:
        lines.append(f"{one.keyword} : {one.summary}")
        lines += textwrap.wrap(
            FLAG.sub(_keyword, one.help), 96, initial_indent="    ", subsequent_indent="    "
        )
    return "\n".join(lines)
