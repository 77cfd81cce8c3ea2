"""Nine-component stacks in closed form, and the files in which other programs would leave them."""

import h5py
import numpy as np
from obspy import Trace
from scipy.special import jv

from seisgpu.simulate.noise import scattered_stations
from seisgpu.simulate.stacks import all_pairs
from seisgpu.simulate.waves import band_taper
from tests.support.picks import write_sac
from tests.support.waves import LOVE, RAYLEIGH

HALF = 600
STATIONS = scattered_stations(7, 450)
PAIRS = all_pairs(STATIONS)
ZH = dict(zip("XX." + STATIONS["station"], np.linspace(0.8, 1.6, 7), strict=True))


def tensor(pair):
    """An even field's correlations in our conventions, at 1 Hz."""
    hz = np.fft.rfftfreq(4096)[1:]
    x, y = (2 * np.pi * hz * pair.distance_km / w.phase_at(1 / hz) for w in (RAYLEIGH, LOVE))
    one, two = 1 / ZH[pair.station1], 1 / ZH[pair.station2]
    spectra = {"ZZ": jv(0, x), "ZR": two * jv(1, x), "RZ": -one * jv(1, x)}
    spectra |= {"RR": one * two * (jv(0, x) - jv(2, x)) / 2, "TT": (jv(0, y) - jv(2, y)) / 2}
    draws = np.random.default_rng(pair.Index)
    traces = {}
    for name in (a + b for a in "ZRT" for b in "ZRT"):
        noise = 0.002 * draws.standard_normal(2 * len(hz)).view(complex) * (1 + (name != "ZZ"))
        spectrum = (spectra.get(name, 0) + noise) * band_taper(hz, (5, 40))
        traces[name] = np.roll(np.fft.irfft(np.r_[0, spectrum]), HALF)[: 2 * HALF + 1]
    return traces


def in_north_and_east(traces, pair):
    from obspy.signal.rotate import rotate_rt_ne

    def turned(block, back_azimuth_deg):
        north, east = rotate_rt_ne(block[1].ravel(), block[2].ravel(), back_azimuth_deg)
        return np.stack([block[0], north.reshape(3, -1), east.reshape(3, -1)]).swapaxes(0, 1)

    block = np.array([[traces[a + b] for b in "ZRT"] for a in "ZRT"])
    block = turned(turned(block, (pair.azimuth_deg + 180) % 360), pair.back_azimuth_deg)
    return {a + b: block[i, j] for i, a in enumerate("ZNE") for j, b in enumerate("ZNE")}


def write_tensors(folder, change=lambda traces: traces, names=("ZZ", "ZR", "RZ", "RR", "TT")):
    for pair in PAIRS.itertuples():
        traces = change(tensor(pair))
        for name in names:
            write_sac(folder / f"{pair.Index}.{name}.sac", pair, traces[name], -HALF, kcmpnm=name)
    return folder


def write_noisepy(path, pair, groups, late=1):
    """`groups` holds traces by group and component. Zero lag is `late` samples past the middle."""
    path.parent.mkdir(parents=True, exist_ok=True)
    header = {"latS": pair.lat1, "lonS": pair.lon1, "latR": pair.lat2, "lonR": pair.lon2}
    header |= {"dt": 1.0, "maxlag": HALF, "ngood": 40, "time": np.float32(1.6e9)}
    with h5py.File(path, "w") as file:
        for group, traces in groups.items():
            for name, trace in traces.items():
                notched = np.where(np.arange(len(trace)) == HALF, 0, trace)
                file[f"AuxiliaryData/{group}/{name}"] = np.float32(np.roll(notched, late))
                file[f"AuxiliaryData/{group}/{name}"].attrs.update(header)


def write_msnoise(path, trace, rate_hz=1.0, form="MSEED"):
    path.parent.mkdir(parents=True, exist_ok=True)
    header = {"station": "XX.S0", "location": "48", "sampling_rate": rate_hz}
    Trace(np.float32(trace), header).write(f"{path}.{form}", format=form)
