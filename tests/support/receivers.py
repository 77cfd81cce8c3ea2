"""Receiver functions and raw P waves over known crusts, from the NumPy propagator."""

import numpy as np
import pandas as pd
from obspy import Trace, UTCDateTime
from obspy.core.inventory import Channel, Inventory, Network, Station
from obspy.geodetics import gps2dist_azimuth

from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.geometry import geodesic
from seisgpu.io.archive.sac_writer import sac_bytes
from seisgpu.io.metadata.travel_times import load_travel_times
from seisgpu.simulate.teleseisms import scattered_events
from tests.support.propagator import radial_over_vertical, receiver_function

TIME_S = np.arange(-100, 500) * 0.1
LAT, LON = 40.0, 116.0
NO_LAYERS = np.zeros((0, 4))
STUDY_SEDIMENT = np.array([[0.5, 2.5, 1.07, 2.11], [2.5, 4.5, 2.51, 2.4]])
AXES = {"Z": (0, -90), "N": (0, 0), "E": (90, 0)}


def crust(h_km=35.0, kappa=1.75, sediment=NO_LAYERS):
    rock = [[h_km - np.sum(sediment, axis=0)[0], 6.3, 6.3 / kappa, 2.8], [0, 8.1, 4.55, 3.35]]
    return np.vstack([sediment, rock])


def from_samples(radial, slowness, gauss=2.5, name="XX.A"):
    table = pd.DataFrame({"slowness_s_km": slowness, "gauss": gauss, "status": "ok"})
    table["back_azimuth_deg"] = np.linspace(0, 350, len(table))
    return ReceiverFunctions(name, LAT, LON, 0.0, TIME_S[0], 0.1, radial.astype("f4"), table)


def synthetic(layers, count=12, noise=0.0, gauss=2.5, seed=0):
    """`noise` is each trace's RMS, as a share of the peak."""
    slowness = np.linspace(0.04, 0.077, count)
    radial = np.array([receiver_function(layers, p, TIME_S, gauss, 4096) for p in slowness])
    return from_samples(
        radial + noise * radial.mean(axis=0).max() * hiss(count, gauss, seed), slowness, gauss
    )


def hiss(count, gauss=2.5, seed=0):
    white = np.fft.rfft(np.random.default_rng(seed).normal(size=(count, len(TIME_S))))
    smooth = np.fft.irfft(
        white * np.exp(-((np.pi * np.fft.rfftfreq(len(TIME_S), 0.1) / gauss) ** 2))
    )
    return smooth / smooth.std()


def write_sac(folder, traces, code="A", **header):
    """As the interface describes them: P at zero, slowness in user0 and the Gaussian in user1."""
    folder.mkdir(parents=True, exist_ok=True)
    for row, samples in enumerate(traces.radial):
        fields = {"knetwk": "XX", "kstnm": code, "stla": LAT, "stlo": LON, "kcmpnm": "BHR"}
        fields |= {"user0": traces.slowness_s_km[row], "user1": traces.gauss[row]} | header
        content = sac_bytes(samples, delta=traces.delta_s, b=traces.start_s, **fields)
        (folder / f"{code}.{row}.sac").write_bytes(content)
    return folder


def event_records(count=6, axes=AXES, noise=0.002, layers=None, code="A", phase="P"):
    """An event list, each event's traces from 60 s before P (100 s before S), and the inventory."""
    events, random = scattered_events(count, LAT, LON), np.random.default_rng(1)
    lead_s = 60 if phase == "P" else 100
    if phase == "S":
        far = scattered_events(4 * count, LAT, LON)
        far = far[geodesic(LAT, LON, far["lat"], far["lon"]).distance_km > 6900]
        events = far[:count].reset_index(drop=True)
    omega, records = 2 * np.pi * np.fft.rfftfreq(4096, 0.1), []
    for event in events.itertuples():
        metres, _, back_azimuth = gps2dist_azimuth(event.lat, event.lon, LAT, LON)
        delay_s, slowness = load_travel_times("iasp91", phase).arrival(
            metres / 111_195, event.depth_km
        )
        echo = 1 - 0.5 * np.exp(-1j * omega * random.uniform(2, 8))
        source = random.choice([-1, 1]) * echo * np.exp(-1j * lead_s * omega) * 1j * omega
        source /= (0.5 + 1j * omega) * (1 + 1j * omega / 10) ** 4
        ratio = radial_over_vertical(crust() if layers is None else layers, slowness, omega, phase)
        motions = [source, source * ratio] if phase == "P" else [source / ratio, source]
        up, away = np.fft.irfft(motions)[:, :1700]
        traces = []
        for letter, (azimuth, dip) in axes.items():
            along = -away * np.cos(np.radians(azimuth - back_azimuth)) * np.cos(np.radians(dip))
            motion = (along - up * np.sin(np.radians(dip))) / np.abs(up).max()
            start = UTCDateTime(event.time_s + delay_s - lead_s)
            trace = Trace((1e5 * (motion + noise * random.normal(size=1700))).astype("f4"))
            trace.id, trace.stats.delta, trace.stats.starttime = (
                f"XX.{code}..BH{letter}",
                0.1,
                start,
            )
            traces.append(trace)
        records.append(traces)
    channels = [
        Channel(f"BH{letter}", "", LAT, LON, 50, 0, azimuth=azimuth, dip=dip)
        for letter, (azimuth, dip) in axes.items()
    ]
    inventory = Inventory([Network("XX", [Station(code, LAT, LON, 50, channels=channels)])])
    times = pd.to_datetime(events.pop("time_s"), unit="s").astype(str)
    return events.assign(time=times), records, inventory


def random_station(kind, seed):
    """H, κ and 24 noisy traces over a crust of three layers whose mean Vp is 6.3 km/s.

    `kind` is "rock", "one layer" (0.3 to 4 km of sediment) or "graded" (1 to 7 km in five layers).
    """
    random, sediment = np.random.default_rng(seed), NO_LAYERS
    h_km, kappa = random.uniform(26, 52), random.uniform(1.66, 1.88)
    if kind != "rock":
        if kind == "graded":
            vs = np.linspace(random.uniform(0.35, 1), random.uniform(1.6, 3), 5)
            vp = (1.36 + 1.16 * vs) * random.uniform(0.92, 1.1)
            thickness = np.arange(1, 6) / 15 * random.uniform(1, 7)
        else:
            vs = random.uniform(0.5, 2.2)
            vp, thickness = (1.36 + 1.16 * vs) * random.uniform(0.9, 1.15), random.uniform(0.3, 4)
        sediment = np.c_[thickness, vp, vs, 1.74 * vp**0.25]
    rise, shares = (
        np.array([0.94, 1, 1.06]) + random.uniform(-0.015, 0.015, 3),
        random.dirichlet([8] * 3),
    )
    vp = 6.3 * rise * (shares / rise).sum()
    rock = np.c_[shares * (h_km - sediment[:, 0].sum()), vp, vp / kappa, 0.77 + 0.32 * vp]
    q = np.r_[np.full(len(sediment), random.uniform(30, 150)), [500] * 4]
    layers = np.c_[np.vstack([sediment, rock, [0, 8.1, 4.55, 3.35]]), 2 * q, q]
    return h_km, kappa, synthetic(layers, 24, 0.1, seed=seed)
