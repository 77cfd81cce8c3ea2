"""Input that looks like data is used or named, and rows that disagree are not merged in silence."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seisgpu
from seisgpu.errors import InputError
from seisgpu.geometry import geodesic
from seisgpu.inversion.settings import InvertSettings
from seisgpu.io.models.layers import read_layers
from seisgpu.io.tables import accepted, read_table
from seisgpu.io.tables.diagnosis import read_diagnosis
from seisgpu.io.tables.sense import CURVE_HEADINGS, checked_curves, checked_paths
from seisgpu.workflow.invert.sites import read_sites

CURVE = pd.DataFrame({"site": "A", "lat": 34.0, "lon": 110.0, "period_s": [8.0, 10, 16, 20, 25]})
CURVE = CURVE.assign(phase_km_s=[3.1, 3.2, 3.3, 3.4, 3.5], phase_sigma=0.02)
MODEL96 = "{}\nTEST\nISOTROPIC\nKGS\nSPHERICAL EARTH\n1-D\nCONSTANT VELOCITY\n8\n9\n10\n11\nH VP\n"


def paths_of(count=10):
    places = np.random.default_rng(0).uniform([35, 110], [38, 114], (count, 2)).round(4)
    rows = [
        (f"S{a}", *places[a], f"S{b}", *places[b], geodesic(*places[a], *places[b]).distance_km)
        for a, b in itertools.combinations(range(count), 2)
    ]
    names = ["station1", "lat1", "lon1", "station2", "lat2", "lon2", "distance_km"]
    table = pd.DataFrame(rows, columns=names).astype({"distance_km": float})
    return table.assign(period_s=10.0, phase_km_s=3.2, phase_sigma=0.01)


def turned(paths):
    return paths.rename(columns=lambda name: name.translate(str.maketrans("12", "21")))


def saved(tmp_path, text):
    (tmp_path / "table.txt").write_text(text)
    return tmp_path / "table.txt"


def rayleigh(*sources):
    (site,) = read_sites(sources, None, InvertSettings())
    return site.curves["rayleigh", 0]


@pytest.mark.parametrize(
    "text",
    [
        "frequency_hz,phase_m_s,hv,hv_sigma,mode\n0.1,3200,0.8,0.04,1",
        "Freq (Hz);c;H/V;H/V error;Overtone\n0,1;3,2;0,8;0,04;1st",
        "f phase hv hv_std mode\n0.1 3.2 0.8 0.04 R1",
        "period,frequency_hz,phase,zh,hv,zh_sigma,mode\n10,0.1,3.2,1.25,0.8,0.0625,1.0",
    ],
)
def test_frequency_hv_and_mode(tmp_path, caplog, text):
    (row,) = read_table(saved(tmp_path, text), ["period_s"], CURVE_HEADINGS).itertuples()
    found = row.period_s, row.phase_km_s, row.zh, row.zh_sigma, row.mode
    assert found == pytest.approx((10, 3.2, 1.25, 0.0625, 1))
    assert not caplog.text


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"frequency_hz": 1.0}, "not its reciprocal"),
        ({"hv": 0.0}, "above zero"),
        ({"mode": [0, 0, 0, 0, -1]}, "the mode '-1'"),
        ({"phase_sigma": 20.0}, "in km/s, not m/s"),
        ({"lat": [34, 34, 34, 39, 39]}, r"site A at two places, \(34, 110\) and \(39, 110\)"),
    ],
)
def test_curves_that_make_no_sense_are_refused(columns, message):
    with pytest.raises(InputError, match=message):
        rayleigh(CURVE.assign(**columns))


def test_an_error_without_a_unit_takes_that_of_its_value(tmp_path):
    table = read_table(saved(tmp_path, "period_s,phase_m_s,phase_sigma\n0.2,250,10"))
    assert table["phase_sigma"].tolist() == [0.01]


@given(st.from_regex(r"q[a-z]{5,9}", fullmatch=True), st.booleans())
def test_any_column_of_numbers_is_used_or_named(heading, is_ours):
    table = CURVE.assign(format_version=1) if is_ours else CURVE
    with pytest.MonkeyPatch.context() as patch:
        said = []
        patch.setattr("seisgpu.progress.log.warning", lambda text, *x: said.append(text % x))
        rayleigh(table.assign(**{heading: 1.5, "note": "text"}))
    assert said == [f"The table: numbers under {heading} are not used."]


@given(st.lists(st.integers(0, 4), max_size=12), st.booleans())
def test_repeated_rows_never_shrink_an_error(repeats, in_another_file):
    again = CURVE.iloc[repeats].assign(lon=110.001)
    sources = [CURVE, again] if in_another_file and repeats else [pd.concat([CURVE, again])]
    np.testing.assert_allclose(rayleigh(*sources).sigma[:, 0], 0.02)


def test_rival_values_are_named(caplog):
    both = pd.concat([CURVE, CURVE[1:2].assign(phase_km_s=3.6)], ignore_index=True)
    assert len(checked_curves(both, "curves.csv")) == 6
    assert "phase_km_s 3.2 and 3.6 for A at 10 s" in caplog.text


@given(st.lists(st.integers(0, 44), max_size=30))
def test_a_path_counts_once_from_either_end(repeats):
    paths = paths_of()
    table = pd.concat([paths, turned(paths.iloc[repeats])], ignore_index=True)
    assert len(accepted(checked_paths(table, "paths.csv"))) == len(paths)


def test_sound_paths_pass_without_a_word_however_rounded(caplog):
    for digits in (1, 2, 4):
        paths = paths_of().round(digits).round({"distance_km": 0})
        assert checked_paths(paths, "paths.csv") is paths
    assert not caplog.text


@pytest.mark.parametrize(
    ("rows", "dropped", "left"), [(9, [], 36), (1, [], 44), (1, ["distance_km"], 44)]
)
def test_a_flipped_longitude_is_named_and_left_out(caplog, rows, dropped, left):
    paths = paths_of().drop(columns=dropped)
    paths.loc[paths.index[paths["station2"] == "S9"][:rows], "lon2"] *= -1
    assert len(accepted(checked_paths(paths, "paths.csv"))) == left
    assert "S9 at (" in caplog.text and "S0" not in caplog.text


def test_tomography_checks_its_paths(caplog):
    paths, quick = paths_of(), {"grid": 1.0, "resolution": False, "checkerboard": False}
    with pytest.raises(InputError, match="phase_sigma of 0"):
        seisgpu.tomography(paths.assign(phase_sigma=0.0), **quick)
    flipped = paths.assign(lon2=paths["lon2"].where(paths["station2"] != "S9", -paths["lon2"]))
    table = pd.concat([flipped.assign(mode=0), paths.assign(mode=1, phase_km_s=4.4)])
    maps = seisgpu.tomography(table, threads=1, **quick)
    assert maps["longitude"].min() > 105
    assert float(maps["phase"].max()) == pytest.approx(3.2, rel=1e-3)


def test_layers_in_metres(caplog):
    layers = pd.DataFrame({"vp_km_s": [3.6, 6, 8], "vs_km_s": [1, 3.5, 4.5], "density_g_cm3": 2.7})
    with pytest.raises(InputError, match="in metres"):
        read_layers(layers.assign(thickness_km=[2500, 15500, 0]), spherical=False)
    read_layers(layers.assign(thickness_km=[25, 100, 0]), spherical=False)
    assert "in metres" in caplog.text


@pytest.mark.parametrize("first_line", ["MODEL", "MODEL.01", "model "])
def test_model96_velocities_hold_at_their_reference_frequency(tmp_path, first_line):
    def model(hz):
        rows = f"40 6 3.5 2.8 100 50 0 0 {hz} {hz}\n0 8 4.7 3.3 100 50 0 0 {hz} {hz}"
        return saved(tmp_path, MODEL96.format(first_line) + rows)

    wanted = seisgpu.forward(model(1), [10, 20, 40], reference_period=20, backend="cpu")
    found = seisgpu.forward(model(0.05), [10, 20, 40], backend="cpu")
    np.testing.assert_allclose(found.phase, wanted.phase, rtol=2e-5)


def test_a_station_diagnosed_twice_is_named(caplog):
    table = pd.DataFrame({"station": ["A", "B", "A", "B"], "polarity": [1, 1, -1, 1]})
    assert read_diagnosis(table, ["A", "B"]).at(["A", "B"]).polarity.tolist() == [-1, 1]
    assert "rows that disagree for A. The last" in caplog.text
