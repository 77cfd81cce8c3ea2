"""Tiny noise archives and recipes, and whole stores as arrays for comparison."""

import h5py
import numpy as np
from obspy import Trace, UTCDateTime

from seisgpu.noise.budget import Budget
from seisgpu.noise.defaults import complete_settings
from seisgpu.noise.recipe import Recipe
from seisgpu.noise.settings import CorrelateSettings

FIRST_DAY = UTCDateTime("2020-12-30")
DELAY_S = 7  # from each station to the next
QUICK = {"response": False, "band": "5,20", "window": 600, "max_lag": 60}
HOURS = 2


# Where a large array's spectra and sums would be, each sub-stack being a block of its own.
LAYOUTS = {
    "sums in memory": {"holds_sums": True, "buffers": 2},
    "sums on disk": {"holds_sums": False, "buffers": 1},
    "spectra on disk too": {"holds_sums": False, "buffers": 0},
}
_lay_out = Budget.lay_out


def force_layout(name, set_attribute=setattr):
    """Have runs take one of `LAYOUTS`, and save their sums after every block."""
    from seisgpu.workflow.correlate import run

    def lay_out(*arguments, **keywords):
        return _lay_out(*arguments, **keywords)._replace(block_slabs=1, **LAYOUTS[name])

    set_attribute(Budget, "lay_out", lay_out)
    set_attribute(run, "_SAVE_EVERY_S", (0, 0))


def recipe_of(aperture_km=100.0, **settings):
    return Recipe.of(complete_settings(CorrelateSettings.parse(settings), aperture_km, 1, True))


class Array:
    """Stations that each hear the same noise `DELAY_S` after the one before, and their own."""

    def __init__(self, folder, stations=5, days=3, components="ZNE", hours=HOURS):
        self.records, self.list = folder / "records", folder / "stations.csv"
        self.records.mkdir(parents=True)
        self.components, self.hours = components, hours
        rows = [f"XX,S{k},{40 + 0.1 * k},{116 + 0.07 * (k * k % 5)}" for k in range(stations + 2)]
        self.list.write_text("\n".join(["network,station,lat,lon", *rows]))
        for day in range(days):
            for station in range(stations):
                self.write(station, day)

    def samples(self, station, day):
        count = round(3600 * self.hours)
        shared = np.random.default_rng([1, day + 9]).standard_normal((3, count))
        own = np.random.default_rng([2, day + 9, station]).standard_normal((3, count))
        return np.float32(np.roll(shared, DELAY_S * station, axis=1) + 0.5 * own)

    def path(self, station, day, component):
        return self.records / f"S{station}.{day}.{component}.mseed"

    def write(self, station, day, samples=None, components=None, offset_s=0):
        samples = self.samples(station, day) if samples is None else samples
        for component, data in zip(components or self.components, samples, strict=False):
            trace = Trace(data.copy(), {"starttime": FIRST_DAY + 86400 * day + offset_s})
            trace.id = f"XX.S{station}..LH{component}"
            trace.write(str(self.path(station, day, component)), format="MSEED")

    def correlate(self, /, out, **settings):
        import seisgpu

        return seisgpu.correlate(self.records, out, stations=self.list, **(QUICK | settings))

    def command(self, out, *more):
        flags = ["--no-response", "--band", "5,20", "--window", "600", "--max-lag", "60"]
        words = ["correlate", self.records, "--stations", self.list, "--out", out, *flags, *more]
        return [str(word) for word in words]


def contents(path):
    """Every dataset of a store, but for what it keeps only to be extended."""
    found = {}

    def note(name, node):
        if isinstance(node, h5py.Dataset) and not name.startswith("resume"):
            found[name] = node[()]

    with h5py.File(path) as file:
        file.visititems(note)
    return found


def assert_same_store(path, reference, tolerance=0.0):
    """Traces agree within a share of their dataset's peak, and all else exactly."""
    ours, theirs = contents(path), contents(reference)
    assert ours.keys() == theirs.keys()
    for name, expected in theirs.items():
        if expected.dtype == np.float32:
            assert np.isfinite(ours[name]).all()
            assert np.abs(ours[name] - expected).max() <= tolerance * np.abs(expected).max(), name
        else:
            np.testing.assert_array_equal(ours[name], expected, err_msg=name)
