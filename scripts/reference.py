"""Write docs/commands.md, docs/python.md and seisgpu/__init__.pyi from the declarations."""

# ruff: noqa: E501  # rows of tables cannot be wrapped

import ast
import dataclasses
import functools
import inspect
import re
import textwrap
from importlib.util import find_spec
from pathlib import Path

import typer

import seisgpu
from seisgpu.catalogue import COMMANDS, EXPORTS
from seisgpu.cli.app import build_app
from seisgpu.commands import Command, declaration_of
from seisgpu.settings import describe_settings

DOCS = Path(__file__).parents[1] / "docs"

COMMANDS_INTRODUCTION = """# Commands and settings

A flag `--max-lag` is the keyword `max_lag` in [Python](python.md) and in a [study file](study.md).
Lists are comma-separated, and `6:40:2` is a range with both ends. Progress and messages go to
standard error, and the exit status is 0 only when the work is done.

`scripts/reference.py` writes this page.
"""
PYTHON_INTRODUCTION = """# Python

Each command is a function of the same name in `seisgpu`. It takes ObsPy's objects, tables and the
result of the stage before, and writes a file only if it is given `out`.

```python
import obspy
import seisgpu

stream, inventory = obspy.read("records/*"), obspy.read_inventory("stations.xml")
ccf = seisgpu.correlate(stream, stations=inventory)
paths = seisgpu.dispersion(ccf, periods=[8, 12, 16])
print(seisgpu.counts(paths)["picks"])
seisgpu.figures(paths)["ftan"].savefig("ftan.png")
```

[examples/streams_to_dispersion.py](../examples/streams_to_dispersion.py) is a whole script. The
names on this page and the fields of what they return are the public API; subpackages other than
`seisgpu.arrays` are internal and may change. `scripts/reference.py` writes this page.

## Inputs

Any input may be a path. Each function below lists what else it takes.

| Input | In memory |
|---|---|
| Records | A `Stream`. It is not changed or copied whole, and masked samples are gaps. |
| Stations | An `Inventory`, or a `DataFrame` of `station`, `lat` and `lon`. Without them, a trace's `stats.coordinates`, `stats.sac` and `stats.response` serve. |
| Events | A `Catalog`, or a `DataFrame` of `time`, `lat`, `lon`, `depth_km` and `magnitude`. Without them, a trace's `stats.sac` serves. |
| Correlations | A `Correlations`, or the table that `correlate` returns with `out`. `dispersion` also takes a `Stream` with SAC's headers. |
| Receiver functions | A `ReceiverFunctionSet`, the table that `rf` returns with `out`, or a `Stream` |
| Tables; maps, profiles and models | A `DataFrame`; an xarray `Dataset` |

Rows that you remove from the table of `correlate` or `rf` leave out those pairs or stations.

## Results

| Stage | Returns | `seisgpu.read` of its file |
|---|---|---|
| `correlate` | A [`Correlations`](#correlations); with `out`, its table of pairs | A `Correlations`, read lazily |
| `rf` | A [`ReceiverFunctionSet`](#receiverfunctionset); with `out`, its table of stations | A `ReceiverFunctionSet`, read lazily |
| Stages that write a table | A `DataFrame` with [that file's columns](formats.md) | A `DataFrame` |
| Stages that write NetCDF | A `Dataset` with [that file's variables](formats.md) | A `Dataset` |

[`counts`](#counts) gives what any of them kept and dropped, and [`figures`](#figures) draws it.

## Settings and faults

- Settings are keywords: the [command's flags](commands.md), with underscores. `help(seisgpu.hk)`
  lists them with their units and defaults. Editors complete them, and mypy reports a misspelt one.
- A list may be a sequence, or text such as `"6:40:2"`. `None` asks for the default.
- A fault that you can mend raises `seisgpu.SeisgpuError`: an `InputError`, which is also a
  `ValueError`, or a `BackendError`, which is also a `RuntimeError`. Messages name keywords.
- Notes and warnings go to the `logging` logger `seisgpu`.
"""
STUB_HEADING = """# scripts/reference.py writes this file.
# ruff: noqa
# fmt: off
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Literal, overload

import obspy
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from seisgpu.errors import BackendError as BackendError
from seisgpu.errors import InputError as InputError
from seisgpu.errors import SeisgpuError as SeisgpuError
from seisgpu.version import __version__ as __version__
"""
LIBRARY_TYPES = {"DataFrame": "pd.DataFrame", "Dataset": "xr.Dataset"} | {
    name: f"obspy.{name}" for name in ("Stream", "Trace", "Inventory", "Catalog")
}
PLAIN_ARGUMENTS = {"backend": 'Literal["auto", "cpu", "gpu"]', "threads": "int | None"}
TYPES = [name for name in EXPORTS if name[0].isupper()]
FUNCTIONS = [*COMMANDS, *(name for name in EXPORTS if name not in TYPES)]


