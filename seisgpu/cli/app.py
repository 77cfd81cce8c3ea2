"""The `seisgpu` program."""

import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from seisgpu.catalogue import COMMANDS
from seisgpu.errors import SeisgpuError
from seisgpu.version import __version__


def _show_version(asked: bool) -> None:
    if asked:
        print(f"seisgpu {__version__}")
        raise typer.Exit


def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """From a seismic array's raw records to a shear-velocity model with uncertainties."""


def build_app(chosen: str | None) -> typer.Typer:
    """The program with only the chosen command imported; the rest are listed by name."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        callback=_program,
    )
    for name, summary in COMMANDS.items():
        if name == chosen:
            from seisgpu.cli.flags import with_flags
            from seisgpu.cli.printing import CALLS
            from seisgpu.commands import declaration_of, function_of

            function, declared = function_of(name), declaration_of(name)
            command = with_flags(function, declared, CALLS.get(name, function))
            app.command(name, help=declared.help or summary)(command)
        else:
            app.command(name, short_help=summary)(lambda: None)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. A fault in the input ends as one plain line, with no traceback."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    chosen = next((word for word in arguments if word in COMMANDS), None)
    if chosen:
        from seisgpu.cli.console import report_to_standard_error

        report_to_standard_error()
    try:
        build_app(chosen)(arguments, prog_name="seisgpu")
    except SeisgpuError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error}. Check the path, its permissions and the free disk space.")
    except MemoryError:
        _fail("Out of memory. Select less data, or give a smaller --memory where there is one.")


def _fail(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr)
    raise SystemExit(1)
