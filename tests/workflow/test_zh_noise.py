"""`zh` on noise, against the Z/H of known Earths."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import seisgpu
from seisgpu.data.correlations import COMPONENTS
from seisgpu.io.correlations.store import open_store
from seisgpu.plots.tensor import tensor_figure
from seisgpu.signal.narrowband import analytic_bands
from tests.support.faults import array_field, correlated, delay, sediment_zh, spoil_store
from tests.support.stores import write_store

SEDIMENT_KM = np.linspace(0, 3, 14)
PERIOD_S = np.arange(10, 21, 2.0)


def basin(folder, **options):
    return correlated(array_field(width_km=550, sediment_km=SEDIMENT_KM, **options), folder, 8)


def errors(table):
    return table["zh"] / sediment_zh(SEDIMENT_KM, PERIOD_S).ravel() - 1


@pytest.fixture(scope="module")
def quiet(tmp_path_factory):
    return basin(tmp_path_factory.mktemp("quiet"), seed=1)


@pytest.fixture(scope="module")
def shaken(tmp_path_factory):
    return basin(tmp_path_factory.mktemp("shaken"), earthquakes_per_day=3, seed=2)


@pytest.fixture(scope="module")
def stacks(quiet):
    with open_store(quiet) as store:
        return store.read(COMPONENTS)


@pytest.fixture(scope="module")
def swiss(real_data, tmp_path_factory):
    store = tmp_path_factory.mktemp("swiss") / "ccf.h5"
    seisgpu.correlate(real_data / "swiss-pair", store, backend="cpu")
    return store


@pytest.mark.parametrize("records", ["quiet", "shaken"])
def test_sediment_is_recovered_with_default_settings(records, request):
    table = seisgpu.zh(request.getfixturevalue(records), periods=PERIOD_S)
    error = errors(table)
    assert (table["status"] == "ok").all()
    assert error.groupby(table["period_s"]).mean().abs().max() < 0.015
    assert error.abs().groupby(table["period_s"]).median().max() < 0.025
    assert (np.abs(error) * table["zh"] < table["zh_sigma"]).all()


def test_the_published_normalisation_reads_lower_and_is_warned_of(quiet, tmp_path, cli):
    published = {"normalise_floor": 0, "normalise_band": "15,50", "response": False}
    records, stations = quiet.with_name("records"), quiet.with_name("stations.xml")
    seisgpu.correlate(records, tmp_path / "ccf.h5", stations=stations, backend="cpu", **published)
    outcome = cli("zh", tmp_path / "ccf.h5", "--periods", "18,20", "--out", tmp_path / "zh.csv")
    assert "biases Z/H" in outcome.err
    ratio = pd.read_csv(tmp_path / "zh.csv")["zh"] / seisgpu.zh(quiet, periods="18,20")["zh"]
    assert -0.07 < ratio.mean() - 1 < -0.015


def test_a_steep_spectrum_does_not_move_the_period(quiet, stacks, tmp_path):
    hz = np.fft.rfftfreq(4096)
    slope = np.clip(hz * 15, 0.4, 2.5) ** 3
    data = {
        name: np.fft.irfft(np.fft.rfft(x, 4096) * slope)[:, : x.shape[1]] * 1e-25
        for name, x in stacks.data.items()
    }
    steep = write_store(tmp_path / "ccf.h5", replace(stacks, data=data))
    thickest = [seisgpu.zh(x, periods="12,14")["zh"][-8:] for x in (steep, quiet)]
    assert np.mean(thickest[0] / thickest[1]) == pytest.approx(1, abs=0.008)


def test_a_users_own_diagnosis_undoes_the_faults_exactly(quiet, tmp_path):
    gains = {"XX.S002": delay(lambda day: 40.5), "XX.S007": lambda hz, day: -1}
    store = spoil_store(quiet, tmp_path / "ccf.h5", gains)
    faults = {"polarity": [1, -1], "clock_s": [40.5, 0], "misorientation_deg": [0, 180]}
    diagnosis = pd.DataFrame({"station": list(gains)} | faults)
    mended, sound = (
        seisgpu.zh(store, periods=14, diagnosis=diagnosis),
        seisgpu.zh(quiet, periods=14),
    )
    np.testing.assert_allclose(mended["zh"], sound["zh"], rtol=1e-3)


def test_a_vertical_station_serves_its_partners(stacks, tmp_path):
    pairs = stacks.pairs.copy()
    first, second = (pairs[f"station{end}"].isin(["XX.S004", "XX.S009"]).to_numpy() for end in "12")
    lacks = {"ZR": second, "RZ": first, "RR": first | second}
    data = {}
    for name, traces in stacks.data.items():
        is_lacking = lacks.get(name.replace("T", "R"), np.zeros(len(pairs), bool))
        data[name] = traces * ~is_lacking[:, None]
    for name, is_lacking in lacks.items():
        pairs[f"windows_{name.lower()}"] *= ~is_lacking
    store = write_store(tmp_path / "ccf.h5", replace(stacks, pairs=pairs, data=data))
    table = seisgpu.zh(store, periods=PERIOD_S)
    assert set(table["station"][table["status"] != "ok"]) == {"XX.S004", "XX.S009"}
    assert table["count"].max() == 13
    assert errors(table).abs().median() < 0.025


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--min-count", "20"], "--min-count"),
        (["--min-snr", "900"], "low snr (see --min-snr)"),
        (["--min-wavelengths", "90"], "path too short (see --min-wavelengths)"),
        (["--min-correlation", "1"], "--min-correlation"),
        (["--max-scatter", "0.1"], "--max-scatter"),
        (["--min-periods", "3"], "--min-periods"),
        (["--periods", "300"], "Change --periods"),
    ],
)
def test_each_criterion_names_itself_when_nothing_is_left(quiet, tmp_path, cli, words, message):
    outcome = cli("zh", quiet, "--periods", "12,16", "--out", tmp_path / "zh.csv", *words)
    assert outcome.status != 0
    assert message in " ".join(outcome.err.split())
    assert not list(tmp_path.iterdir())


def test_periods_that_the_array_cannot_hold_are_rejected(quiet):
    table = seisgpu.zh(quiet, periods="2,15,70,400")
    assert set(table["period_s"][table["count"] > 0]) == {15}


def test_a_vertical_store_is_refused(stacks, tmp_path):
    store = write_store(tmp_path / "ccf.h5", replace(stacks, data={"ZZ": stacks.data["ZZ"]}))
    with pytest.raises(seisgpu.InputError, match="--components ZNE"):
        seisgpu.zh(store, periods=12)


def test_the_figures(quiet, tmp_path):
    seisgpu.zh(quiet, tmp_path / "zh.csv", periods="12,16")
    names = [path.stem for path in seisgpu.plot(tmp_path / "zh.csv", select="S003")]
    assert names == ["zh-curves", "zh-maps", "zh-grids", "zh-uncertainty", "zh-histograms"]
    table, counts = (
        seisgpu.read(tmp_path / "zh.csv"),
        seisgpu.read(tmp_path / "zh-values.nc")["count"],
    )
    means = counts["zh"].weighted(counts).mean("zh").to_numpy().ravel()
    assert (counts.sum("zh").to_numpy().ravel() >= table["count"]).all()
    assert np.nanmedian(abs(means / table["zh"] - 1)) < 0.005


def test_the_swiss_pair_has_rayleigh_and_love_waves_where_they_belong(swiss, cpu):
    with open_store(swiss) as store:
        pair = store.read(COMPONENTS)
    waves = {x: analytic_bands(cpu, pair.folded(x), 1, 10, 15)[0, 0] for x in COMPONENTS}
    speeds = {x: 154.4 / (30 + np.abs(wave[30:]).argmax()) for x, wave in waves.items()}
    rayleigh = [speeds[x] for x in ("ZZ", "ZR", "RZ", "RR")]
    assert 2.6 < min(rayleigh) <= max(rayleigh) < speeds["TT"] < 3.5
    for name, turn in (("ZR", 1j), ("RZ", -1j), ("RR", 1)):
        zz, other = turn * waves["ZZ"][35:75], waves[name][35:75]
        assert np.vdot(zz, other).real > 0.9 * np.linalg.norm(zz) * np.linalg.norm(other)
    peaks = {name: np.abs(wave[35:75]).max() for name, wave in waves.items()}
    assert max(peaks[x] for x in ("ZT", "TZ", "RT", "TR")) < 0.35 * min(peaks["ZZ"], peaks["TT"])
    assert len(tensor_figure(pair, (6, 14)).axes) == 9


def test_the_swiss_pair_gives_zh_only_when_one_value_is_allowed(swiss):
    table = seisgpu.zh(swiss, periods="8:14:2", min_count=1)
    assert (table["status"] == "ok").all()
    assert table["zh"].between(0.9, 1.7).all()
    assert (table["zh_sigma"] > 0.03).all()
    with pytest.raises(seisgpu.InputError, match="--min-count"):
        seisgpu.zh(swiss, periods="8:14:2")
