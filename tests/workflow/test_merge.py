"""`merge` on maps whose values are known everywhere."""

import numpy as np
import pytest
import xarray as xr

import seisgpu
from seisgpu.errors import InputError

NOISE_S, EARTHQUAKE_S = [10, 15, 20, 25, 30], [20, 25, 30, 40, 100]
STUDY_WEIGHTS = "15,1,20,0.7,25,0.3,30,0"


def true_km_s(maps):
    return (
        3 + 0.01 * maps["period"] + 0.02 * maps["latitude"] + 0.01 * (maps["longitude"] % 360 - 180)
    )


def known_maps(periods_s, step_deg=0.5, offset=0.0, sigma=0.02, west=178):
    axis = np.arange(0, 4.01, step_deg)
    maps = xr.Dataset(coords={"period": periods_s, "latitude": axis, "longitude": west + axis})
    maps["phase"] = true_km_s(maps) + offset
    return maps.assign(phase_sigma=xr.full_like(maps["phase"], sigma)) if sigma else maps


def offsets(merged):
    """At each period, the one difference from the truth that all nodes share."""
    difference = (merged["phase"] - true_km_s(merged)).to_numpy().reshape(len(merged["period"]), -1)
    assert np.ptp(difference, axis=1).max() < 1e-5
    return difference[:, 0].round(5)


def test_the_study_weights_across_two_grids_and_conventions(tmp_path, cli):
    known_maps(NOISE_S).to_netcdf(tmp_path / "noise.nc", engine="h5netcdf")
    earthquake = known_maps(EARTHQUAKE_S, 1.0, 0.1, west=-182).isel(latitude=slice(None, None, -1))
    earthquake.rename(latitude="lat", longitude="lon").to_netcdf(tmp_path / "eq.nc", engine="scipy")
    files = [tmp_path / "noise.nc", tmp_path / "eq.nc", "--out", tmp_path / "maps.nc"]
    run = cli("merge", *files, "--noise-weights", STUDY_WEIGHTS)
    assert run.status == 0 and "20 s: mean +0.100" in run.err and "disagree" in run.err
    merged = xr.load_dataset(tmp_path / "maps.nc")
    assert offsets(merged) == pytest.approx([0, 0, 0.03, 0.07, 0.1, 0.1, 0.1], abs=1e-5)
    np.testing.assert_allclose(merged["difference_rms"][1:4], [np.nan, 0.1, 0.1], atol=1e-5)


def test_weights_by_uncertainty():
    merged = seisgpu.merge(known_maps(NOISE_S, sigma=0.01), known_maps(EARTHQUAKE_S, offset=0.01))
    assert offsets(merged) == pytest.approx([0, 0, 0.002, 0.002, 0.002, 0.01, 0.01])
    sigma = merged["phase_sigma"][:, 0, 0].to_numpy()
    assert sigma[[0, 2, -1]] == pytest.approx([0.01, (0.01**-2 + 0.02**-2) ** -0.5, 0.02])


def test_disagreement_widens_the_uncertainty():
    near, far = (
        seisgpu.merge(known_maps(NOISE_S), known_maps(EARTHQUAKE_S, offset=x)).sel(period=25)
        for x in (0, 0.2)
    )
    assert far["difference_sigmas"] == pytest.approx(0.2 / np.hypot(0.02, 0.02))
    assert (far["phase_sigma"] > 3 * near["phase_sigma"]).all()


def test_a_gap_in_one_set_is_filled_by_the_other():
    noise = known_maps(NOISE_S)
    noise["phase"][:, 0, 0] = np.nan
    corner = seisgpu.merge(noise, known_maps(EARTHQUAKE_S, offset=0.1)).isel(
        latitude=0, longitude=0
    )
    np.testing.assert_allclose(corner["phase"] - true_km_s(corner), 2 * [np.nan] + 5 * [0.1])


def test_periods_that_differ_are_interpolated_and_bands_respected():
    sets = (
        known_maps([10, 18, 24, 30], sigma=None),
        known_maps([20, 28, 40], offset=0.1, sigma=None),
    )
    assert offsets(seisgpu.merge(*sets)) == pytest.approx([0, 0, 0.05, 0.05, 0.05, 0.05, 0.1])
    assert offsets(seisgpu.merge(*sets, noise_band="5,19")) == pytest.approx([0, 0, 0.1, 0.1, 0.1])


def test_love_waves_are_never_mixed_with_rayleigh():
    love = known_maps(NOISE_S, offset=0.4).assign_attrs(wave="love")
    merged = seisgpu.merge(love, known_maps(EARTHQUAKE_S)).sel(period=[25])
    assert offsets(merged) == pytest.approx(0)
    assert np.allclose(merged["love_phase"] - merged["phase"], 0.4)


@pytest.mark.parametrize(
    ("earthquake", "settings", "message"),
    [
        (known_maps(EARTHQUAKE_S, west=20), {}, "share no area"),
        (known_maps(EARTHQUAKE_S, offset=3000), {}, "km/s"),
        (known_maps(EARTHQUAKE_S).rename(phase="c"), {}, "no variable phase"),
        (known_maps(EARTHQUAKE_S), {"earthquake_band": "200,300"}, "--earthquake-band"),
        (known_maps(EARTHQUAKE_S), {"noise_weights": "20,0.7,25"}, "pairs of a period"),
    ],
)
def test_bad_input_is_named(earthquake, settings, message):
    with pytest.raises(InputError, match=message):
        seisgpu.merge(known_maps(NOISE_S), earthquake, **settings)


def test_the_disagreement_is_drawn(tmp_path):
    from seisgpu.plots.settings import PlotSettings
    from seisgpu.workflow.plot.maps import draw

    seisgpu.merge(known_maps([20, 25]), known_maps([25, 30], offset=0.1), tmp_path / "maps.nc")
    figures = dict(draw(seisgpu.read(tmp_path / "maps.nc"), PlotSettings()))
    assert "phase-difference" in figures
    assert list(figures["disagreement"].axes[1].lines[0].get_ydata()) == pytest.approx([0.1], 1e-4)
