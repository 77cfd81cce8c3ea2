"""Write docs/commands.md and docs/python.md from the declarations. Run it after changing one."""

import inspect
from pathlib import Path

import typer

import seisgpu
from seisgpu.catalogue import COMMANDS
from seisgpu.cli.app import build_app

DOCS = Path(__file__).parents[1] / "docs"

COMMANDS_INTRODUCTION = """# Commands and settings

A flag `--max-lag` is the keyword `max_lag` in [Python](python.md) and in a [study file](study.md).
Lists are comma-separated, and `6:40:2` is a range with both ends. Progress and messages go to
standard error, and the exit status is 0 only when the work is done.

`scripts/reference.py` writes this page.
"""
PYTHON_INTRODUCTION = """# Python

Each command is a function of the same name in `seisgpu`. These functions, the fields of what they
return, and the errors below are the public API; subpackages are internal and may change.

- `**settings` are the [command's flags](commands.md), with underscores. A list may be a sequence or
  text such as `"6:40:2"`.
- A table may be a file or a pandas `DataFrame`. Where `out` is optional, no file is the default.
- A fault that you can mend raises `seisgpu.SeisgpuError`: an `InputError`, which is also a
  `ValueError`, or a `BackendError`, which is also a `RuntimeError`.
- Notes and warnings go to the `logging` logger `seisgpu`.

`scripts/reference.py` writes this page.
"""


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


def _function(name: str) -> str:
    function = getattr(seisgpu, name)
    signature = inspect.signature(function)
    plain = [one.replace(annotation=one.empty) for one in signature.parameters.values()]
    call = f"seisgpu.{name}{inspect.Signature(plain)}"
    return f"## {name}\n\n```\n{call}\n```\n\n{inspect.getdoc(function)}\n"


def pages() -> dict[Path, str]:
    return {
        DOCS / "commands.md": "\n".join([COMMANDS_INTRODUCTION, *map(_command, COMMANDS)]),
        DOCS / "python.md": "\n".join([PYTHON_INTRODUCTION, *map(_function, COMMANDS)]),
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
