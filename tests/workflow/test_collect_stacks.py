"""`collect` on stacks: whatever a program's conventions, the store holds the same traces."""

import logging

import h5py
import numpy as np
import pandas as pd
import pytest

import seisgpu
from seisgpu.data.correlations import Correlations, pair_table
from seisgpu.errors import InputError
from seisgpu.io.correlations.store import open_store
from tests.support.foreign import (
    HALF,
    PAIRS,
    STATIONS,
    ZH,
    in_north_and_east,
    tensor,
    write_msnoise,
    write_noisepy,
    write_tensors,
)
from tests.support.picks import assert_true_picks, write_sac
from tests.support.stores import write_store

FIVE = ("ZZ", "ZR", "RZ", "RR", "TT")
PAIR = next(PAIRS.itertuples())
SIDE = np.where(np.arange(2 * HALF + 1) < HALF, -1, 1)


@pytest.fixture(autouse=True)
def notes(caplog):
    caplog.set_level(logging.INFO, "seisgpu")


def assert_true_stacks(path, names=FIVE, pairs=PAIRS):
    with open_store(path) as store:
        assert store.pairs["station2"].tolist() == pairs["station2"].tolist()
        np.testing.assert_allclose(store.pairs["distance_km"], pairs["distance_km"], atol=2e-3)
        stored = store.read(names).data
    judged = np.r_[:HALF, HALF + 1 : 2 * HALF]  # NoisePy loses zero lag and the last
    for row, pair in enumerate(pairs.itertuples()):
        truth = tensor(pair)
        for name in names:
            np.testing.assert_allclose(stored[name][row, judged], truth[name][judged], atol=1e-6)


def turned(*names):
    return lambda x: x | {name: -x[name] for name in names}


CONVENTIONS = {
    "ours": (turned(), "have our signs"),
    "radials that face each other": (turned("ZR", "RR", "TT"), "T is assumed to turn"),
    "both radials reversed": (turned("ZR", "RZ"), "RZ is turned over"),
    "odd cross terms": (lambda x: x | {n: x[n] * SIDE for n in ("ZR", "RZ")}, "at negative lags"),
    "letters swapped": (lambda x: x | {"ZR": x["RZ"], "RZ": x["ZR"]}, "letters are swapped"),
    "stations swapped": (lambda x: x | {"ZR": -x["RZ"], "RZ": -x["ZR"]}, "letters are swapped"),
}


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_signs_are_found_from_the_data_and_stated(tmp_path, caplog, convention):
    change, said = CONVENTIONS[convention]
    seisgpu.collect(write_tensors(tmp_path, change), tmp_path / "ccf.h5")
    assert_true_stacks(tmp_path / "ccf.h5")
    assert said in caplog.text
    assert "Positive lag is assumed" in caplog.text
    assert "same noise" not in caplog.text


def test_every_stage_works_on_collected_stacks(tmp_path, cli):
    tiny = write_tensors(tmp_path, lambda x: {name: 1e-19 * trace for name, trace in x.items()})
    store = tmp_path / "ccf.h5"
    assert cli("collect", tiny, "--out", store).status == 0
    table = seisgpu.zh(store, periods=[10, 14], min_count=2).query("status == 'ok'")
    assert table["station"].nunique() == len(STATIONS)
    np.testing.assert_allclose(table["zh"], table["station"].map(ZH), rtol=0.03)
    assert_true_picks(seisgpu.dispersion(store, periods="8:24:4", backend="cpu"))
    assert set(seisgpu.diagnose(store, source=False)["status"]) == {"ok"}


def test_a_pair_in_the_other_order_is_turned_round(tmp_path):
    ends = {x + a: getattr(PAIR, x + b) for x in ("station", "lat", "lon") for a, b in ("12", "21")}
    for name, trace in tensor(PAIR).items():
        sign = (-1) ** sum(letter != "Z" for letter in name)
        path = tmp_path / f"{name}.sac"
        write_sac(path, PAIR._replace(**ends), sign * trace[::-1], -HALF, kcmpnm=name[::-1])
    seisgpu.collect(tmp_path, tmp_path / "ccf.h5")
    assert_true_stacks(tmp_path / "ccf.h5", list(tensor(PAIR)), PAIRS[:1])


