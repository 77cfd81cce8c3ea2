"""The few commands that do more on the command line than call their function."""

import os
from collections.abc import Callable
from typing import Any

from seisgpu.commands import function_of
from seisgpu.errors import BackendError
from seisgpu.io.safe.outputs import takes_overwrite


def _doctor(**given: Any) -> None:
    health = function_of("doctor")(**given)
    print(health)
    if not health.ok:
        failed = ", ".join(one.subject for one in health.findings if one.status == "failed")
        raise BackendError(
            f"These checks failed: {failed}. --backend cpu avoids the GPU, and SEISGPU_ISA "
            "chooses the instruction set; for anything else, install seisgpu again."
        )


def _run(**given: Any) -> None:
    from seisgpu.study.run import summary

    table = function_of("run")(**given)
    if given["dry_run"]:
        print(summary(table))


def _scan(**given: Any) -> None:
    from seisgpu.commands.scan import DEFAULT_OUT

    if os.access(os.curdir, os.W_OK):
        given.setdefault("out", DEFAULT_OUT)
    print(function_of("scan")(**given))


@takes_overwrite
def _correlate(
    data: list[str],
    out: str,
    stations: list[str] | None = None,
    scheduler: str | None = None,
    backend: str = "auto",
    threads: int | None = None,
    **settings: Any,
) -> None:
    """Without the table of pairs: importing pandas is a large part of a short run."""
    from seisgpu.noise.settings import CorrelateSettings
    from seisgpu.workflow.correlate import make_store

    make_store(data, out, stations, CorrelateSettings.parse(settings), scheduler, backend, threads)


CALLS: dict[str, Callable[..., None]] = {
    "correlate": _correlate,
    "doctor": _doctor,
    "run": _run,
    "scan": _scan,
}
