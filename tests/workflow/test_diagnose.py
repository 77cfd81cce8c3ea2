"""`diagnose` on records with known faults, and on real stacks given known faults."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import seisgpu
from seisgpu.data.correlations import COMPONENTS, Correlations, pair_table
from seisgpu.data.diagnosis import Diagnosis
from seisgpu.geometry import geodesic
from seisgpu.io.correlations.store import open_store
from seisgpu.io.tables import read_table
from seisgpu.simulate.noise import PersistentSource
from seisgpu.simulate.sensors import Seismometer
from tests.support import faults
from tests.support.faults import array_field, correlated, delay, spoil_store
from tests.support.stores import write_store

SOURCE = PersistentSource(35.8, 116.8)
EXPECTED = {
    "XX.S001": "reversed polarity",
    "XX.S003": "clock error",
    "XX.S006": "changing clock",
    "XX.S008": "turned horizontals",
    "XX.S010": "wrong response",
}


def wrong_sensor(hz):
    return Seismometer(30, 1).gain(hz) / Seismometer(120, 1).gain(hz)


def blamed(table):
    return dict(table.loc[table["status"] != "ok", ["station", "status"]].to_numpy())


def assert_located(lat, lon, true_lat, true_lon, centre):
    """Outside the array only the wavefront's curvature gives the range, so it is the less sure."""
    ours, true = geodesic(*centre, lat, lon), geodesic(*centre, true_lat, true_lon)
    assert ours.azimuth_deg == pytest.approx(true.azimuth_deg, abs=3)
    assert ours.distance_km == pytest.approx(true.distance_km, rel=0.2)


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    """One fault of each kind and a persistent source, in uneven noise on an uneven Earth."""
    wrong = {
        1: faults.reversed_vertical,
        3: faults.late(lambda day: 1.3),
        6: faults.late(lambda day: -2.0 * (day >= 3)),
        8: faults.turned(-25),
        10: lambda motion, day: faults.filtered(motion, wrong_sensor),
    }
    field = array_field(faults=wrong, source=SOURCE, unevenness=0.5, anomaly=0.03)
    folder = tmp_path_factory.mktemp("faulty")
    seisgpu.diagnose(correlated(field, folder, 6), folder / "stations.csv")
    return folder


@pytest.fixture(scope="module")
def found(faulty):
    return pd.read_csv(faulty / "stations.csv").set_index("station", drop=False)


@pytest.fixture(scope="module")
def california(real_data, tmp_path_factory):
    store, folder = tmp_path_factory.mktemp("california") / "ccf.h5", real_data / "california"
    seisgpu.correlate(folder / "seed", store, stations=folder / "stations.xml", substack_days=5)
    return store


def sound_stations(found):
    return list(found["station"][found["status"] == "ok"])


def test_each_fault_is_found_and_nobody_else_is_blamed(found):
    assert blamed(found) == EXPECTED
    assert list(found.loc[list(EXPECTED), "action"]) == [
        "correct",
        "correct",
        "drop",
        "correct",
        "drop",
    ]
    assert set(found["action"].drop(list(EXPECTED))) == {"keep"}


def test_the_sizes_are_right(found):
    def truth(values, usual=0.0):
        return pd.Series(values).reindex(found.index, fill_value=usual)

    assert (found["polarity"] == truth({"XX.S001": -1}, 1)).all()
    np.testing.assert_allclose(found["clock_s"], truth({"XX.S003": 1.3, "XX.S006": -2}), atol=0.3)
    np.testing.assert_allclose(found["clock_change_s"], truth({"XX.S006": 2.0}), atol=0.3)
    np.testing.assert_allclose(found["misorientation_deg"], truth({"XX.S008": -25.0}), atol=5)
    period_s, phase_deg = found.loc["XX.S010", ["response_period_s", "response_phase_deg"]]
    assert phase_deg == pytest.approx(np.angle(wrong_sensor(1 / period_s), deg=True), abs=8)


def test_the_evidence_dates_the_jump_and_maps_the_source(faulty, found):
    import xarray as xr

    with xr.open_dataset(faulty / "stations-evidence.nc") as evidence:
        clock_s, image = evidence["clock"].sel(station="XX.S006"), evidence["migration"].load()
        np.testing.assert_allclose(clock_s, [0, 0, 0, -2, -2, -2], atol=0.3)
    top = image.isel(image.argmax(...))
    lat, lon, shortest_s, longest_s = found.iloc[0].filter(like="source_")
    assert_located(lat, lon, SOURCE.lat, SOURCE.lon, centre=(38, 114))
    assert geodesic(top.latitude, top.longitude, lat, lon).distance_km < 40
    assert 5 < shortest_s <= SOURCE.band_s[0]
    assert SOURCE.band_s[1] <= longest_s < 25


