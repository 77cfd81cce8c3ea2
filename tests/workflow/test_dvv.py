"""`dvv` against known histories of velocity and clocks."""

import numpy as np
import pandas as pd
import pytest
from obspy import Stream, Trace, UTCDateTime
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar
from scipy.signal import butter, fftconvolve, resample, sosfiltfilt

import seisgpu
from seisgpu.data.correlations import Correlations, Substacks, lag_axis
from seisgpu.errors import InputError
from seisgpu.io.correlations.store import open_store
from seisgpu.measure.velocity_change.plan import CodaBand, Timeline
from seisgpu.measure.velocity_change.settings import DvvSettings
from seisgpu.measure.velocity_change.stage import measure_dvv
from seisgpu.simulate.codas import Coda, band_noise
from tests.support.codas import FIRST_DAY, WINDOW, coda_store, judged
from tests.support.foreign import STATIONS, write_msnoise
from tests.support.stores import write_store

each_method = pytest.mark.parametrize("method", ["stretching", "mwcs"])


def season(size_percent, days):
    return size_percent * np.sin(2 * np.pi * np.arange(days) / days)


def measure(store, out=None, **settings):
    return seisgpu.dvv(store, out, backend="cpu", **WINDOW | settings)


@pytest.fixture(scope="module")
def noisy(tmp_path_factory):
    return coda_store(tmp_path_factory.mktemp("dvv") / "ccf.h5", season(0.3, 30), noise=0.2)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """Two stations, each of which hears the other's noise through a scattering medium."""
    draws, lags_s, traces = np.random.default_rng(0), np.arange(300.0), Stream()
    for day, dvv_percent in enumerate(season(0.5, 16)):
        sources = band_noise(draws, (2, 86400), 1.0, (4, 20))
        for own, code in enumerate(STATIONS["station"][:2]):
            medium = Coda(seed=own).at(lags_s, dvv_percent, 0.0)[0] / 30
            heard = fftconvolve(sources[1 - own], medium)[:86400] + 1.5 * draws.normal(size=86400)
            header = {"network": "XX", "station": code, "channel": "LHZ"}
            header["starttime"] = UTCDateTime(str(FIRST_DAY + day))
            traces += Trace(np.float32(sources[own] + heard), header)
    chosen = {"response": False, "band": (4, 20), "max_lag": 300, "substacks": True}
    store = tmp_path_factory.mktemp("recorded") / "ccf.h5"
    seisgpu.correlate(traces, store, stations=STATIONS, substack_days=1, backend="cpu", **chosen)
    return store


@each_method
def test_a_history_is_recovered_from_records(recorded, method):
    slope, scatter = judged(measure(recorded, method=method), season(0.5, 16))
    assert slope == pytest.approx(1, abs=0.03)
    assert 0.5 < scatter < 2


@each_method
@pytest.mark.parametrize(
    ("size_percent", "noise", "days", "moving_days"),
    [(0.01, 0.003, 8, 0), (1.5, 0.2, 30, 0), (0.3, 0.8, 200, 0), (0.3, 0.6, 120, 6)],
    ids=["tiny", "whole cycles", "noisy", "moving stack"],
)
def test_slope_and_errors(tmp_path, method, size_percent, noise, days, moving_days):
    history = season(size_percent, days)
    store = coda_store(tmp_path / "ccf.h5", history, noise=noise, stations=6)
    table = measure(store, method=method, moving_days=moving_days)
    slope, scatter = judged(table, history)
    assert (table["status"] == "ok").mean() > 0.95
    assert slope == pytest.approx(1, abs=0.03)
    assert 0.75 < scatter < 1.35


def test_stretching_is_the_peak_of_a_direct_search(noisy):
    table = measure(noisy, reference=[str(FIRST_DAY)] * 2, max_clock=0, select="S003")
    with open_store(noisy) as store:
        lags_s, days = store.lags_s, store.substacks([-1]).data[0]
    days = sosfiltfilt(butter(4, [1 / 15, 1 / 5], "band", fs=1, output="sos"), days)
    is_coda = (np.abs(lags_s) > 42) & (np.abs(lags_s) < 238)
    for day, found in zip(days[1::4], table["dvv_percent"].iloc[-29::4], strict=True):
        spline = CubicSpline(lags_s[0] + np.arange(8 * len(day)) / 8, resample(day, 8 * len(day)))
        best = minimize_scalar(
            lambda x, at=spline: (
                -np.corrcoef(at(lags_s / (1 + x / 100))[is_coda], days[0, is_coda])[0, 1]
            ),
            bounds=(-0.8, 0.8),
        )
        assert found == pytest.approx(best.x, abs=0.012)


