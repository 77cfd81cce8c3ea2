"""The forward model against closed forms, disba, spectral elements, CPS and MINEOS."""

import numpy as np
import pandas as pd
import pytest
from disba import PhaseDispersion
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import seisgpu
from tests.support.earths import SCALES, rough_crusts
from tests.support.elements import slowest_mode

CRUST = np.array(
    [[2, 4.0, 2.2, 2.3], [18, 6.1, 3.5, 2.7], [15, 6.8, 3.9, 2.9], [0, 8.1, 4.5, 3.3]], float
)
PERIODS_S = [5, 8, 12, 20, 32, 50]
WAVES = ("rayleigh", "love")


def flat(models, periods_s, wave="rayleigh", **keywords):
    return seisgpu.forward(models, periods_s, wave, spherical=False, **keywords)


def test_a_poisson_half_space_gives_rayleighs_own_result():
    result = flat([[0, 3 * np.sqrt(3), 3, 2.5]], [0.1, 10, 1000])
    velocity = 3 * np.sqrt(2 - 2 / np.sqrt(3))
    assert result.phase.shape == (1, 3)
    np.testing.assert_allclose(result.phase, velocity, rtol=2e-6)
    np.testing.assert_allclose(result.group, velocity, rtol=2e-4)
    np.testing.assert_allclose(result.zh, 1.46789, rtol=2e-5)


@pytest.mark.parametrize("period_s", [0.5, 5, 20, 100])
def test_one_layer_obeys_loves_equation(period_s):
    def imbalance(c):
        inside, below = np.sqrt(3.0**-2 - c**-2), np.sqrt(c**-2 - 4.5**-2)
        turn = np.arctan2(3.3 * 4.5**2 * below, 2.6 * 3.0**2 * inside)
        return 2 * np.pi / period_s * 25 * inside - turn

    result = flat([[25, 5.4, 3.0, 2.6], [0, 8, 4.5, 3.3]], [period_s], "love")
    assert result.phase[0, 0] == pytest.approx(brentq(imbalance, 3.0, 4.5), rel=3e-6)
    assert np.isnan(result.zh).all()


def test_deep_water_carries_a_scholte_wave():
    def imbalance(c):
        r, s, water = (np.sqrt(1 - (c / v) ** 2) for v in (2.2, 0.9, 1.5))
        x = (c / 0.9) ** 2
        return (2 - x) ** 2 - 4 * r * s + 1.03 / 1.9 * x**2 * r / water

    result = flat([[5, 1.5, 0, 1.03], [0, 2.2, 0.9, 1.9]], [0.2])
    assert result.phase[0, 0] == pytest.approx(brentq(imbalance, 0.5, 0.9), rel=1e-5)


@pytest.mark.parametrize("wave", WAVES)
def test_rough_models_match_disba_with_no_wrong_mode_or_lost_root(wave):
    models = rough_crusts(np.random.default_rng(WAVES.index(wave)), 1000)
    period_s = np.array([2.0, 4, 7, 12, 20, 40])
    ours = flat(models, period_s, wave).phase
    theirs = np.array(
        [PhaseDispersion(*model.T, dc=5e-4)(period_s, wave=wave).velocity for model in models]
    )
    assert (np.diff(models[..., 2]) < -0.1).any(axis=1).mean() > 0.9
    assert np.abs(ours - theirs).max() < 5e-4


@pytest.mark.parametrize("wave", WAVES)
@pytest.mark.parametrize("scale", SCALES)
def test_every_scale_matches_spectral_elements(scale, wave):
    draw, wavelengths_km = SCALES[scale]
    rng = np.random.default_rng(1)
    for _ in range(15):
        model, k = draw(rng), 2 * np.pi / np.exp(rng.uniform(*np.log(wavelengths_km)))
        phase, group, zh = slowest_mode(model, k, wave)
        result = flat(model, [2 * np.pi / (k * phase)], wave)
        assert result.phase[0, 0] == pytest.approx(phase, rel=5e-5)
        assert result.group[0, 0] == pytest.approx(group, rel=3e-3)
        if np.isfinite(zh):
            assert result.zh[0, 0] == pytest.approx(zh, rel=1e-3)


def disba_phase(model, period_s, wave, mode):
    curve = PhaseDispersion(*model.T, dc=5e-4)(period_s, mode=mode, wave=wave)
    return np.r_[curve.velocity, np.full(len(period_s) - len(curve.period), np.nan)]