@pytest.mark.parametrize("count", [1, len(PAIRS)])
def test_swapped_coordinates_do_not_make_new_stations(tmp_path, caplog, count):
    for pair in PAIRS[:count].itertuples():
        trace = tensor(pair)["ZZ"]
        swapped = pair._replace(lat1=pair.lat2, lon1=pair.lon2, lat2=pair.lat1, lon2=pair.lon1)
        write_sac(tmp_path / f"a{pair.Index}.sac", pair, trace, -HALF)
        write_sac(tmp_path / f"b{pair.Index}.sac", swapped, trace[::-1], -HALF)
    seisgpu.collect(tmp_path, tmp_path / "ccf.h5")
    assert_true_stacks(tmp_path / "ccf.h5", ["ZZ"], PAIRS[:count])
    assert "other station's coordinates" in caplog.text


def test_stacks_scaled_one_by_one_give_no_zh(tmp_path):
    write_tensors(tmp_path, lambda x: {name: y / np.abs(y).max() for name, y in x.items()})
    seisgpu.collect(tmp_path, tmp_path / "ccf.h5")
    with pytest.raises(InputError, match="scaled to one peak"):
        seisgpu.zh(tmp_path / "ccf.h5", periods=12)


@pytest.mark.parametrize("late", [0, 1])
def test_noisepy_is_centred_and_rotated(tmp_path, late):
    for pair in PAIRS[:4].itertuples():
        traces = in_north_and_east(tensor(pair), pair)
        groups = {"Allstack_linear": traces, "Allstack_pws": {"ZZ": traces["EE"]}}
        name = (f"{pair.station1}_{pair.station2}", f"{pair.station1}/{pair.station2}/2020_01_01T")
        write_noisepy(tmp_path / "STACK" / f"{name[late]}.h5", pair, groups, late)
    seisgpu.collect(tmp_path / "STACK", tmp_path / "ccf.h5")
    assert_true_stacks(tmp_path / "ccf.h5", list(tensor(PAIR)), PAIRS[:4])


@pytest.mark.parametrize("form", ["MSEED", "SAC"])
def test_msnoise_days_become_substacks(tmp_path, form):
    trace, pair = tensor(PAIR)["ZZ"], "XX_S000_XX_S001"
    for day, size in (("2020-01-01", 0.5), ("2020-01-02", 1), ("2020-01-05", 1.5)):
        for series, other in (("01/001_DAYS", 1), ("01/005_DAYS", 7), ("02/001_DAYS", 9)):
            path = tmp_path / "STACKS" / series / "ZZ" / pair / day
            write_msnoise(path, size * other * trace, form=form)
    with pytest.raises(InputError, match=r"lacks coordinates.*stations"):
        seisgpu.collect(tmp_path / "STACKS", tmp_path / "ccf.h5")
    seisgpu.collect(tmp_path / "STACKS", tmp_path / "ccf.h5", stations=STATIONS)
    assert_true_stacks(tmp_path / "ccf.h5", ["ZZ"], PAIRS[:1])
    with open_store(tmp_path / "ccf.h5") as store:
        days = store.substacks()
    assert days.starts.astype(str).tolist() == ["2020-01-01", "2020-01-02", "2020-01-05"]
    np.testing.assert_allclose(days.data[0], np.outer([0.5, 1, 1.5], trace), atol=1e-7)


def test_seismic_and_two_columns(tmp_path):
    trace = tensor(PAIR)["ZZ"]
    header = {"network": "XX-XX", "station": "S000-S001", "channel": "BHZ-BHZ"}
    header |= {"stla": PAIR.lat1, "stlo": PAIR.lon1, "evla": PAIR.lat2, "evlo": PAIR.lon2}
    with h5py.File(tmp_path / "XX-XX.S000-S001.h5", "w") as file:
        for day in ("2020001T000000.0000Z", "2020002T000000.0000Z"):
            stack = file.create_dataset(f"stack_86398/XX-XX/S000-S001/-/Z-Z/{day}/end", data=trace)
            stack.attrs.update(header, corr_start=day, start_lag=-HALF, sampling_rate=1.0)
    np.savetxt(tmp_path / "s001_s000.txt", np.c_[-HALF : HALF + 1, trace[::-1]])
    for name in ("XX-XX.S000-S001.h5", "s001_s000.txt"):
        stations = STATIONS if name.endswith("txt") else None
        seisgpu.collect(tmp_path / name, tmp_path / "ccf.h5", stations=stations)
        assert_true_stacks(tmp_path / "ccf.h5", ["ZZ"], PAIRS[:1])


