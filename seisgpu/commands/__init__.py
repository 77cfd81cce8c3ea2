"""One module for each command, which declares what its function's signature cannot say.

Each has `COMMAND`, from which its flags, its help and its Python signature follow, and `STAGES` if
it has a place in a study. They import nothing heavy at the top.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, NamedTuple

from seisgpu.catalogue import STUDY_COMMANDS
from seisgpu.settings import Settings


class Argument(NamedTuple):
    """An argument that is not a setting."""

    help: str
    metavar: str = "PATH"
    is_many: bool = False  # several may be given
    takes: str | None = None  # the types that Python may give in place of a path; None: unchecked


def file(help: str, metavar: str = "PATH", *, takes: str | None = None) -> Argument:
    return Argument(help, metavar, takes=takes)


def files(help: str, metavar: str = "PATH", *, takes: str | None = None) -> Argument:
    return Argument(help, metavar, is_many=True, takes=takes)


PATH, TABLE, GRID, TRACES = "", "DataFrame", "Dataset", "Stream Trace"
# Arguments that mean the same in every function that has them.
SHARED = {
    "data": files("Files, folders or patterns of records.", takes=TRACES),
    "out": file("Where to write the result.", takes=PATH),
    "stations": files(
        "A file or folder of metadata. May repeat.", "META", takes="Inventory DataFrame"
    ),
    "events": files(
        "QuakeML or an event list. Default: SAC headers.", "CATALOG", takes="Catalog DataFrame"
    ),
    "diagnosis": file("The table from diagnose: station faults, and any source.", takes=TABLE),
    "backend": Argument("Where to compute.", "auto|cpu|gpu"),
    "threads": Argument("CPU threads. Default: every core.", "N"),
    "scheduler": Argument("A Dask scheduler's address or file.", "ADDRESS"),
    "overwrite": Argument("Let an output replace a file of another kind."),
}


@dataclass(frozen=True, kw_only=True)
class Command:
    """The function's first argument is positional on the command line, and the others are flags."""

    settings: tuple[type[Settings], ...] = ()
    arguments: Mapping[str, Argument] = field(default_factory=dict)  # beyond or in place of SHARED
    help: str = ""  # default: the summary in the catalogue
    positional: tuple[str, ...] = ()  # arguments after the first that are positional too
    required: tuple[str, ...] = ("out",)  # on the command line, though Python may do without
    python_only: tuple[str, ...] = ()  # arguments that get no flag
    is_quick: bool = False  # it is called in loops, so a call on an array is not looked over

    def argument(self, name: str) -> Argument | None:
        return self.arguments.get(name) or SHARED.get(name)


def declaration_of(name: str) -> Command:
    home = "study" if name in STUDY_COMMANDS else "commands"
    return import_module(f"seisgpu.{home}.{name}").COMMAND


def function_of(name: str) -> Callable[..., Any]:
    home = "study" if name in STUDY_COMMANDS else "workflow"
    return getattr(import_module(f"seisgpu.{home}.{name}"), name)
