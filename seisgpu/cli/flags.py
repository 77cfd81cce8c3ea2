"""A command's flags, made from its function's signature and its declaration."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer
from pydantic.fields import FieldInfo

from seisgpu.commands import Command
from seisgpu.settings import choices_of, describe_default, fields_of, flag_of, unit_of


def with_flags(
    function: Callable[..., Any], declared: Command, call: Callable[..., None]
) -> Callable[..., None]:
    """What Typer needs to parse a command line into the keywords of `function`, for `call`."""
    fields = fields_of(*declared.settings)
    own = [
        one
        for one in inspect.signature(function).parameters.values()
        if one.kind is not one.VAR_KEYWORD and one.name not in declared.python_only
    ]
    first = [one for one in own[:1] if one.kind is not one.KEYWORD_ONLY and one.name != "out"]
    parameters = [
        _argument(one, declared, is_positional=one in first or one.name in declared.positional)
        for one in own
        if one.name not in fields
    ]
    parameters += [_setting(keyword, field) for keyword, field in fields.items()]
    # A setting that is an argument too has no default there, and its class asks for it.
    unset = {one.name: None for one in own if one.name in fields and one.default is one.empty}

    def command(**given: Any) -> None:
        call(**unset | {name: value for name, value in given.items() if value not in (None, [])})

    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {one.name: one.annotation for one in parameters}
    return command


def _argument(one: inspect.Parameter, declared: Command, is_positional: bool) -> inspect.Parameter:
    about = declared.argument(one.name)
    if about is None:
        raise TypeError(f"The argument {one.name} needs an entry in its command's declaration.")
    kind: Any = list[str] if about.is_many else int if about.metavar == "N" else str
    default: Any = one.empty if one.default is one.empty or one.name in declared.required else None
    if is_positional:
        metavar = None if about.metavar == "PATH" else about.metavar
        option = typer.Argument(help=about.help, metavar=metavar, show_default=False)
    elif isinstance(one.default, bool):
        flag, kind, default = flag_of(one.name), bool, one.default
        option = typer.Option(f"{flag}/--no-{flag[2:]}" if default else flag, help=about.help)
    else:
        flag = "--" + one.name.replace("_", "-")
        option = typer.Option(flag, help=about.help, metavar=about.metavar, show_default=False)
    kind = kind | None if default is None else kind
    annotation: Any = Annotated[kind, option]
    return inspect.Parameter(one.name, one.KEYWORD_ONLY, default=default, annotation=annotation)


def _setting(keyword: str, field: FieldInfo) -> inspect.Parameter:
    """Values stay text, so that the settings class is the only parser and validator."""
    flag, default = "--" + keyword.replace("_", "-"), describe_default(field)
    text = f"{field.description} Default: {default}." if default else field.description
    annotation: Any
    if field.annotation in (bool, bool | None):
        switch = typer.Option(f"{flag}/--no-{flag[2:]}", help=text, show_default=False)
        annotation = Annotated[bool | None, switch]
    else:
        choices = "|".join(map(str, choices_of(field.annotation)))
        metavar = choices or unit_of(field).upper() or "VALUE"
        option = typer.Option(flag, help=text, metavar=metavar, show_default=False)
        annotation = Annotated[str | None, option]
    return inspect.Parameter(
        keyword, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
