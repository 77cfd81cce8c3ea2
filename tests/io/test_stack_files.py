"""The same stacks, saved as different programs save them, give the same picks."""

import numpy as np
import pytest
from scipy.signal import resample

import seisgpu
from seisgpu.errors import InputError
from tests.support.picks import array_stacks, assert_true_picks, write_sac

HALF = 700


@pytest.fixture(scope="module")
def stacks():
    made = array_stacks(7, max_lag_s=HALF)
    return list(zip(made.pairs.itertuples(), made.data["ZZ"], strict=True))


def measure(folder, **settings):
    return seisgpu.dispersion(folder, periods="8:24:4", backend="cpu", **settings)


def derivative(trace):
    return np.fft.irfft(np.fft.rfft(trace) * 1j * np.fft.rfftfreq(len(trace)), len(trace))


def two_sided(trace):
    return trace, -HALF


FORMS = {
    "two-sided": two_sided,
    "positive lags": lambda x: (x[HALF:], 0),
    "negative lags": lambda x: (x[: HALF + 1], -HALF),
    "two-sided with b = 0": lambda x: (x, 0),
    "unequal sides": lambda x: (x[100:], 100 - HALF),
    "derivative": lambda x: (derivative(x), -HALF),
    "negative derivative": lambda x: (-derivative(x), -HALF),
    "one-sided Green's function": lambda x: (-derivative(x)[HALF:], 0),
    "one-sided derivative": lambda x: (derivative(x)[HALF:], 0),
    "even Green's function": lambda x: (-derivative(x) * np.sign(np.arange(len(x)) - HALF), -HALF),
    "lags between samples": lambda x: (resample(x, 2 * len(x))[1:-1:2], 0.5 - HALF),
}


@pytest.mark.parametrize("form", FORMS)
def test_sides_and_derivatives_are_recognised(tmp_path, stacks, form):
    for pair, trace in stacks:
        write_sac(tmp_path / f"{pair.Index}.sac", pair, *FORMS[form](trace))
    assert_true_picks(measure(tmp_path))


@pytest.mark.parametrize(
    ("name", "headers"),
    [
        ("COR_{}_{}.SAC", {"byteorder": "big", "kcmpnm": "LHZ"}),
        ("{}_{}.ZZ.sac", {"kevnm": None, "kstnm": None, "knetwk": None}),
        ("{}-{}", {"knetwk": None, "kcmpnm": "BHZBHZ", "dist": 1.0}),
    ],
)
def test_names_come_from_headers_or_from_the_file(tmp_path, stacks, name, headers):
    for pair, trace in stacks:
        path = tmp_path / name.format(pair.station1, pair.station2)
        write_sac(path, pair, trace, -HALF, **headers)
    table = measure(tmp_path)
    assert_true_picks(table)
    assert list(table["station2"][::5]) == [pair.station2 for pair, _ in stacks]


def test_a_stated_distance_serves_without_coordinates(tmp_path, stacks):
    unplaced = dict.fromkeys(["evla", "evlo", "stla", "stlo"])
    for pair, trace in stacks:
        path = tmp_path / f"{pair.Index}.sac"
        write_sac(path, pair, trace, -HALF, dist=pair.distance_km, **unplaced)
    assert_true_picks(measure(tmp_path))


@pytest.mark.parametrize("form", ["two-sided", "negative derivative"])
def test_a_pair_given_both_ways_round_is_measured_once(tmp_path, stacks, form):
    for pair, trace in stacks:
        write_sac(tmp_path / f"{pair.Index}.sac", pair, *FORMS[form](trace))
        turned = pair._replace(
            **{
                x + a: getattr(pair, x + b)
                for x in ("station", "lat", "lon")
                for a, b in ("12", "21")
            }
        )
        write_sac(tmp_path / f"turned{pair.Index}.sac", turned, *FORMS[form](trace[::-1]))
    table = measure(tmp_path)
    assert len(table) == 5 * len(stacks)
    assert (table["station1"] < table["station2"]).all()
    assert_true_picks(table)


def test_rates_may_differ_between_files(tmp_path, stacks):
    for pair, trace in stacks:
        rate = (1, 2, 5)[pair.Index % 3]
        dense = resample(trace, rate * len(trace))
        write_sac(tmp_path / f"{pair.Index}.sac", pair, dense, -HALF, 1 / rate)
    assert_true_picks(measure(tmp_path))


def test_text_stacks(tmp_path, stacks):
    for pair, trace in stacks:
        rows = np.column_stack([np.arange(HALF + 1), trace[HALF:], trace[HALF::-1]])
        places = f"{pair.lon1} {pair.lat1} 30\n{pair.lon2} {pair.lat2} 40"
        path = tmp_path / f"{pair.station1}_{pair.station2}.dat"
        np.savetxt(path, rows, header=places, comments="", newline="\r\n")
    assert_true_picks(measure(tmp_path))


def test_bad_files_are_named_and_the_rest_measured(tmp_path, stacks, caplog):
    for pair, trace in stacks:
        write_sac(
            tmp_path / f"{pair.Index}.sac", pair, trace if pair.Index else trace * np.nan, -HALF
        )
    write_sac(tmp_path / "love.sac", *stacks[3], -HALF, kcmpnm="TT")
    (tmp_path / "1.sac").write_bytes((tmp_path / "1.sac").read_bytes()[:900])
    (tmp_path / "notes.txt").write_text("stacked in May")
    table = measure(tmp_path)
    assert set(table["status"][:5]) == {"no data"}
    assert len(assert_true_picks(table[5:])) > 40
    assert all(name in caplog.text for name in ("0.sac", "1.sac", "love.sac", "notes.txt"))


def test_the_wrong_component_is_refused(tmp_path, stacks):
    write_sac(tmp_path / "a.sac", *stacks[0], -HALF, kcmpnm="ZZ")
    with pytest.raises(InputError, match=r"No TT stack.*--wave"):
        measure(tmp_path, wave="love")