@each_method
def test_both_back_ends_agree(noisy, backend, method):
    settings = DvvSettings.parse(WINDOW | {"method": method, "moving_days": 2})
    with open_store(noisy) as store:
        band = CodaBand.of((5, 15), (40, 240), store.pairs, store.lags_s, settings)
        timeline = Timeline.of(store.substack_starts, 1, settings)
        table = measure_dvv(store, np.arange(6), ["ZZ"], [band], timeline, backend)
    usual = measure(noisy, method=method, moving_days=2)
    np.testing.assert_allclose(table["dvv_percent"], usual["dvv_percent"], atol=2e-3)


@each_method
def test_a_drifting_clock_is_not_a_change_of_velocity(tmp_path, caplog, method):
    """One side is much the stronger, where a shift looks most like a stretch."""
    history, clock_s = season(0.2, 40), np.linspace(0, 9, 40)
    side = np.where(lag_axis(300, 1.0) < 0, 0.3, 1).astype(np.float32)
    store = coda_store(
        tmp_path / "ccf.h5", history, noise=0.1, stations=5, clock_s=clock_s, change=side.__mul__
    )
    table = measure(store, method=method)
    moved = table.query("station1 == 'XX.S000' and station2 == 'XX.S001'")
    assert np.polyfit(clock_s, moved["clock_s"], 1)[0] == pytest.approx(1, abs=0.01)
    assert np.std(moved["dvv_percent"] - history) < 2 * moved["dvv_sigma"].median()
    assert caplog.text.count("clock moves") == caplog.text.count("XX.S001's clock moves by 8") == 1


@each_method
def test_new_days_leave_the_old_rows_alone(tmp_path, method):
    chosen = {"reference": "2021-03-01,2021-03-10", "method": method}
    before, after = (
        measure(coda_store(tmp_path / "ccf.h5", season(0.3, 30), noise=0.2, days=days), **chosen)
        for days in (range(20), range(30))
    )
    assert len(after) == 1.5 * len(before)
    pd.testing.assert_frame_equal(after.query("time < '2021-03-21'").reset_index(drop=True), before)


def test_gaps_loud_days_and_bad_days(tmp_path):
    def spoil(data):
        data[:, 3] = 1e4 * band_noise(np.random.default_rng(1), data[:, 3].shape, 1.0, (4, 20))
        data[0, 5:9] = 0
        return data * 1e-22

    history, days = season(0.3, 30), np.r_[:12, 15:30]
    table = measure(coda_store(tmp_path / "ccf.h5", history, noise=0.05, change=spoil, days=days))
    assert len(table) == 6 * 27 - 4
    assert (table.query("time == '2021-03-04'")["status"] != "ok").sum() >= 5
    assert judged(table.query("time != '2021-03-04'"), history)[0] == pytest.approx(1, abs=0.03)


def test_bands_the_mean_and_the_figures(noisy, tmp_path, cli):
    out = tmp_path / "dvv.csv"
    assert cli("dvv", noisy, "--band", "4,8,8,16", "--out", out).status == 0
    table, mean = pd.read_csv(out), pd.read_csv(tmp_path / "dvv-mean.csv")
    assert set(table["band"]) == {"4-8 s", "8-16 s"}
    assert set(mean["count"]) == {6}
    scatter = (mean["dvv_percent"] - np.tile(season(0.3, 30), 2)) / mean["dvv_sigma"]
    assert 0.5 < scatter.std() < 1.5
    assert list(seisgpu.figures(seisgpu.read(out))) == ["dvv", "clocks"]
    assert list(seisgpu.figures(seisgpu.read(tmp_path / "dvv-mean.csv"))) == ["dvv"]