def test_a_small_array_keeps_its_distances_through_sac(tmp_path):
    lat, lon = np.array([[-41.278], [174.783]]) + np.random.default_rng(0).random((2, 4)) / 1e3
    pairs = pair_table(
        ["XX.A"] * 3, lat[[0] * 3], lon[[0] * 3], ["XX.B", "XX.C", "XX.D"], lat[1:], lon[1:]
    )
    stacks = Correlations(pairs, np.arange(-HALF, HALF + 1) / 100, {"ZZ": [tensor(PAIR)["ZZ"]] * 3})
    written = seisgpu.export(write_store(tmp_path / "a.h5", stacks), tmp_path / "sac")
    back = seisgpu.collect(tmp_path / "sac", tmp_path / "b.h5")
    for name in ("distance_km", "lat2", "lon2", "azimuth_deg"):
        np.testing.assert_allclose(back[name], pairs[name], rtol=1e-7)
    for path in written:  # as the first release wrote them
        path.write_bytes(path.read_bytes().replace(b"seisgpu ", b"-12345  "))
    back = seisgpu.collect(tmp_path / "sac", tmp_path / "b.h5")
    np.testing.assert_allclose(back["distance_km"], pairs["distance_km"], rtol=1e-6)
    with pytest.raises(InputError, match="that correlate made"):
        seisgpu.collect(tmp_path / "sac", tmp_path / "a.h5")


def test_a_study_begins_with_stacks(tmp_path):
    (tmp_path / "stacks").mkdir()
    write_tensors(tmp_path / "stacks", names=["ZZ"])
    stages = 'skip = ["report", "diagnose", "tomography", "invert"]'
    (tmp_path / "study.toml").write_text(f'{stages}\n[data]\nstacks = "stacks"\n')
    seisgpu.run(tmp_path, backend="cpu")
    assert_true_picks(pd.read_csv(tmp_path / "results" / "paths.csv"), least_share=0.7)


@pytest.fixture(scope="module")
def sweden(real_data, tmp_path_factory):
    store = tmp_path_factory.mktemp("sweden") / "ccf.h5"
    seisgpu.collect(real_data / "sweden", store)
    return store


def test_sweden_gives_zh_at_each_station_with_a_warning(sweden, caplog):
    table = seisgpu.zh(sweden, periods="5:16:1")
    assert table.dropna(subset="zh")["station"].nunique() == 11
    assert table.query("status == 'ok'")["zh"].between(0.8, 1.3).all()
    assert "pulls Z/H towards 1" in caplog.text


@pytest.mark.parametrize(
    ("component", "chosen"), [("ZZ", {}), ("RR", {"component": "RR"}), ("TT", {"wave": "love"})]
)
def test_sweden_gives_the_published_picks(sweden, real_data, component, chosen):
    published = pd.read_csv(real_data / "sweden" / "published-picks.csv")
    published = published[published["component"] == component]
    ours = seisgpu.dispersion(sweden, periods="4:20:2", backend="cpu", **chosen)
    both = ours.query("status == 'ok'").merge(published, on=["station1", "station2", "period_s"])
    difference = (both["phase_km_s_x"] / both["phase_km_s_y"] - 1).abs()
    assert len(both) > 100
    assert difference.median() < 0.004


def test_real_noisepy_autocorrelations_peak_at_zero_lag(real_data, tmp_path):
    seisgpu.collect(real_data / "other-programs" / "noisepy", tmp_path / "ccf.h5")
    with h5py.File(tmp_path / "ccf.h5") as store:
        trace = store["linear/ZZ"][0, 1:-1]
    np.testing.assert_allclose(trace, trace[::-1], atol=1e-6)