def _cell(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|")


def _row(parameter) -> str:
    if parameter.param_type_name == "argument":
        name = parameter.name.upper() + "..." * (parameter.nargs == -1)
    elif parameter.is_flag:
        name = ", ".join(parameter.opts + parameter.secondary_opts)
    else:
        name = f"{parameter.opts[0]} {parameter.metavar or 'PATH'}"
    return f"| `{_cell(name)}` | {_cell(parameter.help or '')} |"


def _command(name: str) -> str:
    command = typer.main.get_command(build_app(name)).commands[name]
    lines = [f"## {name}", "", inspect.cleandoc(command.help), ""]
    rows = [_row(parameter) for parameter in command.params]
    return "\n".join(
        [*lines, *(["| Argument | Meaning |", "|---|---|", *rows, ""] if rows else [])]
    )


def _declared(name: str) -> Command:
    return declaration_of("plot" if name == "figures" else name) if _is_stage(name) else Command()


def _is_stage(name: str) -> bool:
    return name in COMMANDS or name == "figures"


def _own_signature(name: str) -> inspect.Signature:
    """As the function is written, with `**settings`."""
    function = getattr(seisgpu, name)
    return inspect.signature(function.__wrapped__ if _is_stage(name) else function)


def _function(name: str) -> str:
    own = _own_signature(name).parameters.values()
    call = f"seisgpu.{name}{inspect.Signature([one.replace(annotation=one.empty) for one in own])}"
    text = inspect.getdoc(getattr(seisgpu, name)).partition("\n\nSettings\n---")[0]
    taken = [
        f"`{one.name}`: {', '.join(x for x in about.takes.split() if x != 'Trace')}"
        for one in own
        if (about := _declared(name).argument(one.name)) and about.takes
    ]
    if taken:
        text += f"\n\nIn place of a path, {'; '.join(taken)}."
    return f"## {name}\n\n```\n{call}\n```\n\n{text}\n"


def _type(name: str) -> str:
    kind, rows = getattr(seisgpu, name), []
    for member, value in vars(kind).items():
        is_property = isinstance(value, property | functools.cached_property)
        is_shown = member[0] != "_"
        if is_shown and (is_property or inspect.isfunction(value)) and value.__doc__:
            summary = inspect.getdoc(value).partition("\n\n")[0]
            rows.append(f"| `{member}{'()' * (not is_property)}` | {_cell(summary)} |")
    text = "" if kind.__doc__.startswith(f"{name}(") else f"{inspect.getdoc(kind)}\n\n"
    if dataclasses.is_dataclass(kind):
        names = (x.name for x in dataclasses.fields(kind) if not x.metadata.get("is_internal"))
        text += f"Fields: {', '.join(f'`{x}`' for x in names)}.\n\n"
    table = "\n".join(["| Member | Meaning |", "|---|---|", *rows, ""]) if rows else ""
    return f"## {name}\n\n{text}{table}".rstrip() + "\n"


def _argument_type(one: inspect.Parameter, declared: Command) -> str:
    about = declared.argument(one.name)
    if one.name in PLAIN_ARGUMENTS or isinstance(one.default, bool):
        return PLAIN_ARGUMENTS.get(one.name, "bool")
    if about is None or about.takes is None:
        return "Any"
    kinds = " | ".join(["_Path", *(LIBRARY_TYPES.get(x, x) for x in about.takes.split())])
    if {"Correlations", "ReceiverFunctionSet"} & set(about.takes.split()):
        kinds += " | pd.DataFrame" * ("DataFrame" not in about.takes)
    return kinds + f" | Iterable[{kinds}]" * about.is_many + " | None" * (one.default is None)


def _returned(name: str) -> list[str]:
    """The types of the result as the source writes them, or Any for one that is not public."""
    node = ast.parse(inspect.getsource(inspect.unwrap(getattr(seisgpu, name)))).body[0].returns
    known = {*TYPES, "pd", "xr", "DataFrame", "Dataset", "Path", "Figure", "Health"}
    known |= {"list", "dict", "str", "Any", "None"}
    kinds = ast.unparse(node).replace("'", "").split(" | ")
    return [x if set(re.findall(r"\w+", x)) <= known else "Any" for x in kinds]


def _stub(name: str) -> str:
    declared, returned = _declared(name), _returned(name)
    settings = {one.keyword: one.annotation for one in describe_settings(*declared.settings)}

    def definition(result: str, out: str = "") -> str:
        lines, has_star = [], False
        for one in inspect.signature(getattr(seisgpu, name)).parameters.values():
            if one.kind is one.KEYWORD_ONLY and not has_star:
                lines, has_star = [*lines, "*"], True
            kind = _argument_type(one, declared)
            if one.name in settings:
                kind = settings[one.name] + " | None" * (settings[one.name] != "Any")
            default = "" if one.default is one.empty else f" = {one.default!r}"
            lines.append(out if out and one.name == "out" else f"{one.name}: {kind}{default}")
        text = inspect.getdoc(getattr(seisgpu, name)).replace("\\", "\\\\")
        body = textwrap.indent(f'"""{text}\n"""', "    ")
        return (
            f"def {name}(\n{''.join(f'    {x},{chr(10)}' for x in lines)}) -> {result}:\n{body}\n"
        )

    own = list(_own_signature(name).parameters)
    if len(returned) == 2 and "pd.DataFrame" in returned and own[1:2] == ["out"]:
        in_memory = next(x for x in returned if x != "pd.DataFrame")
        cases = definition(in_memory, "out: None = None"), definition("pd.DataFrame", "out: _Path")
        return "".join(f"@overload\n{case}" for case in cases)
    return definition(" | ".join(returned))


def _stub_file() -> str:
    imports = [f"from seisgpu.{EXPORTS[name]} import {name} as {name}" for name in TYPES]
    imports.append("from seisgpu.compute.health import Health")
    if find_spec("seisgpu.arrays"):
        imports.append("from seisgpu import arrays as arrays")
    heading = STUB_HEADING + "\n".join(imports) + "\n\n_Path = str | os.PathLike[str]\n"
    return "\n".join([heading, *map(_stub, FUNCTIONS)])


def pages() -> dict[Path, str]:
    python = [PYTHON_INTRODUCTION, *map(_function, FUNCTIONS), *map(_type, TYPES)]
    return {
        DOCS / "commands.md": "\n".join([COMMANDS_INTRODUCTION, *map(_command, COMMANDS)]),
        DOCS / "python.md": "\n".join(python),
        DOCS.parent / "seisgpu" / "__init__.pyi": _stub_file(),
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
