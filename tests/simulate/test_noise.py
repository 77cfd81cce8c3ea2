"""The simulated field against the closed forms of a diffuse one."""

from dataclasses import replace

import numpy as np
import obspy
import pandas as pd
import pytest
from scipy.special import j0, j1, jv

from seisgpu.geometry import geodesic
from seisgpu.simulate.noise import NoiseField, scattered_stations
from seisgpu.study.demo.noise import write_noise_archive
from tests.support.waves import LOVE, RAYLEIGH

# On a meridian, radial is north and transverse is east.
PAIR = pd.DataFrame({"network": "XX", "station": ["A", "B"], "lat": [38.0, 38.5], "lon": 114.0})
DISTANCE_KM = geodesic(38.0, 114.0, 38.5, 114.0).distance_km


def coherence(field, days=12, bins=200):
    """Periods, and cross-spectra (component 1, component 2, period) over vertical power."""
    total = power = 0
    for day in range(days):
        first, second = (np.fft.rfft(x)[:, 2000:14000] for x in field.day(day))
        total = total + first.conj()[:, None] * second
        power = power + np.mean(np.abs(first[0]) ** 2)
    period_s = 86400 / np.arange(2000, 14000).reshape(-1, bins).mean(axis=1)
    return period_s, total.reshape(*total.shape[:2], -1, bins).mean(axis=-1) / power


def radians(wave, period_s):
    return 2 * np.pi * DISTANCE_KM / (period_s * wave.phase_at(period_s))


def test_cross_spectra_are_those_of_retrograde_rayleigh_and_love_waves():
    field = NoiseField(PAIR, RAYLEIGH, LOVE, local_noise=0, love_strength=1)
    period_s, found = coherence(field)
    x, y = radians(RAYLEIGH, period_s), radians(LOVE, period_s)
    hz = 1 / RAYLEIGH.interpolate(RAYLEIGH.zh, period_s)
    assert found[0, 0] == pytest.approx(j0(x), abs=0.06)
    assert found[0, 1] == pytest.approx(hz * j1(x), abs=0.06)
    transverse = (j0(y) - jv(2, y) + hz**2 * (j0(x) + jv(2, x))) / 2
    assert found[2, 2] == pytest.approx(transverse, abs=0.06)


def test_local_velocity_replaces_the_background():
    slow = replace(RAYLEIGH, phase_km_s=0.9 * RAYLEIGH.phase_km_s)
    wave = replace(RAYLEIGH, local_phase=lambda lat, lon: np.tile(slow.phase_km_s, (len(lat), 1)))
    period_s, found = coherence(NoiseField(PAIR, wave, components="Z", local_noise=0))
    assert found[0, 0] == pytest.approx(j0(radians(slow, period_s)), abs=0.06)


def test_archive_gives_ground_velocity_back_through_obspy(tmp_path):
    field = NoiseField(scattered_stations(2, 100), RAYLEIGH, rate_hz=2, duration_s=7200)
    archive = write_noise_archive(field, tmp_path, days=1)
    [trace] = obspy.read(archive.records / "XX.S001..MHN.2020.001.mseed")
    trace.remove_response(obspy.read_inventory(archive.stations), pre_filt=(0.004, 0.008, 0.8, 0.9))
    truth = list(field.day(0))[1][1]
    assert trace.data[2000:-2000] == pytest.approx(truth[2000:-2000], abs=0.02 * float(truth.std()))
