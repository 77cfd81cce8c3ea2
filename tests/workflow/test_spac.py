"""`spac` against SciPy's Bessel functions, simulated modes, and a published curve."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import j0, j1

import seisgpu
from seisgpu.compute import constants
from seisgpu.io.tables import read_table
from seisgpu.measure.bessel.rings import Rings, RingSums
from seisgpu.simulate.noise import NoiseField, scattered_stations
from seisgpu.simulate.waves import Wave
from tests.support.modes import BAND_S, RATE_HZ, phase_km_s, simulate_modes
from tests.support.picks import write_sac
from tests.support.stores import write_store


def vertical(stacks):
    return replace(stacks, data={"ZZ": stacks.data["ZZ"]})


def measure(stacks, **chosen):
    return seisgpu.spac(stacks, **{"backend": "cpu", "threads": 1} | chosen)


def errors(table, mode, truth=None):
    """Of a mode's accepted picks, as fractions."""
    kept = table[(table["status"] == "ok") & (table["mode"] == mode)]
    return kept["phase_km_s"] / phase_km_s(truth or mode, 1 / kept["period_s"]) - 1


@pytest.fixture(scope="module")
def two_modes():
    return simulate_modes({0: 1, 1: 0.5, "love": 1}, 25, 0.3)


def test_the_transform_is_the_direct_sum_on_every_back_end(backend):
    draws, shapes = np.random.default_rng(0), constants("bessel").Shape
    distance_km, spectra = draws.uniform(0.01, 1, 300), draws.standard_normal((300, 5), np.float32)
    rings = Rings(backend, distance_km, draws.integers(4, size=(300, 2)), 200)
    x, weight = np.outer(rings.wavenumber, distance_km), np.sqrt(distance_km)
    for shape, waves in zip(shapes, (j0(x), j1(x), j0(x) - j1(x) / x, j1(x) / x), strict=True):
        sums = RingSums(rings, shape, 5)
        for rows in np.array_split(np.arange(300), 2):
            sums.add(rows, spectra[rows])
        component = sums.tapered(np.full(5, np.inf))
        image = component.transform(backend, component.total, np.arange(5)) * component.norm
        direct = (spectra.T * weight) @ waves.T
        assert np.abs(image - direct).max() < 0.005 * np.abs(direct).max()
        slope = backend.download(rings.shapes(shape, np.array([9.0]))[1])
        low, high = backend.download(rings.shapes(shape, np.array([8.991, 9.009]))[0])
        assert slope[0] == pytest.approx((high - low) / 0.002, abs=0.02)


def test_two_modes_and_love_waves_from_stacks(two_modes):
    table = measure(two_modes, frequencies="4:12:1")
    assert set(table["mode"]) == {0, 1}
    for mode in (0, 1):
        assert len(errors(table, mode)) == 9
        assert errors(table, mode).abs().max() < 0.01
    love = measure(two_modes, wave="love")
    assert set(love.query("status == 'ok'")["mode"]) == {0}
    assert len(errors(love, 0, "love")) > 15
    assert errors(love, 0, "love").abs().max() < 0.02


@pytest.mark.slow
def test_two_modes_from_raw_records_on_a_local_grid(tmp_path):
    import obspy

    stations, hz = scattered_stations(25, 0.3, 0, 0), np.geomspace(3, 16, 30)
    size = {"components": "Z", "rate_hz": RATE_HZ, "band_s": (0.08, 0.25), "duration_s": 1200}
    fields = (NoiseField(stations, Wave(1 / hz, phase_km_s(n, hz)), seed=n, **size) for n in (0, 1))
    header = {"network": "XX", "channel": "DPZ", "sampling_rate": RATE_HZ}
    records = obspy.Stream(
        obspy.Trace((first + 0.7 * second)[0], header | {"station": name})
        for name, first, second in zip(
            stations["station"], *(x.day(0) for x in fields), strict=True
        )
    )
    places = stations[["station"]].assign(
        x_m=111_319 * stations["lon"], y_m=110_574 * stations["lat"]
    )
    stacks = seisgpu.correlate(
        records, tmp_path / "ccf.h5", stations=places, backend="cpu", threads=1
    )
    table = measure(stacks, frequencies="5:12:1")
    assert set(table["mode"]) == {0, 1}
    for mode in (0, 1):
        assert len(errors(table, mode)) >= 7
        assert errors(table, mode).abs().max() < 0.02


