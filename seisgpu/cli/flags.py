"""Flags that commands share, and flags made from a stage's settings."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

import typer
from pydantic.fields import FieldInfo

from seisgpu.settings import Settings, flag_of, keyword_of, unit_of

Command = TypeVar("Command", bound=Callable[..., None])

Data = Annotated[list[str], typer.Argument(help="Files, folders or patterns of records.")]
Stations = Annotated[
    list[str] | None,
    typer.Option("--stations", metavar="META", help="A file or folder of metadata. May repeat."),
]
Events = Annotated[
    list[str] | None,
    typer.Option(
        "--events", metavar="CATALOG", help="QuakeML or an event list. Default: SAC headers."
    ),
]
Diagnosis = Annotated[
    Path | None,
    typer.Option("--diagnosis", help="The table from diagnose: station faults, and any source."),
]
Out = Annotated[Path, typer.Option("--out", help="Where to write the result.")]
BackendName = Annotated[
    str, typer.Option("--backend", metavar="auto|cpu|gpu", help="Where to compute.")
]
Threads = Annotated[
    int | None, typer.Option("--threads", metavar="N", help="CPU threads. Default: every core.")
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="A Dask scheduler's address or file."),
]


def describe_default(field: FieldInfo) -> str:
    """A default as it would be typed; empty where there is none or it follows from the data."""
    if field.is_required() or field.default is None or field.default == ():
        return ""
    if isinstance(field.default, bool):
        return "on" if field.default else "off"
    values = field.default if isinstance(field.default, tuple) else (field.default,)
    return ",".join(f"{value:g}" if isinstance(value, float) else str(value) for value in values)


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [str(choice) for choice in get_args(annotation)]
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _parameter(name: str, field: FieldInfo) -> inspect.Parameter:
    """Values stay text, so that the settings class is the only parser and validator."""
    flag, default = flag_of(name), describe_default(field)
    text = f"{field.description} Default: {default}." if default else field.description
    annotation: Any
    if field.annotation in (bool, bool | None):
        switch = typer.Option(f"{flag}/--no-{flag[2:]}", help=text, show_default=False)
        annotation = Annotated[bool | None, switch]
    else:
        metavar = "|".join(_choices(field.annotation)) or unit_of(field).upper() or "VALUE"
        option = typer.Option(flag, help=text, metavar=metavar, show_default=False)
        annotation = Annotated[str | None, option]
    return inspect.Parameter(
        keyword_of(name), inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def with_settings(*declared: type[Settings]) -> Callable[[Command], Command]:
    """Give a command one flag for each setting. They arrive in its `**settings`."""

    def decorate(command: Command) -> Command:
        own = inspect.signature(command).parameters.values()
        fields = {name: field for kind in declared for name, field in kind.model_fields.items()}
        parameters = [one for one in own if one.kind is not one.VAR_KEYWORD]
        parameters += [_parameter(name, field) for name, field in fields.items()]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {one.name: one.annotation for one in parameters}
        return command

    return decorate
