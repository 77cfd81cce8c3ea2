"""What `correlate` makes beside nine components of pairs, and records that are out of the usual."""

import tempfile

import h5py
import numpy as np
import obspy
import pytest

import seisgpu
from seisgpu.io import files
from seisgpu.io.archive.reader import StationReader
from seisgpu.io.correlations.store import open_store
from seisgpu.noise.recipe import Recipe
from seisgpu.simulate.noise import NoiseField, scattered_stations
from seisgpu.study.demo.noise import write_noise_archive
from tests.support.noise import (
    DELAY_S,
    LAYOUTS,
    QUICK,
    Array,
    assert_same_store,
    contents,
    force_layout,
)
from tests.support.waves import RAYLEIGH


@pytest.fixture(scope="module")
def array(tmp_path_factory):
    return Array(tmp_path_factory.mktemp("array"), stations=3, days=2)


def assert_close(ours, expected, tolerance=1e-5):
    np.testing.assert_allclose(ours, expected, atol=tolerance * np.abs(expected).max())


def test_a_stream_gives_correlations_and_leaves_no_file(array, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    stream = obspy.read(str(array.records / "*"))
    result = seisgpu.correlate(stream, stations=array.list, **QUICK, stack="robust")
    assert not list(tmp_path.iterdir())
    array.correlate(out := tmp_path / "ccf.h5", stack="robust")
    stored = contents(out)
    assert isinstance(result, seisgpu.Correlations)
    np.testing.assert_array_equal(result.data["ZZ"], stored["weighted/ZZ"])
    np.testing.assert_array_equal(result.substacks().data.swapaxes(0, 1), stored["substacks/ZZ"])
    with pytest.raises(seisgpu.InputError, match="Give --out"):
        seisgpu.correlate(stream, stations=array.list, append=True)


def test_self_pairs_are_stored_beside_paths_and_are_no_paths(array, tmp_path, cli):
    own = tmp_path / "own.h5"
    assert cli(*array.command(own, "--self")).status == 0
    array.correlate(plain := tmp_path / "plain.h5")
    with open_store(own) as ours, open_store(plain) as theirs:
        assert ours.pairs.equals(theirs.pairs)
        np.testing.assert_array_equal(ours.read(["RT"]).data["RT"], theirs.read(["RT"]).data["RT"])
    every = seisgpu.read(own)
    alone = array.correlate(None, select="S1", self=True)
    assert (len(every), len(alone)) == (6, 1)
    np.testing.assert_array_equal(alone.data["ZT"][0], every.data["ZT"][3])
    assert alone.data["ZZ"][0].argmax() == 60
    assert_close(alone.data["ZR"][0], alone.data["RZ"][0][::-1])
    with h5py.File(own) as new, h5py.File(plain) as old:
        assert (new.attrs["format_version"], old.attrs["format_version"]) == (2, 1)
    assert seisgpu.figures(alone)


@pytest.mark.parametrize("overlap", [0, 0.3])
def test_substacks_of_hours_hold_the_windows_that_start_in_them(array, overlap):
    plain = {"normalise": "none", "whiten": False, "overlap": overlap}
    result = array.correlate(None, substack_hours=0.5, **plain)
    parts = result.substacks()
    hours = (parts.starts - np.datetime64("2020-12-30")) / np.timedelta64(1, "h")
    assert (hours.tolist(), parts.days) == ([0, 0.5, 1, 1.5, 24, 24.5, 25, 25.5], 0.5 / 24)
    starts_s = np.arange(0, 7200 - 599, round(600 * (1 - overlap)))
    assert parts.windows[0].tolist() == 2 * np.bincount(starts_s // 1800).tolist()
    total = np.average(parts.data, axis=1, weights=parts.windows[0])
    assert_close(total, array.correlate(None, **plain).data["ZZ"])
    if not overlap:  # the same half hour, but for the taper at its ends
        alone = array.correlate(None, start="2020-12-31T00:30", end="2020-12-31T01:00", **plain)
        likeness = np.corrcoef(alone.data["ZZ"][0], parts.data[0])[0, 1:]
        assert likeness.argmax() == 5
        assert likeness[5] > 0.999


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_store_of_every_option_grows(tmp_path, monkeypatch, layout):
    array = Array(tmp_path, stations=2, days=2, hours=1)
    options = {"self": True, "substack_hours": 0.5, "normalise": "phase", "stack": "robust"}
    array.correlate(out := tmp_path / "ccf.h5", **options)
    array.hours = 1.5
    for day in (1, 2):
        array.write(0, day)
        array.write(1, day)
    array.correlate(fresh := tmp_path / "fresh.h5", **options)
    force_layout(layout, monkeypatch.setattr)
    array.correlate(out, **options)
    assert_same_store(out, fresh, 2e-5)
    assert not list(tmp_path.glob("*.kept*"))


def test_a_station_with_horizontals_only_gets_the_components_that_it_can(tmp_path, caplog):
    array, plain = Array(tmp_path, stations=3, days=1), {"normalise": "none", "whiten": False}
    whole = array.correlate(None, **plain)
    array.path(1, 0, "Z").unlink()
    with caplog.at_level("INFO", "seisgpu"):
        pairs = array.correlate(out := tmp_path / "ccf.h5", **plain)
    counts = pairs[["days", "windows", "windows_zr", "windows_rz", "windows_rr"]].to_numpy()
    assert counts.tolist() == [[1, 0, 12, 0, 12], [1, 12, 12, 12, 12], [1, 0, 0, 12, 12]]
    assert "dropped" not in caplog.text
    for name, traces in seisgpu.read(out).load().data.items():
        has_it = np.array([name[1] != "Z", True, name[0] != "Z"])
        assert_close(traces, whole.data[name] * has_it[:, None])
    assert array.correlate(None, select="S0,S1").data["TT"].any()
    assert len(array.correlate(None, components="Z")) == 1


def test_spectra_that_are_not_finite_drop_their_station_day(tmp_path, backend, monkeypatch):
    array, read = Array(tmp_path, stations=3, days=2), StationReader.read_unfiltered

    def spoilt(self, grid, band_s, components, samples):
        record = read(self, grid, band_s, components, samples)
        samples[0, 500] += np.nan if self.name == "XX.S1" and grid.start_s % 172800 else 0
        return record

    monkeypatch.setattr(StationReader, "read_unfiltered", spoilt)
    monkeypatch.setattr("seisgpu.compute.cluster.choose_backend", lambda *_, **__: backend)
    result = array.correlate(None, stack="pws")
    assert result.pairs["days"].tolist() == [1, 2, 1]
    assert result.data["ZZ"].argmax(axis=1).tolist() == [60 + DELAY_S * k for k in (1, 2, 1)]
    assert all(np.isfinite(traces).all() for traces in result.data.values())
    assert result.counts["station-days"]["no finite spectrum; check its response"] == 1


def test_a_short_survey_counts_only_its_own_time(tmp_path, caplog):
    array = Array(tmp_path, stations=3, days=0, hours=44 / 60)
    for station in range(3):
        array.write(station, 0, offset_s=36120)
    holed = array.samples(2, 0)
    holed[:, 1300:1320] = np.nan
    array.write(2, 0, holed, offset_s=36120)
    with caplog.at_level("INFO", "seisgpu"):
        array.correlate(None)
    assert "Kept 8 of 9 windows" in caplog.text


def test_the_back_end_gives_what_the_reader_would_of_a_whole_day(tmp_path, monkeypatch):
    """Part of a day, from three kinds of sensor, two of them turned."""
    field = NoiseField(scattered_stations(3, 100), RAYLEIGH, duration_s=9000)
    archive = write_noise_archive(field, tmp_path, 1)
    inventory = obspy.read_inventory(archive.stations)
    for station, turn in zip(inventory[0], (0, 25, 200), strict=True):
        for channel in station.select(channel="??[NE]"):
            channel.azimuth = (channel.azimuth + turn) % 360
    settings = {"stations": inventory, "window": 900, "max_lag": 100, "whiten": False}
    batched = seisgpu.correlate(archive.records, **settings)
    monkeypatch.setattr(StationReader, "_read_plain", lambda *_: None)
    monkeypatch.setattr(Recipe, "samples_around", lambda self, *_: range(self.day_samples))
    for name, expected in seisgpu.correlate(archive.records, **settings).data.items():
        assert_close(batched.data[name], expected, 5e-5)


@pytest.mark.slow
def test_later_stages_pass_over_self_pairs_and_a_missing_vertical(tmp_path):
    archive = write_noise_archive(NoiseField(scattered_stations(4, 300), RAYLEIGH), tmp_path, 2)
    for path in archive.records.glob("*S003*Z.*"):
        path.unlink()
    given = {"stations": archive.stations, "max_lag": 800}
    every = seisgpu.correlate(archive.records, self=True, **given)
    plain = seisgpu.correlate(archive.records, **given)
    loose = {"periods": [8, 12], "min_snr": 3, "min_wavelengths": 1}
    ours, theirs = (seisgpu.dispersion(x, **loose).query("status == 'ok'") for x in (every, plain))
    assert len(ours) == len(theirs) > 0
    np.testing.assert_array_equal(ours["phase_km_s"], theirs["phase_km_s"])
    assert "XX.S003" not in set(ours["station2"])
    ratios = seisgpu.zh(every, **loose, min_count=1, min_periods=1).query("status == 'ok'")
    assert "XX.S003" not in set(ratios["station"])
    assert np.isfinite(ratios["zh"]).all()
    assert len(seisgpu.diagnose(every)) == 4


def test_an_archive_that_outgrows_the_cache_is_streamed_to_the_same_store(
    array, tmp_path, monkeypatch
):
    array.correlate(tmp_path / "cached.h5")
    advised, advise = [], files._advise
    monkeypatch.setenv("SEISGPU_CACHE", str(tmp_path / "index"))
    monkeypatch.setattr(files, "free_host_bytes", lambda: 0)
    monkeypatch.setattr(files, "_advise", lambda *call: (advised.append(call[0]), advise(*call)))
    array.correlate(tmp_path / "streamed.h5")
    assert_same_store(tmp_path / "streamed.h5", tmp_path / "cached.h5")
    # Each is fetched and dropped once to be indexed, and at least once more to be read.
    assert all(advised.count(str(path)) >= 4 for path in array.records.glob("*.mseed"))