@pytest.mark.parametrize("wave", WAVES)
@pytest.mark.parametrize("mode", [1, 2, 3, 4])
def test_overtones_match_disba_with_none_swapped_or_lost(wave, mode):
    models = rough_crusts(np.random.default_rng(mode), 24)
    if wave == "rayleigh":
        models[::3, 0] = [3, 1.5, 0, 1.03]
    period_s = np.array([1.5, 3, 5, 8, 12, 20])
    result = flat(models, period_s, wave, mode=mode)
    theirs = np.array([disba_phase(model, period_s, wave, mode) for model in models])
    # Within a step of the half-space's velocity, a scan loses some roots and finds false ones.
    ceiling = models[:, -1:, 2] - 1e-3
    np.testing.assert_allclose(np.fmin(result.phase, ceiling), np.fmin(theirs, ceiling), atol=5e-4)
    assert np.isfinite(theirs).mean() > 0.4


@pytest.mark.parametrize("wave", WAVES)
@pytest.mark.parametrize("scale", SCALES)
def test_overtones_at_every_scale_match_spectral_elements(scale, wave):
    draw, wavelengths_km = SCALES[scale]
    rng, checked = np.random.default_rng(2), 0
    while checked < 4:
        model, mode = draw(rng), checked + 1
        period_s = np.exp(rng.uniform(*np.log(wavelengths_km))) / model[:, 2].mean()
        result = flat(model, [period_s], wave, mode=mode)
        if result.phase[0, 0] < 0.95 * model[-1, 2]:
            k = 2 * np.pi / (period_s * result.phase[0, 0])
            phase, group, zh = slowest_mode(model, k, wave, mode)
            assert result.phase[0, 0] == pytest.approx(phase, rel=5e-5)
            assert result.group[0, 0] == pytest.approx(group, rel=3e-3)
            assert np.isnan(zh) or result.zh[0, 0] == pytest.approx(zh, rel=1e-3)
            checked += 1


@given(st.integers(1, 30), st.floats(1, 40))
def test_a_love_overtone_ends_at_its_cut_off_and_says_so(mode, thickness_km):
    cut_off_s = 2 * thickness_km * np.sqrt(3.0**-2 - 4.5**-2) / mode
    model = [[thickness_km, 5.4, 3.0, 2.6], [0, 8, 4.5, 3.3]]
    result = flat(model, cut_off_s * np.array([0.995, 1.001]), "love", mode=mode)
    assert 4.3 < result.phase[0, 0] < 4.5
    assert np.isnan(result.phase[0, 1]) and "cut-off" in result.status[0, 1]


def test_group_velocity_holds_where_two_modes_nearly_touch():
    model = np.array(
        [
            [6.955, 1.3206, 0.5817, 1.8653],
            [0.6078, 2.7656, 1.2518, 2.2439],
            [0.803, 4.6435, 2.3196, 2.5542],
            [3.111, 1.0742, 0.4921, 1.7714],
            [6.8516, 6.1981, 2.5301, 2.7455],
            [0.2933, 3.0028, 1.2736, 2.2905],
            [0, 5.8763, 2.7831, 2.7091],
        ]
    )
    for k in (0.100, 0.103, 0.105):
        phase, group, _ = slowest_mode(model, k, "rayleigh")
        result = flat(model, [2 * np.pi / (k * phase)])
        assert result.group[0, 0] == pytest.approx(group, rel=3e-3)


@pytest.mark.parametrize("wave", WAVES)
@pytest.mark.parametrize("name", ["crust", "lvz", "sediment", "ocean"])
def test_flat_models_match_cps(real_data, name, wave):
    folder = real_data / "forward" / "cps"
    cps = np.loadtxt(folder / f"{name}.{wave[0].upper()}.asc", skiprows=1)
    result = flat(folder / f"{name}.mod", cps[:, 2], wave)
    np.testing.assert_allclose(result.phase[0], cps[:, 4], rtol=2e-4)
    np.testing.assert_allclose(result.group[0], cps[:, 5], rtol=3e-3)
    if wave == "rayleigh" and name != "ocean":
        np.testing.assert_allclose(result.zh[0], 1 / np.abs(cps[:, 8]), rtol=3e-3)


@pytest.mark.parametrize("wave", WAVES)
def test_ak135_with_attenuation_matches_mineos(real_data, wave):
    mineos = pd.read_csv(real_data / "forward" / "ak135-mineos.csv").query("wave == @wave")
    mineos = mineos[mineos["period_s"].between(16, 140)]
    result = seisgpu.forward(real_data / "forward" / "ak135-layers.csv", mineos["period_s"], wave)
    np.testing.assert_allclose(result.phase[0], mineos["phase_km_s"], rtol=1.5e-3)


def test_attenuation_slows_a_half_space_by_the_logarithm_of_period():
    elastic, lossy = [[0, 8, 4.5, 3.3, 0, 0]], [[0, 8, 4.5, 3.3, 100, 100]]
    period_s = np.array([0.1, 1, 20])
    ratio = seisgpu.forward(lossy, period_s).phase / seisgpu.forward(elastic, period_s).phase
    np.testing.assert_allclose(ratio[0], 1 - np.log(period_s) / (100 * np.pi), rtol=1e-5)


