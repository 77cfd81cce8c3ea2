"""An archive with many faults at once gives the correlations of a clean one."""

import gzip

import numpy as np
import pytest

import seisgpu
from seisgpu.data.correlations import COMPONENTS
from seisgpu.io.correlations.store import open_store
from tests.support.archives import AXES, epoch, inventory, trace, write

SETTINGS = {"band": (5, 50), "window": 1200, "max_lag": 100, "whiten": False, "normalise": "none"}
PLACES = {"A": (-17.0, 179.6), "B": (-17.3, -179.8), "C": (-16.5, -179.5), "D": (-17.6, 179.9)}
TURNED = {"Z": (0, 90), "1": (37, 0), "2": (120, 0)}


def metadata(station, *epochs):
    lat, lon = PLACES[station]
    return inventory(*epochs, station=station, lat=lat, lon=lon)


def write_clean(folder):
    for station in PLACES:
        write(folder / station, *(trace(f"LH{name}", station=station) for name in AXES))
        described = metadata(station, *(epoch(f"LH{name}") for name in AXES))
        described.write(folder / f"{station}.xml", "STATIONXML")


def write_awkward(folder):
    for name, axis in TURNED.items():
        sds = folder / f"2020/XX/A/BH{name}.D/XX.A..BH{name}.D.2020.366"
        write(sds, trace(f"BH{name}", axis=axis, rate_hz=20, since_s=-0.013))
        write(folder / f"B{name}", trace(f"LH{name}", station="B", axis=axis, rate_hz=0.999996))
    for name in AXES:
        for at in (3600, 0, 1800, 5000):
            piece = trace(f"BH{name}", station="C", rate_hz=40, since_s=at, until_s=at + 2200)
            write(folder / f"C/{name}{-at}", piece)
    fast = (trace(f"HH{name}", station="D", rate_hz=100, units="M/S**2") for name in AXES)
    packed = gzip.compress(write(folder / "D", *fast).read_bytes(), 1)
    (folder / "D copy.dat").write_bytes(packed)
    (folder / "D").write_bytes(packed[: len(packed) // 3])
    (folder / "empty").touch()
    (folder / "notes").write_text("D flooded")
    return [
        metadata("A", *(epoch(f"BH{name}", axis=axis) for name, axis in TURNED.items())),
        metadata("B", *(epoch(f"LH{name}", axis=axis) for name, axis in TURNED.items())),
        metadata("C", *(epoch(f"BH{name}") for name in AXES)),
        metadata("D", *(epoch(f"HH{name}", units="M/S**2") for name in AXES)),
    ]


def test_an_awkward_archive_gives_the_clean_result(tmp_path):
    write_clean(tmp_path / "clean")
    stations = write_awkward(tmp_path / "awkward")
    clean = seisgpu.correlate(tmp_path / "clean", tmp_path / "clean.h5", **SETTINGS)
    pairs = seisgpu.correlate(
        tmp_path / "awkward", tmp_path / "a.h5", stations=stations, **SETTINGS
    )
    assert pairs["windows"].tolist() == clean["windows"].tolist() == [6] * 6
    assert pairs["distance_km"][0] == pytest.approx(72.0, abs=0.1)
    with open_store(tmp_path / "clean.h5") as one, open_store(tmp_path / "a.h5") as other:
        stacks = [store.read(COMPONENTS, np.arange(6)).data for store in (one, other)]
    expected, found = (np.array([stack[name] for name in COMPONENTS]) for stack in stacks)
    assert np.abs(found - expected).max() < 1e-3 * np.abs(expected).max()


def test_a_day_that_is_mostly_gaps_gives_its_whole_windows_only(tmp_path):
    write_clean(tmp_path / "data")
    scraps = [trace(since_s=at, until_s=at + 60) for at in range(0, 7200, 300)]
    write(tmp_path / "data/A", *scraps, trace(since_s=4800, until_s=6000))
    pairs = seisgpu.correlate(tmp_path / "data", tmp_path / "a.h5", components="Z", **SETTINGS)
    assert pairs["windows"].tolist() == [1, 1, 1, 6, 6, 6]
