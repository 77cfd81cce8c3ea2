"""`correlate` and `export`, from files to files."""

import mmap
import os
import subprocess
import sys
import tracemalloc

import h5py
import numpy as np
import obspy
import pytest
from obspy.signal.filter import bandpass
from scipy.signal import hilbert

import seisgpu
from seisgpu.data.correlations import COMPONENTS
from seisgpu.io.archive import open_archive
from seisgpu.io.correlations.store import open_store
from seisgpu.noise.settings import CorrelateSettings
from seisgpu.signal.narrowband import analytic_bands
from seisgpu.simulate.noise import NoiseField, scattered_stations
from seisgpu.simulate.waves import Wave
from seisgpu.study.demo.noise import write_noise_archive
from seisgpu.workflow.correlate.needs import estimate_needs
from tests.support.noise import (
    DELAY_S,
    LAYOUTS,
    QUICK,
    Array,
    assert_same_store,
    contents,
    force_layout,
)
from tests.support.offloaded import all_in_workers
from tests.support.waves import RAYLEIGH


@pytest.fixture(scope="module")
def array(tmp_path_factory):
    return Array(tmp_path_factory.mktemp("array"), stations=7, days=4)


@pytest.fixture(scope="module")
def store(array):
    array.correlate(path := array.list.with_name("ccf.h5"), stack="tfpws", substack_days=2)
    return path


def account_of(path):
    with h5py.File(path) as file:
        status = file["account/reasons"].asstr()[:][file["account/status"][:]]
        return dict(zip(file["account/station"].asstr()[:], status.tolist(), strict=True))


def test_a_delay_lands_on_its_lag_in_exported_files(store, tmp_path, cli):
    outcome = cli("export", store, "--out", tmp_path / "sac", "--components", "zz,RT")
    assert outcome.status == 0
    assert len(list((tmp_path / "sac").iterdir())) == 2 * 21
    trace = obspy.read(tmp_path / "sac" / "XX.S1_XX.S3.ZZ.sac")[0]
    header = trace.stats.sac
    assert (header.b, header.npts, header.b + trace.data.argmax()) == (-60, 121, 2 * DELAY_S)
    assert (header.kevnm, header.knetwk, header.kstnm, header.user0) == ("XX.S1", "XX", "S3", 4)
    ends = header.evla, header.evlo, header.stla, header.stlo
    assert ends == pytest.approx((40.1, 116.07, 40.3, 116.28))
    metres, *azimuths = obspy.geodetics.gps2dist_azimuth(*ends)
    assert (header.dist, header.az, header.baz) == pytest.approx((metres / 1e3, *azimuths), 1e-4)


def test_export_chooses_stations_and_the_stack(store, tmp_path):
    paths = seisgpu.export(store, tmp_path, components="ZZ", select="s0", linear=True)
    assert [path.name for path in paths] == [f"XX.S0_XX.S{k}.ZZ.sac" for k in range(1, 7)]
    np.testing.assert_array_equal(obspy.read(paths[0])[0].data, contents(store)["linear/ZZ"][0])
    paths = seisgpu.export(store, tmp_path, select="S0")
    assert len(paths) == 6 * 9
    np.testing.assert_array_equal(obspy.read(paths[0])[0].data, contents(store)["weighted/ZZ"][0])


def test_export_explains_what_it_cannot_do(array, store, tmp_path, cli):
    for words, named in (
        ((array.list, "--out", tmp_path / "a"), "holds no traces"),
        ((store, "--out", array.list), "is a file"),
        ((store, "--out", tmp_path / "a", "--components", "ZN"), "no component ZN"),
        ((store, "--out", tmp_path / "a", "--select", "nowhere"), "--select"),
    ):
        outcome = cli("export", *words)
        assert outcome.status == 1
        assert named in outcome.err
    assert not list(tmp_path.iterdir())


def test_substacks_add_up_to_the_total(store):
    with open_store(store) as opened:
        parts, total = opened.substacks([5, 2]), opened.read(["ZZ"], [5, 2], linear=True)
    assert parts.starts.astype(str).tolist() == ["2020-12-30", "2021-01-01"]
    assert parts.windows.tolist() == [[24, 24]] * 2
    assert total.pairs["windows"].tolist() == [48, 48]
    np.testing.assert_allclose(parts.data.mean(axis=1), total.data["ZZ"], atol=1e-6)


