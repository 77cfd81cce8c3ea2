"""`ccp` over known Earths, and against sums written out in NumPy."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import seisgpu
from seisgpu.errors import InputError
from seisgpu.geometry import geodesic
from seisgpu.imaging.ccp.image import ccp_image
from seisgpu.imaging.ccp.settings import CcpSettings
from seisgpu.imaging.ccp.stack import ImagedStation
from seisgpu.io.receivers.store import new_store
from seisgpu.simulate.conversions import CRUST, MANTLE, SEDIMENT, station_traces
from tests.support.receivers import from_samples, hiss

LAYERS = np.array([[60, *CRUST], [0, *MANTLE]])
LAT, SPACING_DEG = 40.0, 0.2
LONS = 115 + SPACING_DEG * np.arange(11)


def flat(lat, lon):
    return np.full(np.shape(lat), 35.0)


def step(lat, lon):
    return np.where(lon < 116.05, 42.0, 32.0)


def line(cpu, moho=flat, lons=LONS, count=40, noise=0.05, **varying):
    return [
        station_traces(
            *(f"XX.S{row:02d}", LAT, lon, moho, count, cpu),
            noise=noise,
            seed=row,
            **{name: values[row] for name, values in varying.items()},
        )
        for row, lon in enumerate(lons)
    ]


def image_of(stations, **settings):
    return seisgpu.ccp(stations, **{"model": LAYERS, "grid": 0.05, "backend": "cpu"} | settings)


def under(image, name="moho", lons=LONS):
    return image[name].sel(latitude=LAT, longitude=lons, method="nearest").to_numpy()


@pytest.fixture(scope="module")
def stepped():
    return line(seisgpu.compute.choose_backend("cpu"), step)


def test_a_step_is_placed_within_a_km_and_a_station_spacing(stepped):
    image = image_of(stepped)
    on_grid = image.sel(latitude=LAT, longitude=slice(115, 117))
    for lon, peak_km, status in (
        (on_grid["longitude"], on_grid["moho_peak"], on_grid["moho_status"]),
        (image["profile_lon"], image["profile_moho_peak"], image["profile_moho_status"]),
    ):
        is_clear = (abs(lon - 116.05) > SPACING_DEG / 2) & (abs(lon - 116) < 1)
        assert (status[is_clear] == "ok").all()
        assert np.abs(peak_km - step(LAT, lon))[is_clear].max() < 1
    assert np.isnan(image["amplitude"].to_numpy()[image["count"] == 0]).all()


def test_a_basin_deepens_the_moho_until_it_is_in_the_model(cpu):
    sediment_km = 3 * np.exp(-(((LONS - 116) / 0.6) ** 2))
    stations, depth_km = line(cpu, sediment_km=sediment_km), np.arange(0, 60, 0.25)
    assert under(image_of(stations, moho_range=(28, 50)))[5] > 38
    vs = np.where(depth_km[:, None] < sediment_km, SEDIMENT[1], CRUST[1])
    vs[depth_km >= 36] = MANTLE[1]
    axes = {"depth": depth_km, "latitude": [39.5, 40, 40.5], "longitude": LONS}
    model = xr.Dataset({"vs": (list(axes), np.repeat(vs[:, None], 3, axis=1))}, axes)
    mended = image_of(stations, model=model, moho_range=(28, 50))
    assert under(mended) == pytest.approx(35, abs=1)
    assert mended["model_vs"].sel(depth=1, latitude=LAT, longitude=116) == pytest.approx(1.8)
    table = pd.DataFrame({"station": [x.station for x in stations], "thickness_km": sediment_km})
    table = table.assign(vp_km_s=SEDIMENT[0], vs_km_s=SEDIMENT[1])
    assert under(image_of(stations, sediment=table, moho_range=(28, 50))) == pytest.approx(
        35, abs=1
    )


def test_a_basins_multiples_are_not_taken_for_the_moho(cpu):
    lons = 110 + np.arange(6.0)
    image = image_of(line(cpu, lons=lons, sediment_km=np.linspace(3, 6, 6)), grid=0.25)
    assert (under(image, "moho_peak", lons) < 34).any()
    assert not (np.abs(under(image, lons=lons) - 39) > 4).any()


def test_elevation_is_taken_out_on_either_datum(cpu):
    lons = 115 + 0.05 * np.arange(11)
    stations = line(cpu, lons=lons, noise=0, elevation_m=np.resize([500, 3500], 11))
    at_sea_level, draped = image_of(stations, datum="sea-level"), image_of(stations)
    assert at_sea_level["depth"][0] == -3.5
    assert under(at_sea_level, lons=lons) == pytest.approx(35, abs=0.2)
    below_km = under(draped, lons=lons) - under(draped, "surface_elevation", lons)
    assert below_km == pytest.approx(35, abs=0.2)
    level = image_of(line(cpu, lons=lons, noise=0))
    peaks = [
        under(x.sel(depth=slice(20, 60)).max("depth"), "amplitude", lons) for x in (draped, level)
    ]
    assert peaks[0] == pytest.approx(peaks[1], rel=0.05)


def test_each_stations_vp_vs_comes_from_hk(stepped):
    wrong = np.array([[60, 6.3, 3.75, 2.8], [0, *MANTLE]])
    table = pd.DataFrame({"station": [f"S{row:02d}" for row in range(11)], "kappa": 1.75})
    assert under(image_of(stepped, model=wrong))[0] > 44
    assert under(image_of(stepped, model=wrong, hk=table))[0] == pytest.approx(42, abs=0.3)


@pytest.mark.parametrize(("phase", "lon"), [("P", 179.97), ("S", 116.0)])
def test_the_stack_is_the_weighted_mean_along_straight_rays(backend, phase, lon):
    random, depth_km, radius_km = np.random.default_rng(0), 30.0, 14.0
    slowness = random.uniform(0.04, 0.08, 30) + 0.04 * (phase == "S")
    traces = replace(from_samples(hiss(30, 1.0), slowness), lon=lon, phase=phase)
    settings = CcpSettings(
        grid_deg=0.05, radius_km=radius_km, max_depth_km=40, depth_step_km=1, bootstrap=20
    )
    image = ccp_image([ImagedStation(traces, np.zeros((0, 4)))], LAYERS, settings, backend)
    # In a uniform sphere a ray is a chord, which passes the centre at `miss`.
    radii = np.array([6371, 6371 - depth_km])
    miss = {v: slowness[:, None] * 6371 * v for v in CRUST[:2]}
    arc = {v: -np.diff(np.arccos(x / radii))[:, 0] for v, x in miss.items()}
    tau = {
        v: -np.diff(np.sqrt(radii**2 - x**2))[:, 0] / v - 6371 * slowness * arc[v]
        for v, x in miss.items()
    }
    delay_s, offset_km = tau[CRUST[1]] - tau[CRUST[0]], 6371 * arc[CRUST[phase == "P"]]
    values = [np.interp(t, traces.time_s, x) for t, x in zip(delay_s, traces.radial, strict=True)]
    lat, lon = np.meshgrid(image["latitude"], image["longitude"], indexing="ij")
    node = geodesic(traces.lat, traces.lon, lat[..., None], lon[..., None])
    apart = node.distance_km * np.exp(1j * np.radians(node.azimuth_deg))
    apart = apart - offset_km * np.exp(1j * np.radians(traces.back_azimuth_deg))
    weights = np.maximum(1 - np.abs(apart / radius_km) ** 2, 0) ** 2
    found, is_full = image.sel(depth=depth_km), weights.sum(axis=-1) > 1
    expected = (weights @ values)[is_full] / weights.sum(axis=-1)[is_full]
    assert is_full.sum() > 10
    assert found["amplitude"].to_numpy()[is_full] == pytest.approx(expected, abs=0.02)
    assert np.abs(found["count"] - (weights > 0).sum(axis=-1)).mean() < 0.1


def test_bootstrap_errors_match_the_scatter_of_independent_images(cpu):
    stations = line(cpu, lons=115 + np.arange(40.0), count=50, noise=0.1)
    image = image_of(stations, grid=0.25, min_radius=30, max_depth=50)
    at = image.sel(latitude=LAT, longitude=115 + np.arange(40.0), depth=slice(12, 25))
    ratio = at["amplitude_sigma"].mean() / at["amplitude"].std("longitude").mean()
    assert 0.85 < ratio < 1.15
    assert 0.7 < at["moho_sigma"].mean() / at["moho"].std() < 1.4


def test_s_receiver_functions_find_the_moho():
    traces = seisgpu.synthetics([[35, *CRUST], [0, *MANTLE]], "0.09:0.11:0.002", phase="S", gauss=1)
    table = traces.traces().table.assign(back_azimuth_deg=90.0)
    image = image_of([replace(traces.traces(), lat=LAT, lon=116, table=table)], max_depth=80)
    assert image["moho"].median() == pytest.approx(35, abs=0.7)
    east_km = (image["piercing_lon"] - 116) * 111.2 * np.cos(np.radians(LAT))
    assert east_km.mean() == pytest.approx(35 * np.tan(np.arcsin(0.63)), rel=0.05)


def test_noise_and_rivals_are_not_picked(stepped):
    noise = [
        replace(x, radial=hiss(40, seed=n)[:, :450].astype("f4")) for n, x in enumerate(stepped)
    ]
    image = image_of(noise)
    assert image["moho"].count() < 0.05 * (image["moho_status"] != "no traces").sum()
    doubled = [
        replace(x, radial=x.radial + np.roll(x.radial * (x.time_s > 2), 15, axis=1))
        for x in stepped[:3]
    ]
    assert set(under(image_of(doubled), "moho_status", LONS[:3])) == {"rival peaks"}
    assert set(under(image_of(stepped[:3], min_count=999), "moho_status", LONS[:3])) == {
        "too few traces"
    }


def test_the_moho_of_a_real_station_is_the_published_one(real_data):
    published = pd.DataFrame({"station": ["MDJ"], "kappa": 1.84})
    image = image_of(real_data / "rf-mdj", hk=published, max_depth=70)
    assert image["moho"].median() == pytest.approx(34.9, abs=1)


def test_a_trace_of_nans_is_left_out_and_layers_need_no_density(stepped):
    spoilt = replace(stepped[0], radial=stepped[0].radial.copy())
    spoilt.radial[3, 70] = np.nan
    image = image_of([spoilt], model=pd.DataFrame(LAYERS[:, :3], columns=["thickness", "vp", "vs"]))
    assert (image["count"].max(), under(image)[0]) == pytest.approx((39, 42), abs=0.3)


def test_a_swath_projects_stations_on_a_profile(stepped):
    settings = {"profile": (LAT + 0.5, 115, LAT + 0.5, 115.8), "max_depth": 50}
    assert not image_of(stepped, swath=0, **settings)["profile_count"].any()
    wide = image_of(stepped, swath=140, **settings)
    assert wide["profile_moho"].to_numpy() == pytest.approx(42, abs=0.5)


@pytest.mark.slow
def test_the_command_writes_a_file_that_is_read_and_drawn(cli, stepped, tmp_path):
    with new_store(tmp_path / "rf.h5", {}) as add:
        for traces in [*stepped, replace(stepped[0], station="XX.LOST", lat=np.nan)]:
            add(traces, {})
    outcome = cli("ccp", tmp_path / "rf.h5", "--grid", 0.1, "--out", tmp_path / "ccp.nc")
    assert outcome.status == 0
    assert "40: station has no coordinates" in outcome.out + outcome.err
    stored, held = xr.load_dataset(tmp_path / "ccp.nc"), image_of(stepped, model=None, grid=0.1)
    for name in ("amplitude", "amplitude_sigma", "count"):
        assert stored[name].dims == ("depth", "latitude", "longitude")
        np.testing.assert_allclose(stored[name], held[name])
    assert (stored["moho_status"] == held["moho_status"]).all()
    assert list(seisgpu.figures(tmp_path / "ccp.nc")) == ["profile-A", "moho", "slices"]
    assert "section-A" in seisgpu.figures(held, section=(40, 115, 40, 116), depths=30)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"grid": 0.0002}, "grid"),
        ({"depth_step": 0.001}, "depths"),
        ({"profile": (40, 115, 40)}, "four numbers"),
        ({"select": "NONE"}, "none of the stations"),
        ({"back_azimuth": (0, 0.001)}, "No receiver function can be imaged"),
        ({"model": LAYERS * 1000}, "km/s"),
        ({"model": xr.Dataset({"phase": ("x", [1.0])})}, "no vs"),
        ({"phase": "S"}, "phase"),
    ],
)
def test_bad_input_is_refused(stepped, settings, message):
    with pytest.raises(InputError, match=message):
        image_of(stepped, **settings)
