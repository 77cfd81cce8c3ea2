"""`dispersion` from files to files: raw counts, faults, maps, messages and figures."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import seisgpu
from seisgpu.data.correlations import COMPONENTS
from seisgpu.geometry import geodesic
from seisgpu.io.correlations.store import open_store
from seisgpu.io.tables import read_table
from seisgpu.measure.ftan.image import ftan_image
from seisgpu.simulate.noise import NoiseField, scattered_stations
from seisgpu.simulate.waves import band_taper
from seisgpu.study.demo.noise import write_noise_archive
from tests.support.picks import array_stacks, assert_true_picks, with_errors
from tests.support.stores import write_store
from tests.support.waves import LOVE, PERIOD_S, RAYLEIGH

PERIODS = "8:24:2"


def measure(store, **settings):
    return seisgpu.dispersion(store, **{"periods": PERIODS, "backend": "cpu"} | settings)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return write_store(tmp_path_factory.mktemp("stacks") / "ccf.h5", array_stacks(8))


@pytest.fixture(scope="module")
def from_raw_counts(tmp_path_factory):
    """Stores of linear stacks and of tf-PWS, from three kinds of sensor."""
    folder = tmp_path_factory.mktemp("array")
    field = NoiseField(scattered_stations(7, 500), RAYLEIGH, LOVE)
    records, stations = write_noise_archive(field, folder, days=10)
    stores = {}
    for stack, components in (("linear", "ZNE"), ("tfpws", "Z")):
        stores[stack] = folder / f"{stack}.h5"
        options = {"stack": stack, "components": components, "backend": "cpu"}
        seisgpu.correlate(records, stations=stations, out=stores[stack], **options)
    return stores


@pytest.mark.parametrize(("name", "wave"), [("rayleigh", RAYLEIGH), ("love", LOVE)])
def test_an_array_from_raw_counts(from_raw_counts, name, wave):
    table = measure(from_raw_counts["linear"], periods="8:25:1", wave=name)
    assert_true_picks(table, wave, least_share=0.8)


def test_tf_pws_does_not_shift_phase_velocity(from_raw_counts):
    linear, weighted = (with_errors(measure(store)) for store in from_raw_counts.values())
    shift = (weighted["phase_error"] - linear["phase_error"]).dropna()
    assert len(shift) > 0.9 * len(linear)
    assert weighted["snr"].median() > 2 * linear["snr"].median()
    # A fifth of the error allowed to either.
    assert max(abs(shift.mean()), shift.abs().median()) < 0.0005
    assert np.median(weighted["phase_sigma"].div(linear["phase_sigma"]).dropna()) > 0.9


def with_spectra(stacks, change):
    """`change` takes frequencies and spectra (pair, frequency) whose time zero is zero lag."""
    traces = stacks.data["ZZ"]
    spectra = np.fft.rfft(np.fft.ifftshift(traces, axes=1))[:, 1:]
    spectra = change(np.fft.rfftfreq(traces.shape[1])[1:], spectra)
    traces = np.fft.irfft(np.insert(spectra, 0, 0, axis=1), traces.shape[1])
    return replace(stacks, data={"ZZ": np.fft.fftshift(traces, axes=1)})


def test_a_diagnosis_mends_or_drops_stations(tmp_path):
    stacks = array_stacks(9)
    is_first, is_second = (
        lambda name, end=end: (stacks.pairs[end] == name).to_numpy()[:, None] * 1
        for end in ("station1", "station2")
    )
    sign = 1 - 2 * (is_first("XX.S002") + is_second("XX.S002"))
    late_s = 4.3 * (is_second("XX.S004") - is_first("XX.S004"))
    spoiled = with_spectra(stacks, lambda hz, x: x * sign * np.exp(-2j * np.pi * hz * late_s))
    store = write_store(tmp_path / "ccf.h5", spoiled)
    diagnosis = pd.DataFrame(
        [
            ("XX.S001", 1, 0.2, "ok", "keep"),
            ("XX.S002", -1, 0, "reversed polarity", "correct"),
            ("XX.S004", 1, 4.3, "clock error", "correct"),
            ("XX.S006", 1, 0, "response", "drop"),
        ],
        columns=["station", "polarity", "clock_s", "status", "action"],
    )
    for faulty, dropped in (("correct", "6"), ("drop", "246")):
        table = measure(store, diagnosis=diagnosis, faulty=faulty)
        is_dropped = (table["station1"] + table["station2"]).str.contains(f"S00[{dropped}]")
        assert "ok" not in set(table["status"][is_dropped])
        assert "faulty station" in set(table["status"][is_dropped])
        assert_true_picks(table[~is_dropped])


def test_love_waves_are_measured_on_the_true_axes_of_a_turned_station(from_raw_counts, tmp_path):
    with open_store(from_raw_counts["linear"]) as store:
        stacks = store.read(COMPONENTS)
    # The first station is first in all its pairs. Turned 90 degrees, its R points along T.
    rows = (stacks.pairs["station1"] == "XX.S000").to_numpy()
    for other in "ZRT":
        radial, transverse = (stacks.data[own + other] for own in "RT")
        radial[rows], transverse[rows] = transverse[rows], -radial[rows]
    turned = write_store(tmp_path / "ccf.h5", stacks)
    diagnosis = pd.DataFrame({"station": ["XX.S000"], "misorientation_deg": [90]})
    pd.testing.assert_frame_equal(
        measure(turned, wave="love", diagnosis=diagnosis),
        measure(from_raw_counts["linear"], wave="love"),
        atol=0.011,
    )
    dropped = measure(turned, wave="love", diagnosis=diagnosis, faulty="drop")
    assert "XX.S000" not in set(dropped.query("status == 'ok'")["station1"])


def test_the_undisturbed_lag_is_measured_where_a_persistent_source_spoils_one(tmp_path):
    stacks = array_stacks(12, days=60)
    first, second = (
        geodesic(30.0, 125.0, stacks.pairs[f"lat{end}"], stacks.pairs[f"lon{end}"]).distance_km
        for end in "12"
    )

    def add_source(hz, spectra):
        cycles = np.outer(second - first, hz / RAYLEIGH.phase_at(1 / hz))
        return spectra + 0.15 * band_taper(hz, (8, 12)) * np.exp(-2j * np.pi * cycles)

    store = write_store(tmp_path / "ccf.h5", with_spectra(stacks, add_source))
    source = {"source_lat": 30.0, "source_lon": 125.0, "source_period_s": 16.0}
    table = measure(store, diagnosis=pd.DataFrame([{"station": "XX.S000", **source}]))
    assert set(table["lags"][table["period_s"] > 16]) == {"both"}
    assert set(table["lags"]) == {"both", "positive", "negative"}
    mended = assert_true_picks(table, least_share=0.85).query("lags != 'both'")
    plain = with_errors(measure(store)).reindex(mended.index)
    assert plain["phase_error"].abs().quantile(0.9) > 4 * mended["phase_error"].abs().quantile(0.9)


def short_periods_over_anomalies(folder, size, wavelength_deg, stations, width_km):
    """A band with no long period to anchor the count of cycles."""

    def local_phase(lat, lon):
        pattern = np.sin(6.28 * lat / wavelength_deg) * np.cos(5.2 * lon / wavelength_deg)
        return np.outer(1 + size * pattern, RAYLEIGH.phase_km_s)

    wave = replace(RAYLEIGH, local_phase=local_phase)
    stacks = array_stacks(stations, width_km, wave, band_s=(5, 11))
    return write_store(folder / "ccf.h5", stacks), wave


def test_maps_settle_cycles_that_one_curve_cannot(tmp_path):
    store, wave = short_periods_over_anomalies(tmp_path, 0.07, 5, 36, 900)
    once = measure(store, periods="7,9", second_pass=False)
    assert (once["phase_from"] == "ambiguous cycle").mean() > 0.25
    assert_true_picks(measure(store, periods="7,9"), wave, least_share=0.95)


def test_maps_from_too_few_paths_settle_no_cycle_wrongly(tmp_path):
    store, wave = short_periods_over_anomalies(tmp_path, 0.1, 11, 25, 1200)
    assert_true_picks(measure(store, periods="7,9", second_pass=True), wave, least_share=0.1)


def test_a_path_far_from_given_maps_is_removed(tmp_path):
    stacks = array_stacks(12)
    store, maps = write_store(tmp_path / "ccf.h5", stacks), tmp_path / "maps.nc"
    seisgpu.tomography(measure(store, periods=16), out=maps, grid=0.5, resolution=False)
    longest = stacks.pairs["distance_km"].idxmax()
    half = len(stacks.lags_s) // 2
    late = np.roll(stacks.data["ZZ"][longest, half:], 3)
    stacks.data["ZZ"][longest] = np.concatenate([late[:0:-1], late])
    table = measure(write_store(store, stacks), periods=16, maps=maps, max_phase_residual=2)
    assert list(table.index[table["status"] == "map residual"]) == [longest]


def test_the_command_writes_picks_counts_and_figures(cli, store, tmp_path):
    out, counts = tmp_path / "paths.csv", tmp_path / "counts.csv"
    flags = ["--periods", "8:40:8", "--min-snr", 30, "--out", out, "--counts", counts]
    outcome = cli("dispersion", store, *flags)
    table, steps = read_table(out), read_table(counts).set_index("period_s")
    assert f"Kept {len(with_errors(table))} of {28 * 5} picks" in outcome.err
    assert table.query("status == 'ok'")["snr"].min() >= 30
    assert table.query("status == 'low snr'")["snr"].max() <= 30
    assert (np.diff(steps, axis=1) <= 0).all()
    assert list(steps.iloc[:, -1]) == list(
        (table["status"] == "ok").groupby(table["period_s"]).sum()
    )

    figures = seisgpu.plot(out, select="S000_none,XX.S007_XX.S000")
    assert figures[0].name == "paths-ftan.png"
    table.drop(columns=["source", "station1", "station2", "status"]).to_csv(out)
    assert [path.stem for path in seisgpu.plot(out, periods=16)] == ["paths-picks", "paths-rays"]


def test_the_image_has_its_ridge_at_the_group_velocity(cpu):
    stacks = array_stacks(2, 1000, days=1e4)
    trace, distance_km = stacks.data["ZZ"][0, 1000:], stacks.pairs["distance_km"][0]
    image = ftan_image(cpu, trace, 1.0, distance_km, (8, 30), (2, 4.5))
    ridge_km_s = image.group_km_s[image.envelope.argmax(axis=1)]
    assert ridge_km_s == pytest.approx(RAYLEIGH.group_at(image.period_s), rel=0.015)


def test_the_thread_count_changes_nothing(tmp_path):
    store = write_store(tmp_path / "ccf.h5", array_stacks(32))
    pd.testing.assert_frame_equal(measure(store, threads=1), measure(store, threads=3))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--min-snr", 1e4], "low snr (lower --min-snr"),
        (["--min-wavelengths", 500], "too few wavelengths (lower --min-wavelengths"),
        (["--periods", "0.1,0.2"], "Change --periods"),
        (["--wave", "love"], "--components ZNE"),
        (["--group-window", "0,4"], "--group-window must be above zero"),
        (["--reference", "curve.csv"], "in km/s"),
        (["--diagnosis", "stations.csv"], "names none of the stacks' stations"),
    ],
)
def test_a_fault_gives_its_remedy(cli, store, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    metres = {"period_s": PERIOD_S, "phase_km_s": 1000 * RAYLEIGH.phase_km_s}
    pd.DataFrame(metres).to_csv("curve.csv", index=False)
    pd.DataFrame({"station": ["YY.A"], "polarity": [1]}).to_csv("stations.csv", index=False)
    outcome = cli("dispersion", store, "--periods", PERIODS, "--out", "paths.csv", *flags)
    assert outcome.status != 0
    assert message in " ".join(outcome.err.split())
    # Where picks were made and all failed, they are there to be looked at.
    written = {path.name for path in tmp_path.glob("paths*")}
    assert written == ({"paths.csv", "paths-ftan.png"} if "--min" in flags[0] else set())