def test_dispersion_is_right_once_it_has_the_diagnosis(faulty):
    def errors(**given):
        paths = seisgpu.dispersion(faulty / "ccf.h5", periods="9,11,13", backend="cpu", **given)
        paths = paths[paths["status"] == "ok"]
        true = array_field().rayleigh.group_at(paths["period_s"].to_numpy())
        return paths, np.abs(paths["group_km_s"] / true - 1)

    paths, after = errors(diagnosis=faulty / "stations.csv")
    names = {*paths["station1"], *paths["station2"]}
    assert {"XX.S001", "XX.S003", "XX.S008"} <= names
    assert not {"XX.S006", "XX.S010"} & names
    assert after.quantile(0.9) < min(0.05, errors()[1].quantile(0.9) / 2)


def test_zh_corrects_or_drops_the_faulty_stations(faulty):
    def kept(**given):
        table = seisgpu.zh(faulty / "ccf.h5", periods="10,12,14", **given)
        error = table["zh"] / faults.sediment_zh([0], table["period_s"])[0] - 1
        return error[table["status"] == "ok"].groupby(table["station"]).mean()

    error = kept(diagnosis=faulty / "stations.csv")
    assert not {"XX.S006", "XX.S010"} & set(error.index)
    assert abs(error.mean()) < 0.02
    assert error[["XX.S001", "XX.S008"]].abs().max() < 0.05  # the turn alone adds 10%
    assert not set(EXPECTED) & set(kept(diagnosis=faulty / "stations.csv", faulty="drop").index)
    assert not {"XX.S001", "XX.S008"} & set(kept().index)


@pytest.mark.parametrize(
    ("gain", "status", "clock_s"),
    [
        (delay(lambda day: 75.4), "clock error", 75.4),
        (delay(lambda day: -7.0), "clock error", -7.0),
        (delay(lambda day: 0.6 * day), "changing clock", 3.0),
        (delay(lambda day: 30.0 * (day == 2)), "changing clock", 30.0),
        (lambda hz, day: -np.exp(-6j * np.pi * hz), "reversed polarity; clock error", 3.0),
        (lambda hz, day: 1j, "wrong response", 0.0),
    ],
)
def test_other_sizes_and_kinds(faulty, found, tmp_path, gain, status, clock_s):
    given = {"XX.S005": gain}, sound_stations(found), ["ZZ"]
    table = seisgpu.diagnose(spoil_store(faulty / "ccf.h5", tmp_path / "ccf.h5", *given))
    assert blamed(table) == {"XX.S005": status}
    assert table.set_index("station")["clock_s"]["XX.S005"] == pytest.approx(clock_s, abs=0.3)


def test_one_mistimed_day_of_many_is_reported_but_costs_no_station(faulty, found, tmp_path):
    keep = sound_stations(found)[:6]
    with open_store(spoil_store(faulty / "ccf.h5", tmp_path / "six.h5", keep=keep)) as store:
        stacks, spans = store.read(["ZZ"]), store.substacks()
    data, windows = np.tile(spans.data, (1, 4, 1)), np.tile(spans.windows, 4)
    longer = replace(spans, starts=spans.starts[0] + np.arange(24), windows=windows, data=data)
    write_store(tmp_path / "long.h5", stacks, substacks=longer)
    glitch = {keep[3]: delay(lambda day: 5.0 * (day == 9))}
    table = seisgpu.diagnose(spoil_store(tmp_path / "long.h5", tmp_path / "ccf.h5", glitch))
    assert blamed(table) == {keep[3]: "changing clock"}
    assert set(table["action"]) == {"keep"}


def test_miswired_horizontals_are_told_apart(tmp_path):
    wiring = {
        0: faults.mixed([[1, 0, 0], [0, 0, 1], [0, 1, 0]]),
        2: faults.turned(180),
        4: lambda motion, day: np.stack([motion[0], motion[1], 0.3 * motion[2, ::-1]]),
        7: faults.mixed(-np.eye(3)),
    }
    table = seisgpu.diagnose(correlated(array_field(9, faults=wiring), tmp_path, 3))
    assert blamed(table) == {
        "XX.S000": "mirrored horizontals",
        "XX.S002": "turned horizontals",
        "XX.S004": "dead horizontal",
        "XX.S007": "reversed polarity",
    }
    np.testing.assert_allclose(table["misorientation_deg"][[2, 7]].abs(), [180, 0], atol=5)
    assert table["horizontal_polarity"][[2, 7]].tolist() == [1, -1]
    assert Diagnosis.from_table(table).turn_deg[7] == pytest.approx(180, abs=5)
    assert table["source_lat"].isna().all()