@pytest.mark.parametrize("wave", WAVES)
def test_land_and_sea_share_a_batch(wave):
    land, sea = np.vstack([CRUST[:1], CRUST]), np.vstack([[3, 1.5, 0, 1.03], CRUST])
    together = flat(np.array([land, sea] * 20), PERIODS_S, wave).phase
    for row, model in enumerate((land, sea)):
        np.testing.assert_allclose(together[row::2] / flat(model, PERIODS_S, wave).phase, 1, 3e-6)


@given(st.permutations(PERIODS_S), st.floats(1e-3, 10), st.sampled_from(WAVES))
def test_neither_order_nor_scale_nor_a_split_layer_matters(periods_s, scale, wave):
    split = np.repeat(CRUST, 2, axis=0) * [scale / 2, 1, 1, 1]
    result, plain = flat(split, scale * np.array(periods_s), wave), flat(CRUST, PERIODS_S, wave)
    order = np.argsort(periods_s)
    np.testing.assert_allclose(result.phase[:, order], plain.phase, rtol=1e-5)
    np.testing.assert_allclose(result.group[:, order], plain.group, rtol=1e-3)


@pytest.mark.parametrize("wave", WAVES)
def test_a_root_at_a_layers_own_velocity_is_found(wave):
    period_s = brentq(lambda period: flat(CRUST, [period], wave).phase[0, 0] - 3.5, 2, 60)
    phase, group, _ = slowest_mode(CRUST, 2 * np.pi / (3.5 * period_s), wave)
    assert phase == pytest.approx(3.5, rel=1e-5)
    assert flat(CRUST, [period_s], wave).group[0, 0] == pytest.approx(group, rel=1e-3)


def test_a_model_without_a_root_gives_nan_and_a_reason_and_spares_its_neighbours():
    lid = np.array([[20, 8, 4.5, 3.3]] * 3 + [[0, 5, 2.8, 2.6]])
    for wave in WAVES:
        result = flat(np.array([lid, CRUST]), [2, 10], wave)
        assert np.isnan([result.phase[0], result.group[0], result.zh[0]]).all()
        assert "half-space" in result.status[0, 0]
        assert (result.status[1] == "ok").all()


@pytest.mark.parametrize(
    ("layer", "column", "value", "words"),
    [
        (1, 0, -1, "thickness_km cannot be -1 in layer 2 of the model at index 1"),
        (2, 1, 6800, "vp_km_s cannot be 6800"),
        (1, 2, 0, "only the top layer may be water"),
        (1, 2, 6.0, "Vp must exceed"),
        (0, 3, np.nan, "density_g_cm3 cannot be nan"),
    ],
)
def test_an_impossible_model_is_refused_by_name(layer, column, value, words):
    models = np.array([CRUST, CRUST])
    models[1, layer, column] = value
    with pytest.raises(seisgpu.InputError, match=words):
        seisgpu.forward(models, PERIODS_S)


def test_an_impossible_model_can_be_marked_and_spares_its_neighbours():
    models = np.array([CRUST] * 3)
    models[1, 1, 2] = 6.0
    result = seisgpu.forward(models, PERIODS_S, impossible="nan")
    assert np.isnan([result.phase[1], result.group[1], result.zh[1]]).all()
    assert "Vp must exceed" in result.status[1, 0]
    np.testing.assert_array_equal(result.phase[::2], seisgpu.forward(models[::2], PERIODS_S).phase)
    assert np.isnan(seisgpu.forward(models[1], PERIODS_S, impossible="nan").phase).all()


@pytest.mark.parametrize("periods_s", [[], [0], [-5], [np.nan], [1e6]])
def test_impossible_periods_are_refused(periods_s):
    with pytest.raises(seisgpu.InputError, match="--periods"):
        seisgpu.forward(CRUST, periods_s)


def test_threads_and_the_cuda_path_change_nothing(simulated_gpu):
    rng = np.random.default_rng(3)
    models = rough_crusts(rng, 300, layers=7)
    models[::50] = [SCALES["contrasts"][0](rng) for _ in range(6)]
    one, three = (seisgpu.forward(models, PERIODS_S, backend="cpu", threads=n) for n in (1, 3))
    device = seisgpu.forward(models, PERIODS_S, backend="gpu")
    for name, tolerance in (("phase", 1e-5), ("group", 2e-3), ("zh", 1e-3)):
        np.testing.assert_array_equal(getattr(one, name), getattr(three, name))
        np.testing.assert_allclose(getattr(device, name), getattr(one, name), rtol=tolerance)