@pytest.mark.parametrize("span", [slice(None), slice(1, 2), slice(0, None, 2), slice(0)])
def test_substacks_that_are_read_ahead_are_those_that_hdf5_gives(store, monkeypatch, span):
    with open_store(store) as opened:
        expected = opened.substacks([4, 0, 1, 4], span=span)
        monkeypatch.setattr("seisgpu.io.correlations.store._READ_AHEAD_BYTES", 0)
        found = opened.substacks([4, 0, 1, 4], span=span)
    np.testing.assert_array_equal(found.data, expected.data, strict=True)
    np.testing.assert_array_equal(found.windows, expected.windows, strict=True)


@pytest.mark.parametrize("how", [{"threads": 1}, {"threads": 5}, {"memory": "30MB"}])
def test_no_digit_depends_on_threads_or_memory(array, store, tmp_path, how):
    array.correlate(tmp_path / "ccf.h5", stack="tfpws", substack_days=2, **how)
    assert_same_store(tmp_path / "ccf.h5", store)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_no_digit_depends_on_what_is_in_memory(array, store, tmp_path, monkeypatch, layout):
    force_layout(layout, monkeypatch.setattr)
    array.correlate(tmp_path / "ccf.h5", stack="tfpws", substack_days=2, threads=2)
    assert_same_store(tmp_path / "ccf.h5", store)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_no_digit_depends_on_the_systems_cache(array, store, tmp_path, monkeypatch, layout):
    force_layout(layout, monkeypatch.setattr)
    monkeypatch.setattr("seisgpu.io.correlations.rows._CACHED_BYTES", 0)
    monkeypatch.setattr("seisgpu.io.direct._LEAST_BYTES", 2 * mmap.PAGESIZE)
    monkeypatch.setattr("seisgpu.compute.conveyor._PIECE_BYTES", 20_000)
    array.correlate(tmp_path / "ccf.h5", stack="tfpws", substack_days=2, threads=2)
    assert_same_store(tmp_path / "ccf.h5", store)


def test_no_digit_depends_on_worker_processes(array, store, tmp_path, monkeypatch):
    monkeypatch.setattr("seisgpu.io.archive.index._WORTH_PROCESSES", 0)
    for limit in ("S", "TRACES"):
        monkeypatch.setattr(f"seisgpu.workflow.correlate.run._WORTH_PROCESSES_{limit}", 0)
    monkeypatch.setenv("SEISGPU_CACHE", str(tmp_path))
    with all_in_workers(monkeypatch) as sent:
        array.correlate(tmp_path / "ccf.h5", stack="tfpws", substack_days=2, threads=2)
    assert sent == {"_index_each", "make_spectra", "weigh_rows"}
    assert_same_store(tmp_path / "ccf.h5", store)


def test_arrays_stay_within_the_memory_that_the_program_leaves(array, tmp_path):
    peaks, large = {}, {"band": "3,20", "window": 3600, "max_lag": 3000, "substack_days": 4}
    for megabytes in (230, 2000):
        tracemalloc.start()
        array.correlate(tmp_path / f"{megabytes}.h5", memory=f"{megabytes}MB", threads=1, **large)
        peaks[megabytes] = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
    assert peaks[230] < 230 - 200 < peaks[2000]
    assert_same_store(tmp_path / "230.h5", tmp_path / "2000.h5")


def test_vertical_tiles_do_not_depend_on_threads(array, tmp_path):
    for threads in (1, 3):
        array.correlate(
            tmp_path / f"{threads}.h5", components="Z", threads=threads, substacks=False
        )
    assert_same_store(tmp_path / "1.h5", tmp_path / "3.h5")


@pytest.mark.parametrize(
    ("device_mb", "layout"), [(2000, None), (60, None), *((500, x) for x in LAYOUTS)]
)
def test_the_gpu_path_agrees_and_keeps_to_the_device(
    array, store, tmp_path, simulated_gpu, monkeypatch, device_mb, layout
):
    simulated_gpu.memory_bytes = device_mb * 10**6
    if layout:
        force_layout(layout, monkeypatch.setattr)
    array.correlate(tmp_path / "ccf.h5", stack="tfpws", substack_days=2, backend="gpu")
    assert_same_store(tmp_path / "ccf.h5", store, 2e-5)
    steps = {"cut_blocks", "running_level", "pack_spectra", "cross_spectra", "weigh_voices"}
    assert steps <= set(simulated_gpu.launches)