def test_a_tenth_of_the_size_across_180_degrees(faulty, tmp_path):
    with open_store(faulty / "ccf.h5") as store:
        stacks, spans = store.read(COMPONENTS), store.substacks()
    columns = []
    for name, lat, lon in (stacks.pairs.filter(like=end).to_numpy().T for end in "12"):
        columns += [
            name,
            38 + (lat.astype(float) - 38) / 10,
            (lon.astype(float) - 114) / 10 % 360 - 180,
        ]
    small = Correlations(pair_table(*columns), stacks.lags_s / 10, stacks.data, (0.4, 8))
    table = seisgpu.diagnose(write_store(tmp_path / "ccf.h5", small, substacks=spans))
    assert blamed(table) == EXPECTED
    assert table["clock_s"][3] == pytest.approx(0.13, abs=0.03)
    assert_located(*table.loc[0, ["source_lat", "source_lon"]], 37.78, -179.72, centre=(38, 180))


def test_nobody_is_blamed_on_too_little_evidence(faulty, tmp_path):
    three = spoil_store(faulty / "ccf.h5", tmp_path / "three.h5", keep=list(EXPECTED)[:3])
    with open_store(faulty / "ccf.h5") as store:
        stacks, spans = store.read(COMPONENTS), store.substacks()
    draws = np.random.default_rng(0)
    data = {name: draws.standard_normal(x.shape) for name, x in stacks.data.items()}
    spans = replace(spans, data=draws.standard_normal(spans.data.shape))
    noise = write_store(tmp_path / "noise.h5", replace(stacks, data=data), substacks=spans)
    for table in map(seisgpu.diagnose, (three, noise)):
        assert not blamed(table)
        assert set(table["unchecked"]) == {"polarity clock drift response azimuth"}
        assert table["source_lat"].isna().all()


def test_teleseismic_p_settles_or_disputes_a_polarity(faulty, tmp_path, cli):
    records, events = faults.write_p_waves(array_field().stations, tmp_path, reversed_at={1, 4})
    given = [records, "--events", events, "--stations", faulty / "stations.xml"]
    few = spoil_store(
        faulty / "ccf.h5", tmp_path / "few.h5", keep=["XX.S000", "XX.S001", "XX.S002"]
    )
    for store, expected in (
        (few, {"XX.S001": "reversed polarity"}),
        (faulty / "ccf.h5", EXPECTED | {"XX.S004": "disputed polarity"}),
    ):
        outcome = cli("diagnose", store, *given, "--out", tmp_path / "stations.csv")
        assert outcome.status == 0, outcome.err
        assert blamed(read_table(tmp_path / "stations.csv")) == expected


def test_california_is_sound_and_shows_the_faults_that_it_is_given(california, tmp_path):
    table = seisgpu.diagnose(california)
    assert not blamed(table)
    assert table["clock_s"].abs().max() < 0.5
    for gain, status in (
        (lambda hz, span: -1, "reversed polarity"),
        (delay(lambda span: 2.0), "clock error"),
        (delay(lambda span: 3.0 * (span > 7)), "changing clock"),
        (lambda hz, span: 1j, "wrong response"),
    ):
        store = spoil_store(california, tmp_path / "ccf.h5", {"TA.Q04C": gain})
        assert blamed(seisgpu.diagnose(store, source=False)) == {"TA.Q04C": status}


def test_the_figures(faulty, tmp_path):
    names = [path.stem for path in seisgpu.plot(faulty / "stations.csv", tmp_path)]
    assert names == [f"stations-{x}" for x in ("faults", "sizes", "source", "clocks", "responses")]
    (tmp_path / "own.csv").write_text("station,polarity\nXX.$1$,-1\n")
    assert [path.stem for path in seisgpu.plot(tmp_path / "own.csv")] == ["own-sizes"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--min-pairs", "2"], "--min-pairs"),
        (["--source-band", "200,300"], "--source-band lies outside"),
        (["--events", "events.csv"], "Give those too"),
    ],
)
def test_bad_input_is_refused_plainly(faulty, tmp_path, cli, words, message):
    outcome = cli("diagnose", faulty / "ccf.h5", "--out", tmp_path / "stations.csv", *words)
    assert outcome.status != 0
    assert message in outcome.err
    assert not list(tmp_path.iterdir())
