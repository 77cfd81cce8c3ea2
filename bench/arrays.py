"""Simulated archives of raw counts that several cases share. Each is made once, in the cache."""

import shutil
from collections.abc import Callable
from pathlib import Path

import numpy as np

from bench.harness import CACHE
from seisgpu.simulate.noise import NoiseField, scattered_stations
from seisgpu.simulate.waves import Wave
from seisgpu.study.demo.noise import NoiseArchive, write_noise_archive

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