def test_collected_autocorrelations_count_their_two_sides_once(tmp_path):
    history, lags_s = season(0.3, 80), np.arange(301.0)
    noise = 0.3 * band_noise(np.random.default_rng(0), (80, 301), 1.0, (4, 20))
    for day, side in enumerate(Coda().at(lags_s, history, 0.0) + noise):
        path = tmp_path / "01/001_DAYS/ZZ/XX_S000_XX_S000" / str(FIRST_DAY + day)
        write_msnoise(path, np.r_[side[:0:-1], side])
    seisgpu.collect(tmp_path / "01", tmp_path / "ccf.h5", stations=STATIONS)
    table = measure(tmp_path / "ccf.h5")
    assert table["clock_s"].isna().all()
    assert judged(table, history) == pytest.approx((1, 1), abs=0.2)


@each_method
@pytest.mark.slow
def test_a_stretch_imposed_on_california(california_days, tmp_path, method):
    totals, days = california_days
    imposed, lags_s = np.linspace(-0.4, 0.4, len(days.starts)), totals.lags_s

    def stretched(data, percent):
        fine = resample(data, 8 * len(lags_s), axis=-1)
        spline = CubicSpline(lags_s[0] + np.arange(fine.shape[-1]) / 8, fine, axis=-1)
        return spline(lags_s * (1 + percent / 100))

    data = np.stack([stretched(days.data[:, at], x) for at, x in enumerate(imposed)], axis=1)

    def measured(traces, **chosen):
        starts = FIRST_DAY + np.arange(traces.shape[1])
        substacks = Substacks(starts, 1, 24 * traces.any(axis=-1), traces)
        store = write_store(tmp_path / "ccf.h5", totals, substacks=substacks)
        return measure(store, band=(5, 10), coda=(20, 250), method=method, **chosen)

    assert 0.5 < judged(measured(data), imposed)[1] < 2
    # The stacks have changes of their own, which cancel against one reference, the total.
    plain, moved = (
        measured(np.hstack([x, totals.data["ZZ"][:, None]]), reference=["2021-03-08"] * 2)
        for x in (days.data, data)
    )
    moved["dvv_percent"] -= plain["dvv_percent"]
    moved = moved[
        (plain["status"] == "ok") & (moved["status"] == "ok") & (moved["time"] < "2021-03-08")
    ]
    pairs = [rows for _, rows in moved.groupby(["station1", "station2"]) if len(rows) > 3]
    assert len(pairs) > 10
    assert np.median([judged(rows, imposed)[0] for rows in pairs]) == pytest.approx(1, abs=0.03)


@pytest.fixture(scope="module")
def california_days(real_data, tmp_path_factory):
    chosen = {"substacks": True, "substack_days": 10, "max_lag": 400, "backend": "cpu"}
    store = tmp_path_factory.mktemp("california") / "ccf.h5"
    seisgpu.correlate(real_data / "california" / "seed", store, **chosen)
    made = seisgpu.read(store)
    return Correlations(made.pairs, made.lags_s, made.data, made.band_s), made.substacks()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"band": (0.1, 1)}, "in seconds, not in Hz"),
        ({"band": "5,10,20"}, "pairs of rising numbers"),
        ({"coda": (40, 900)}, "the lags at 300 s"),
        ({"coda": (40, 50)}, "must last 2"),
        ({"coda": None, "velocity": 0.01}, "before any pair's coda"),
        ({"reference": "2019-01-01,2019-02-01"}, "They run from 2021-03-01"),
        ({"reference": "May,June"}, "two dates in order"),
        ({"components": "RR"}, "no RR sub-stacks"),
        ({"select": "nowhere"}, "No pair is selected"),
        ({"min_coherence": 1}, "180 low coherence"),
    ],
)
def test_what_cannot_be_measured_is_explained(noisy, settings, message):
    with pytest.raises(InputError, match=message):
        measure(noisy, **settings)


@pytest.mark.slow
def test_a_study_reports_velocity_change(noisy, tmp_path):
    study = f'stages = ["dvv"]\n[data]\ncorrelations = "{noisy}"\n[dvv]\nband = [5, 15]\n'
    (tmp_path / "study.toml").write_text(study + "reference = [2021-03-01, 2021-03-30]\n")
    seisgpu.run(tmp_path, backend="cpu")
    assert len(pd.read_csv(tmp_path / "results" / "dvv-mean.csv")) == 30
    assert "Velocity change" in (tmp_path / "report.html").read_text()