def test_faulty_stations_are_masked_and_accounted_for(tmp_path, caplog):
    array = Array(tmp_path, stations=2, days=2)
    array.write(2, 0, components="Z")
    array.write(2, 1, np.zeros((1, 7200), np.float32))
    array.write(3, 0, offset_s=40000)  # while no other station records
    array.write(3, 2)
    array.write(9, 0)  # not in the list
    dead = array.samples(1, 1)
    dead[2, 3600:] = np.nan
    array.write(1, 1, dead)
    pairs = array.correlate(tmp_path / "ccf.h5", stack="pws", substack_components="ZZ,TT")

    counts = pairs[["days", "windows", "windows_zr", "windows_rz", "windows_rr"]].to_numpy()
    assert counts.tolist() == [[2, 24, 18, 24, 18], [1, 12, 0, 12, 0], [1, 12, 0, 12, 0]]
    with open_store(tmp_path / "ccf.h5") as opened:
        data = opened.read(COMPONENTS).data
    assert all(np.isfinite(traces).all() for traces in data.values())
    assert data["TT"].any(axis=1).tolist() == [True, False, False]
    assert data["RZ"].any(axis=1).all()
    account = account_of(tmp_path / "ccf.h5")
    assert account["XX.S2"] == ["ok", "constant or zero-filled", "no data"]
    assert account["XX.S3"][2] == "no other station of its pairs that day"
    assert account["XX.S9"] == ["no coordinates", "no data", "no data"]
    assert len(seisgpu.export(tmp_path / "ccf.h5", tmp_path / "sac")) == 9 + 3 + 3


def test_a_pair_list_gives_the_same_traces(array, store, tmp_path):
    (tmp_path / "pairs.csv").write_text("Station1;Station2\nXX.S4;XX.S0\nS1;S2\n")
    pairs = array.correlate(tmp_path / "ccf.h5", pairs=tmp_path / "pairs.csv", substack_days=2)
    assert pairs["station2"].tolist() == ["XX.S4", "XX.S2"]
    ours, whole = (contents(path)["linear/RT"] for path in (tmp_path / "ccf.h5", store))
    np.testing.assert_array_equal(ours, whole[[3, 6]])
    assert account_of(tmp_path / "ccf.h5")["XX.S5"] == ["in no selected pair"] * 4


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (["--select", "S0"], "only XX.S0"),
        (["--window", "10800"], "lower --window"),
        (["--rate", "1000", "--band", "0.004,0.08"], "sampled at 1 Hz, too slowly"),
        (["--rate", "1000"], "Give at most 20"),
        (["--memory", "1MB"], "--memory is 1 MB"),
        (["--scheduler", "nonsense://"], "--scheduler"),
    ],
)
def test_a_run_that_can_give_nothing_says_why_and_leaves_nothing(
    array, tmp_path, cli, flags, named
):
    outcome = cli(*array.command(tmp_path / "ccf.h5", *flags))
    assert outcome.status == 1
    assert named in outcome.err
    assert not list(tmp_path.iterdir())


def test_the_output_never_replaces_an_input(array):
    for path in (array.list, array.path(0, 0, "Z")):
        with pytest.raises(seisgpu.InputError, match="also an input"):
            array.correlate(path)


def test_the_estimate_holds_the_store(array, store):
    settings = CorrelateSettings.parse(QUICK | {"stack": "tfpws", "substack_days": 2})
    needs = estimate_needs(open_archive(array.records, array.list, response=False), settings)
    assert needs.pairs == 21
    assert needs.store_bytes == pytest.approx(sum(x.nbytes for x in contents(store).values()), 0.03)


def test_figures(store, tmp_path):
    written = seisgpu.plot(store, tmp_path, component="RR", select="S1", periods="8,12")
    assert {"ccf-section.png", "ccf-tensor.png", "ccf-account.png"} <= {
        path.name for path in written
    }
    with pytest.raises(seisgpu.InputError, match="--select"):
        seisgpu.plot(store, tmp_path, select="nowhere")


def test_a_nodal_array_works_from_its_rate_alone(tmp_path):
    periods_s = np.geomspace(0.05, 3, 20)
    wave = Wave(periods_s, np.full(20, 0.4))
    places = scattered_stations(4, 1.5)
    field = NoiseField(places, wave, None, "Z", 50, band_s=(0.1, 1.5), duration_s=3600)
    archive = write_noise_archive(field, tmp_path, 1)
    seisgpu.correlate(archive.records, tmp_path / "ccf.h5", stations=archive.stations, rate=50)
    with open_store(tmp_path / "ccf.h5") as opened:
        stacks = opened.read(["ZZ"])
    arrival_s = np.abs(hilbert(stacks.folded("ZZ"))).argmax(axis=1) * stacks.delta_s
    np.testing.assert_allclose(arrival_s, stacks.pairs["distance_km"] / 0.4, atol=0.03)


