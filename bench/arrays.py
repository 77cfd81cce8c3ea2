"""Simulated archives of raw counts that several cases share. Each is made once, in the cache."""

import json
import shutil
import time
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

import numpy as np

from bench.harness import CACHE, SEISGPU, Usage, run_command
from seisgpu.simulate.noise import NoiseField, scattered_stations
from seisgpu.simulate.waves import Wave
from seisgpu.workflow.simulation import NoiseArchive, write_noise_archive

_PERIODS_S = np.geomspace(2, 100, 40)
RAYLEIGH = Wave(_PERIODS_S, 2.7 + 1.4 * _PERIODS_S / (_PERIODS_S + 25))


def cached_archive(name: str, write: Callable[[Path], object]) -> NoiseArchive:
    folder = CACHE / name
    if not (folder / "ready").exists():
        shutil.rmtree(folder, ignore_errors=True)
        write(folder)
        (folder / "ready").touch()
    return NoiseArchive(folder / "records", folder / "stations.xml")


def simulated_archive(
    stations: int, days: int, *, components: str = "ZNE", rate_hz: float = 1, width_km: float = 500
) -> NoiseArchive:
    """Steim-2 day files from 2020-01-01, and their StationXML."""
    places = scattered_stations(stations, width_km, 38.0, 115.0, 0)
    field = NoiseField(places, RAYLEIGH, components=components, rate_hz=rate_hz)
    name = f"array-{stations}-{days}-{components}-{rate_hz:g}hz-{width_km:g}km"
    return cached_archive(name, lambda folder: write_noise_archive(field, folder, days))


def study_archive() -> NoiseArchive:
    """The size of the North China study: 306 three-component stations, here for 20 days."""
    return simulated_archive(306, 20, width_km=700)


def study_store() -> tuple[Path, Usage]:
    """The study's archive correlated at default settings, and what that took.

    It is made again whenever it is an hour old, so that its time compares with the caller's.
    """
    archive = study_archive()
    store = CACHE / "study.h5"
    timing = store.with_suffix(".json")
    if not (store.exists() and timing.exists() and time.time() - timing.stat().st_mtime < 3600):
        timing.unlink(missing_ok=True)
        store.unlink(missing_ok=True)
        given = [archive.records, "--stations", archive.stations]
        usage = run_command([*SEISGPU, "correlate", *given, "--out", store])
        timing.write_text(json.dumps(asdict(usage)))
    return store, Usage(**json.loads(timing.read_text()))
