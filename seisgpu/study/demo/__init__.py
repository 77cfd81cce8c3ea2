"""`demo`: a small study of a simulated Earth, whose report shows the result beside the truth."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seisgpu.commands import PATH, Command, file
from seisgpu.compute import Backend, choose_backend
from seisgpu.data.grid import Grid
from seisgpu.errors import InputError
from seisgpu.io.archive.writer import VelocityResponse, write_stationxml
from seisgpu.io.models.emc import write_model
from seisgpu.io.safe.atomic import PathLike, check_output
from seisgpu.io.text import read_text
from seisgpu.maps.settings import ModelSettings
from seisgpu.progress import log
from seisgpu.simulate.earth import CRUST_LAYERS, BasinAndStep, layers_of
from seisgpu.simulate.earthquakes import EarthquakeField, shallow_events
from seisgpu.simulate.noise import NoiseField, scattered_stations
from seisgpu.simulate.sensors import mixed_sensors
from seisgpu.study.demo.earthquakes import write_earthquake_archive
from seisgpu.study.demo.noise import write_noise_archive
from seisgpu.study.demo.teleseisms import P_RATE_HZ, write_p_archive
from seisgpu.study.file import FILE_NAME
from seisgpu.study.init import write_study
from seisgpu.study.run import run

COMMAND = Command(
    help="""Simulate a small array over a basin and a Moho step, and run a study on it.

    DIR/report.html shows the recovered model beside the true one.
    """,
    arguments={"folder": file("Where to work. Default: demo.", "[DIR]", takes=PATH)},
)

EARTH = BasinAndStep()
STATIONS, WIDTH_KM, DAYS, EVENTS = 36, 500.0, 10, 24
REVERSED_STATION = 7
_TRUTH, _SIMULATED = "true-model.nc", "simulated"
_TRUE_DEPTHS_KM = np.r_[0:10:0.25, 10:60:0.5, 60:201:5]
_ABOUT = (
    f"The demo: {STATIONS} simulated stations over a basin and a step in the Moho, with {DAYS} "
    f"days of noise and {EVENTS} earthquakes. One station is wired in reverse."
)
TABLES: dict[str, dict[str, Any]] = {
    "": {"title": "Demo: a basin and a step in the Moho"},
    "data": {
        "records": f"{_SIMULATED}/records",
        "stations": f"{_SIMULATED}/stations*.xml",
        "earthquakes": f"{_SIMULATED}/earthquakes",
        "p_waves": f"{_SIMULATED}/p-waves",
        "events": f"{_SIMULATED}/events.csv",
        "truth": _TRUTH,
    },
    "correlate": {"band": [4, 50], "max_lag": 600},
    "dispersion": {"periods": "5:8:1,10:20:2,25,30"},
    "tomography": {"grid": 0.4},
    "zh": {"periods": "6:20:2"},
    "eikonal": {"periods": [20, 25, 30, 40, 50, 60, 80], "grid": 0.4},
    "earthquake_zh": {"periods": [16, 20, 25, 30, 40]},
    # This Earth is smooth within each zone, and splines alone are several times quicker.
    "invert": {"use": ["zh", "hk"], "moho_range": 4, "flexible": False},
    "model": {"grid": 0.2},
    "ccp": {"grid": 0.2, "min_radius": 70, "max_depth": 70, "profile": [38.3, 111.3, 38.3, 116.7]},
}


def demo(
    folder: PathLike = "demo", *, backend: str = "auto", threads: int | None = None
) -> pd.DataFrame:
    """Simulate an array into `folder`, run `folder`/study.toml, and return what `run` does.

    A folder that already holds the demo keeps its records and any edits of its study file.
    """
    home, study = Path(folder), Path(folder) / FILE_NAME
    check_output(study)
    is_ours = study.exists() and _TRUTH in read_text(study)
    if not is_ours and (
        taken := [x for x in (FILE_NAME, _SIMULATED, _TRUTH) if (home / x).exists()]
    ):
        raise InputError(f"{home / taken[0]} exists, and is not the demo's. Give another folder.")
    device = choose_backend(backend, threads)
    if not is_ours:
        write_study(study, TABLES, _ABOUT)
    if not ((home / _TRUTH).exists() and (home / _SIMULATED).exists()):
        log.info("%s", _ABOUT)
        (home / _TRUTH).unlink(missing_ok=True)
        simulate(home, device)
    return run(study, backend=backend, threads=threads)


def simulate(home: Path, backend: Backend) -> None:
    """The true model comes last, and so marks a simulation that is whole."""
    folder, stations = (
        home / _SIMULATED,
        scattered_stations(STATIONS, WIDTH_KM, EARTH.lat, EARTH.lon),
    )
    rayleigh, love = (EARTH.wave(name, stations, backend) for name in ("rayleigh", "love"))
    events = shallow_events(EVENTS, stations, (33.0, 87.0))
    under = layers_of(*EARTH.interfaces_km(stations["lat"], stations["lon"]))
    write_noise_archive(NoiseField(stations, rayleigh, love), folder, DAYS)
    write_earthquake_archive(EarthquakeField(stations, events, rayleigh, love), folder)
    crusts = under[:, : CRUST_LAYERS + 2, :4]
    write_p_archive(stations, crusts, events, folder / "p-waves", backend)

    responses = [
        VelocityResponse(list(x.poles_rad_s), x.counts_per_m_s * (-1) ** (row == REVERSED_STATION))
        for row, x in enumerate(mixed_sensors(STATIONS))
    ]
    for name, rate_hz in (("stations.xml", 1.0), ("stations-10hz.xml", P_RATE_HZ)):
        write_stationxml(folder / name, stations, "ZNE", rate_hz, responses)
    truth = EARTH.model(Grid.around(stations["lat"], stations["lon"], 0.1), _TRUE_DEPTHS_KM)
    write_model(truth, home / _TRUTH, ModelSettings(name="true model").keywords())