def test_the_default_normalisation_leaves_zh_unbiased(tmp_path, cpu):
    wave = Wave(RAYLEIGH.period_s, RAYLEIGH.phase_km_s, zh=1.25)
    field = NoiseField(scattered_stations(9, 600), wave, earthquakes_per_day=1, local_noise=0.1)
    archive = write_noise_archive(field, tmp_path, 6)

    def zh(**settings):
        seisgpu.correlate(archive.records, tmp_path / "c.h5", stations=archive.stations, **settings)
        with open_store(tmp_path / "c.h5") as opened:
            stacks = opened.read(["ZZ", "ZR"], opened.pairs.index[opened.pairs.distance_km > 250])
        zz, zr = (
            analytic_bands(cpu, stacks.folded(name), 1.0, np.array([18.0]), np.array([8.0]))[:, 0]
            for name in ("ZZ", "ZR")
        )
        peaks = np.arange(len(zz)), np.abs(zz).argmax(axis=1)
        return abs(np.sum(np.abs(zz[peaks]) ** 2) / np.sum(zr[peaks] * zz[peaks].conj()))

    default, published = zh(), zh(normalise_floor=0, normalise_band="15,50")
    assert default == pytest.approx(1.25, rel=0.02)
    assert published < 0.98 * default


def test_california_matches_the_ancc_stacks(real_data, tmp_path):
    seisgpu.correlate(real_data / "california" / "seed", tmp_path / "ccf.h5")
    likeness = []
    for path in seisgpu.export(tmp_path / "ccf.h5", tmp_path):
        ours = obspy.read(path)[0]
        name = f"COR_{path.name.removesuffix('.ZZ.sac')}.SAC"
        theirs = obspy.read(real_data / "california" / "ancc-stacks" / name)[0]
        near = np.arange(-(reach := int(ours.stats.sac.dist / 2 + 50)), reach + 1)
        both = [bandpass(x.data, 1 / 30, 1 / 8, 1, zerophase=True) for x in (ours, theirs)]
        likeness.append(np.corrcoef([trace[len(trace) // 2 + near] for trace in both])[0, 1])
    assert len(likeness) == 21
    assert np.median(likeness) >= 0.93


def test_instruction_sets_agree_on_the_days_when_a_sensor_is_serviced(real_data, tmp_path):
    """On 18 and 21 April, sensors swing to 100,000 times their noise, and whitening then lifts
    the rounding in the dead windows. Resampling in single precision leaves 0.3% of that.
    """
    words = ["correlate", real_data / "california" / "seed", "--start", "2005-04-18"]
    for isa in ("", "baseline"):
        command = [sys.executable, "-m", "seisgpu", *words, "--end", "2005-04-22"]
        environment = os.environ | {"SEISGPU_ISA": isa}
        subprocess.run([*command, "--out", tmp_path / f"ccf{isa}.h5"], env=environment, check=True)
    ours, theirs = (contents(tmp_path / x)["substacks/ZZ"] for x in ("ccf.h5", "ccfbaseline.h5"))
    assert (np.abs(ours - theirs).max(axis=2) <= 0.01 * np.abs(theirs).max(axis=2)).all()


def test_the_swiss_pair_has_rayleigh_and_love_waves_on_their_components(real_data, tmp_path):
    pairs = seisgpu.correlate(real_data / "swiss-pair", tmp_path / "ccf.h5")
    assert pairs["days"].tolist() == [4]
    with open_store(tmp_path / "ccf.h5") as opened:
        stacks = opened.read(COMPONENTS)
    waves = {
        name: hilbert(bandpass(stacks.folded(name)[0], 1 / 12, 1 / 6, 1, zerophase=True))[30:90]
        for name in COMPONENTS
    }
    for name in ("ZZ", "RR", "TT"):
        assert 2.4 < 154 / (30 + np.abs(waves[name]).argmax()) < 3.4
    for vertical, radial in (("ZZ", "RZ"), ("ZR", "RR")):
        assert np.corrcoef(waves[vertical].imag, waves[radial].real)[0, 1] > 0.8