@pytest.mark.parametrize(
    "powers",
    [
        {0: 0.3, 1: 1},
        {0: lambda hz: 1 / (1 + (hz / 6) ** 6), 1: lambda hz: 1 / (1 + (4 / hz) ** 6)},
    ],
    ids=["a weak fundamental", "the overtone takes over"],
)
def test_the_strongest_ridge_need_not_be_the_fundamental(powers):
    table = measure(vertical(simulate_modes(powers, 25, 0.3, noise=0.03)), frequencies="4:14:1")
    for mode in (0, 1):
        assert len(errors(table, mode)) >= 3
        assert errors(table, mode).abs().max() < 0.02


def test_a_mode_that_is_passed_over_leaves_the_next_in_doubt():
    table = measure(vertical(simulate_modes({0: 1, 2: 0.5}, 25, 0.3)), frequencies="6,8,10")
    assert list(table["status"]) == 3 * ["ok"] + 3 * ["mode in doubt"]


def test_noise_alone_gives_no_pick_but_leaves_its_image(tmp_path):
    with pytest.raises(seisgpu.InputError, match="no ridge"):
        measure(vertical(simulate_modes({0: 0}, 12, 0.2)), out=tmp_path / "curves.csv")
    assert [path.name for path in seisgpu.plot(tmp_path / "curves.csv")] == ["curves-image.png"]


def test_errors_are_the_size_of_the_stated_ones():
    sigmas = []
    for seed in range(3):
        table = measure(vertical(simulate_modes({0: 1}, 12, 0.15, noise=0.3, seed=seed)))
        sigmas += list((errors(table, 0) * table["phase_km_s"] / table["phase_sigma"]).dropna())
    assert len(sigmas) > 30
    assert 0.6 < np.sqrt(np.mean(np.square(sigmas))) < 1.3


def test_a_regular_line_has_both_limits_and_no_beam(caplog):
    line = pd.DataFrame({"station": list("ABCDEFGHIJ"), "lat": np.arange(10) * 15 / 110_574})
    stacks = vertical(simulate_modes({0: 1}, line.assign(network="XX", lon=20.0)))
    table = measure(stacks, frequencies="1,4,5,6,10")
    assert set(table.query("mode > 0")["status"]) <= {"aliased"}  # an alias looks like an overtone
    table = table.query("mode == 0")
    assert list(table["status"]) == ["aliased", "ok", "ok", "ok", "beyond resolution"]
    assert table["min_wavelength_km"].iloc[0] == pytest.approx(0.03, rel=0.1)
    assert table["max_wavelength_km"].iloc[0] == pytest.approx(2.61 * 0.135, rel=0.01)
    assert "along a line" in caplog.text


def test_one_sided_noise_is_found_and_spares_the_curve_and_the_paths_errors(caplog):
    stacks = vertical(simulate_modes({0: 1}, 16, 0.15, noise=0.003, lobe=(60, 4)))
    table = measure(stacks, frequencies="4:12:1")
    assert "comes mostly from 60°" in caplog.text
    assert len(errors(table, 0)) == 9
    assert errors(table, 0).abs().max() < 0.02
    assert list(seisgpu.figures(table)) == ["image", "beam"]

    def path_errors(**chosen):
        paths = seisgpu.dispersion(stacks, frequencies="6,8,10", backend="cpu", **chosen)
        kept = paths.dropna(subset="phase_km_s").assign(mode=0)
        return errors(kept, 0), (
            errors(kept, 0) * kept["phase_km_s"] / kept["phase_sigma"]
        ).dropna()

    (guided, sigmas), (_, alone_sigmas) = path_errors(), path_errors(array_curve=False)
    assert len(guided) > 100
    assert guided.abs().max() < 0.1
    assert np.mean(sigmas.abs() > 3) < 0.03
    assert np.mean(alone_sigmas.abs() > 3) > 0.2


def test_dispersion_keeps_to_the_fundamental_under_a_stronger_overtone():
    stacks = vertical(simulate_modes({0: 0.6, 1: 1}, 25, 0.6, noise=0.005))
    paths = seisgpu.dispersion(stacks, frequencies="6,8,10", backend="cpu").assign(mode=0)
    assert "other mode" in set(paths["status"])
    assert errors(paths, 0).count() > 200
    assert errors(paths, 0).abs().max() < 0.04


