"""Fixtures that the whole suite shares."""

import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

import seisgpu.api
from seisgpu.cli.app import main

pytest_plugins = ["tests.support.backends"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

REAL_DATA = Path(os.environ.get("SEISGPU_DATA", Path(__file__).parents[2] / "shared" / "data"))
_NO_DATA = "no public data"
# `scripts/test --quick` leaves out these folders, real data, and tests marked `slow`.
_SLOW_FOLDERS = ("study", "workflow", "fuzz")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        folder = item.path.relative_to(Path(__file__).parent).parts[0]
        if folder in _SLOW_FOLDERS or "real_data" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


def pytest_terminal_summary(terminalreporter):
    skipped = sum(_NO_DATA in str(x.longrepr) for x in terminalreporter.stats.get("skipped", ()))
    advice = " docs/test-data.md says where they come from." * bool(skipped)
    terminalreporter.write_line(f"{skipped} tests were skipped for want of public data.{advice}")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public records and reference results, which is not part of the repository."""
    if not REAL_DATA.is_dir():
        pytest.skip(f"{_NO_DATA} at {REAL_DATA}; set SEISGPU_DATA")
    return REAL_DATA


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep the suite out of the user's cache folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SEISGPU_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session", autouse=True)
def flags_in_messages():
    """Tests match messages as the source spells them. tests/test_api.py tests their rewording."""
    with pytest.MonkeyPatch.context() as patch:
        reword = seisgpu.api.as_keywords
        patch.setattr("seisgpu.api.as_keywords", str)
        yield reword


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run a command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
