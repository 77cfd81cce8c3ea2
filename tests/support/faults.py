"""Simulated arrays whose stations have known faults, or stand on known sediment."""

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

import numpy as np
import pandas as pd

import seisgpu
from seisgpu.compute import choose_backend
from seisgpu.data.correlations import COMPONENTS
from seisgpu.geometry import geodesic
from seisgpu.io.archive.writer import write_miniseed
from seisgpu.io.correlations.store import open_store
from seisgpu.io.metadata.travel_times import load_travel_times
from seisgpu.simulate.noise import NoiseField, scattered_stations
from seisgpu.simulate.teleseisms import p_records, scattered_events
from seisgpu.simulate.waves import Wave
from seisgpu.study.demo.noise import write_noise_archive
from tests.support.stores import write_store

PERIODS_S = np.geomspace(2.5, 90, 48)
CRUST = [[15, 6.0, 3.45, 2.7], [20, 6.6, 3.8, 2.9], [0, 8.05, 4.5, 3.3]]
SEDIMENT = [3.0, 1.5, 2.2]


def sediment_zh(thickness_km, period_s):
    """Z/H (station, period) of the crust under so much sediment."""
    models = [[[max(km, 1e-3), *SEDIMENT], *CRUST] for km in thickness_km]
    return seisgpu.forward(models, period_s, spherical=False, backend="cpu").zh


@dataclass(frozen=True)
class FaultyField(NoiseField):
    """`faults` maps a station's position to a function of its record (ZNE, sample) and the day."""

    faults: dict = field(default_factory=dict)
    unevenness: float = 0.0  # of the amplitude round the horizon

    def _arrivals(self, draws):
        for arrival in super()._arrivals(draws):
            azimuth = 2 * np.pi * arrival.source / arrival.path.sources
            lobes = 0.7 * np.cos(azimuth - 2) + 0.3 * np.cos(3 * azimuth)
            gain = 1 + self.unevenness * lobes * (arrival.path.sources > 1)
            yield replace(arrival, amplitude=arrival.amplitude * gain.astype(np.float32))

    def day(self, index, gain=None):
        for station, motion in enumerate(super().day(index, gain)):
            fault = self.faults.get(station)
            yield motion if fault is None else np.float32(fault(motion, index))


def filtered(motion, gain):
    """A record at 1 Hz through `gain(frequency_hz)`."""
    hz = np.maximum(np.fft.rfftfreq(motion.shape[1]), 1e-9)
    return np.fft.irfft(np.fft.rfft(motion) * gain(hz), motion.shape[1])


def late(seconds_on_day):
    return lambda motion, day: filtered(
        motion, lambda hz: np.exp(-2j * np.pi * hz * seconds_on_day(day))
    )


def mixed(matrix):
    return lambda motion, day: np.array(matrix) @ motion


def turned(degrees):
    """The channel called north truly points so many degrees east of it."""
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return mixed([[1, 0, 0], [0, cosine, sine], [0, -sine, cosine]])


reversed_vertical = mixed(np.diag([-1, 1, 1]))


def array_field(count=14, width_km=400, sediment_km=None, seed=0, anomaly=0.0, **options):
    """`anomaly` is the height of a checkerboard of phase velocity, 150 km to a cell."""
    models = [np.array(CRUST)]
    waves = [
        Wave(PERIODS_S, seisgpu.forward(models, PERIODS_S, wave, False, "cpu").phase[0])
        for wave in ("rayleigh", "love")
    ]
    thickness_km = np.zeros(count) if sediment_km is None else sediment_km
    # Below 7 s the thickest sediment nears its resonance, where Z/H falls to zero.
    zh = sediment_zh(thickness_km, np.maximum(PERIODS_S, 7))

    def local_phase(lat, lon):
        return np.outer(1 + anomaly * np.sin(2.3 * lat) * np.sin(1.8 * lon), waves[0].phase_km_s)

    rayleigh = Wave(PERIODS_S, waves[0].phase_km_s, zh, local_phase if anomaly else None)
    stations = scattered_stations(count, width_km, seed=seed)
    return FaultyField(stations, rayleigh, waves[1], seed=seed, **options)


def correlated(field, folder, days, **settings):
    """The store that `correlate` makes of the field's records."""
    archive = write_noise_archive(field, folder, days, raw_counts=False)
    store = folder / "ccf.h5"
    settings = {"backend": "cpu", "response": False} | settings
    seisgpu.correlate(archive.records, store, stations=archive.stations, **settings)
    return store


def spoil_store(source, path, gains=None, keep=None, components=COMPONENTS):
    """A copy in which stations have a further response, `gains[name](frequency_hz, substack)`.

    It acts on all of a station's channels. `keep` names the stations to copy.
    """
    with open_store(source) as store:
        pairs = store.pairs
        rows = (
            np.flatnonzero(pairs[["station1", "station2"]].isin(keep).all(axis=1)) if keep else None
        )
        stacks = store.read([x for x in components if x in store.components], rows, linear=True)
        spans = store.substacks(rows)
    lags, count = len(stacks.lags_s), len(spans.starts)
    length = 2 ** int(np.ceil(np.log2(1.2 * lags)))
    hz = np.maximum(np.fft.rfftfreq(length, stacks.delta_s), 1e-9)
    for row, names in enumerate(stacks.pairs[["station1", "station2"]].to_numpy()):
        if not set(names) & set(gains or ()):
            continue
        first, second = (
            np.array([gains.get(x, lambda *_: 1)(hz, k) + 0 * hz for k in range(count)])
            for x in names
        )
        gain = first.conj() * second
        mean_gain = np.average(gain, axis=0, weights=spans.windows[row])
        for traces, factor in ((spans.data, gain), *((x, mean_gain) for x in stacks.data.values())):
            traces[row] = np.fft.irfft(np.fft.rfft(traces[row], length) * factor)[..., :lags]
        stacks.data["ZZ"][row] = np.average(spans.data[row], axis=0, weights=spans.windows[row])
    return write_store(path, stacks, substacks=spans)


def delay(seconds_in_substack):
    return lambda hz, substack: np.exp(-2j * np.pi * hz * seconds_in_substack(substack))


def write_p_waves(stations, folder, reversed_at, count=5):
    """Vertical records of teleseismic P, a second or so off the model's times, and their events."""
    events = scattered_events(count, stations["lat"].mean(), stations["lon"].mean())
    time_s, draws = np.arange(-200, 200, 0.25), np.random.default_rng(0)
    rays = np.full(count, 0.06), np.zeros(count)
    waves = p_records(np.array(CRUST), *rays, time_s, choose_backend("cpu"), noise=0)[:, 0]
    travel_times = load_travel_times("iasp91")
    for at, (network, station, lat, lon) in enumerate(stations.itertuples(index=False)):
        degrees = geodesic(events["lat"], events["lon"], lat, lon).distance_km / 111.195
        start_s = (
            events["time_s"] + travel_times.arrival(degrees, events["depth_km"])[0] + time_s[0]
        )
        traces = waves * (-1 if at in reversed_at else 1) + draws.normal(0, 0.03, waves.shape)
        for event, trace in enumerate(np.float32(traces)):
            start = datetime.fromtimestamp(start_s[event] + draws.uniform(-1, 1), UTC)
            path = folder / "events" / f"{station}.{event}.mseed"
            write_miniseed(path, f"{network}.{station}..LHZ", start, 4.0, trace)
    times = pd.to_datetime(events.pop("time_s"), unit="s")
    events.assign(time=times).to_csv(folder / "events.csv", index=False)
    return folder / "events", folder / "events.csv"