@pytest.mark.slow
def test_sub_arrays_tell_two_grounds_apart_where_the_whole_array_cannot():
    def ground(lat):
        return 1 + 0.15 * np.tanh((lat - 38) * 3000)

    def factor(pairs):
        return (ground(pairs["lat1"]) + ground(pairs["lat2"])).to_numpy() / 2

    stacks = vertical(simulate_modes({0: 1, 1: 0.4}, 64, 0.6, noise=0.03, factor=factor))
    with pytest.raises(seisgpu.InputError, match="mode in doubt"):
        measure(stacks, frequencies="6,9")
    table = measure(stacks, frequencies="6,9", radius=0.13, step=0.2)
    table = table[(table["lat"] - 38).abs() > 0.0015]
    table["phase_km_s"] /= ground(table["lat"])
    for mode in (0, 1):
        assert len(errors(table, mode)) >= 8
        assert errors(table, mode).abs().max() < 0.03


@settings(max_examples=3)
@given(st.floats(0.01, 10), st.floats(0.5, 4), st.floats(-20, 20))
def test_defaults_serve_any_scale_of_time_speed_and_amplitude(time, speed, decades):
    stacks = vertical(simulate_modes({0: 1}, 9, 0.1))
    stacks.data["ZZ"] *= np.float32(10**decades)
    stacks.pairs["distance_km"] *= speed / time
    stacks = replace(stacks, lags_s=stacks.lags_s / time, band_s=tuple(np.divide(BAND_S, time)))
    table = measure(stacks, frequencies=np.array([4, 6, 9]) * time)
    assert list(table["status"]) == 3 * ["ok"]
    truth_km_s = speed * phase_km_s(0, np.array([9, 6, 4]))
    assert table["phase_km_s"].to_numpy() == pytest.approx(truth_km_s, rel=0.01)


def test_other_programs_green_functions_and_a_loud_pair(tmp_path):
    stacks = vertical(simulate_modes({0: 1}, 10, 0.15))
    spectra = np.fft.rfft(stacks.data["ZZ"]) * 2j * np.fft.rfftfreq(801)
    greens = -np.fft.irfft(spectra, 801)[:, 400:]
    greens[3] = 1e4 * greens.max() * np.random.default_rng(0).standard_normal(401)
    for row, pair in enumerate(stacks.pairs.itertuples()):
        write_sac(tmp_path / f"{row}.sac", pair, greens[row], 0, 1 / RATE_HZ, dist=pair.distance_km)
    found = errors(measure(tmp_path, frequencies="4,6,9"), 0)
    assert len(found) == 3
    assert found.abs().max() < 0.02


def test_the_command_writes_a_table_that_depends_on_no_other_period(cli, two_modes, tmp_path):
    store, out = write_store(tmp_path / "ccf.h5", vertical(two_modes)), tmp_path / "curves.csv"
    (tmp_path / "rejects.csv").write_text("station1\nS003\n")
    flags = ["--periods", "0.1,0.2,3", "--modes", 1, "--reject", tmp_path / "rejects.csv"]
    assert cli("spac", store, "--out", out, *flags).status == 0
    table = read_table(out)
    assert list(table["status"]) == ["ok", "ok", "outside the band"]
    assert set(table["pairs"]) == {24 * 23 // 2}
    alone = measure(store, frequencies=5, reject=tmp_path / "rejects.csv")
    assert alone["phase_km_s"][0] == pytest.approx(table["phase_km_s"][1], rel=1e-4)
    assert seisgpu.read(tmp_path / "curves-image.nc")["image"].dims == ("frequency", "velocity")


@pytest.mark.parametrize(
    ("chosen", "named"),
    [
        ({"periods": 50}, "allow periods of"),
        ({"periods": 0.1, "frequencies": 10}, "Give one of them"),
        ({"radius": 0.001}, "raise --radius"),
        ({"radius": 0.05}, "holds 6 stations"),
        ({"radius": 0.1, "step": 1e-7}, "Raise --step"),
        ({"wave": "love"}, "holds no TT"),
        ({"velocity": "100,500"}, "in km/s"),
    ],
)
def test_a_fault_gives_its_remedy(two_modes, chosen, named):
    with pytest.raises(seisgpu.InputError, match=named):
        measure(vertical(two_modes), **chosen)
