"""The program around the commands."""

import subprocess
import sys

import pytest

import seisgpu
from seisgpu.catalogue import COMMANDS


def test_version(cli):
    assert cli("--version")[:2] == (0, f"seisgpu {seisgpu.__version__}\n")


def test_help_lists_every_command_without_a_heavy_import():
    command = [sys.executable, "-X", "importtime", "-m", "seisgpu", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert all(f"  {name} " in run.stdout for name in COMMANDS)
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pydantic", "scipy", "pandas", "matplotlib"}


@pytest.mark.parametrize("arguments", [["corelate"], ["doctor", "--fast"], ["plot"]])
def test_a_mistyped_line_is_a_usage_error(cli, arguments):
    status, _, err = cli(*arguments)
    assert status == 2
    assert "Usage: seisgpu" in err


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (seisgpu.InputError("Mend this."), "Mend this."),
        (OSError(28, "No space left on device"), "free disk space"),
        (MemoryError(), "Out of memory"),
    ],
)
def test_a_fault_ends_as_one_line(cli, monkeypatch, error, words):
    def fail():
        raise error

    monkeypatch.setattr("seisgpu.workflow.doctor.doctor", fail)
    status, out, err = cli("doctor")
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert err.startswith("Error: ")
    assert words in err
