"""What `plot` lets users choose, read back from the figures of a known Earth."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.collections import LineCollection, PathCollection, QuadMesh
from matplotlib.contour import ContourSet

import seisgpu
from seisgpu.data.grid import Grid
from seisgpu.data.maps import new_maps
from seisgpu.plots.settings import PlotSettings
from seisgpu.workflow.plot.model import draw

LAT, LON, DEPTH_KM = np.arange(18, 21.1, 0.25), np.arange(-157, -153.9, 0.25), np.arange(0, 81.0, 2)
FAULT = [[-155.5, 18.5], [-155.5, 20.5]]


def known_model(offset=0.0):
    """Vs rises by 0.02 a km and by 0.1 a degree of latitude, over a dipping Moho."""
    model = xr.Dataset(coords={"depth": DEPTH_KM, "latitude": LAT, "longitude": LON})
    north = model["latitude"] - 19.5 + 0 * model["longitude"]
    vs = 3 + offset + 0.02 * model["depth"] + 0.1 * north
    vs.attrs = {"long_name": "shear velocity", "units": "km.s-1"}
    return model.assign(vs=vs, vs_std=0.1 + 0 * vs, moho=30 + 4 * north, moho_std=1 + 0 * north)


def of_type(axes, kind):
    return [one for one in axes.collections if isinstance(one, kind)]


def field(axes):
    return of_type(axes, QuadMesh)[0].get_array().filled(np.nan)


@pytest.fixture(scope="module")
def plain():
    return seisgpu.figures(known_model(), depths=[10, 40])


def test_slow_is_red_and_fast_is_blue(plain):
    mesh = of_type(plain["slices"].axes[0], QuadMesh)[0]
    slow, fast = mesh.cmap([0.0, 1.0])
    assert slow[0] > 2 * slow[2] and fast[2] > 2 * fast[0]


def test_the_coast_of_hawaii_is_where_it_belongs(plain):
    points = np.vstack(of_type(plain["slices"].axes[0], LineCollection)[0].get_segments())
    island = points[points[:, 1] < 20.3]
    assert [island[:, 1].min(), island[:, 0].max()] == pytest.approx([18.91, -154.81], abs=0.03)


def test_a_slice_follows_the_moho(plain):
    north = LAT - 19.5
    expected = 3 + 0.02 * 0.8 * (30 + 4 * north) + 0.1 * north
    np.testing.assert_allclose(field(plain["moho-slice"].axes[0])[:, 0], expected, rtol=1e-6)


def test_anomalies_limits_colours_and_contours():
    choices = {"anomaly": True, "limits": [-3, 4], "cmap": "batlow_r", "contours": 2}
    figures = seisgpu.figures(known_model(), depths=[50], **choices)
    axes = figures["slices"].axes[0]
    assert np.ptp(field(axes)) == pytest.approx(100 * 0.3 / 4, rel=0.01)
    assert abs(field(axes).mean()) < 0.05 and "mean 4 km/s" in axes.get_title()
    assert list(of_type(axes, ContourSet)[0].levels) == [-2, 0, 2]
    for name, is_main in (("slices", True), ("section-A", True), ("uncertainty", False)):
        mesh = of_type(figures[name].axes[0], QuadMesh)[0]
        assert (mesh.get_clim() == (-3, 4)) == (mesh.cmap.name == "batlow_r") == is_main


def test_panels_can_share_a_scale():
    fields = {"phase": 3 + np.arange(2)[:, None, None] + 0.01 * LAT[:, None] + 0 * LON}
    maps = new_maps(Grid(LAT, LON), [10, 20], fields)
    panels = seisgpu.figures(maps, shared_limits=True)["phase"].axes
    for axes in panels:
        assert of_type(axes, QuadMesh)[0].get_clim() == pytest.approx((3.18, 4.21), abs=0.005)


def test_what_is_only_the_prior_is_left_blank():
    model = known_model()
    model["vs_resolved"] = (model["depth"] <= 20) + 0 * model["vs"]
    model["moho_resolved"] = 0 * model["moho"]
    figures = dict(draw(model, PlotSettings()))
    assert max(float(x.get_title().split()[0]) for x in figures["slices"].axes) <= 20
    assert figures["section-A"].axes[-1].get_ylim()[0] == 20
    assert "moho-slice" not in figures
    assert "not resolved" in figures["surfaces"].axes[0].texts[0].get_text()
    assert "moho-slice" in dict(draw(model, PlotSettings(unresolved=True)))


@pytest.mark.parametrize(
    "text",
    [
        "# faults\n> one\n-155.5 18.5\n-155.5\t20.5\n",
        "name;lat;lon\nA;18,5;204,5\nA;20,5;204,5\n",
        json.dumps(
            {"type": "Feature", "geometry": {"type": "MultiLineString", "coordinates": [FAULT]}}
        ),
    ],
)
def test_lines_are_read_in_any_form(text, tmp_path):
    (tmp_path / "faults").write_text(text)
    maps = new_maps(Grid(LAT, LON), [10], {"phase": np.full((1, len(LAT), len(LON)), 3.0)})
    axes = seisgpu.figures(maps, overlay=tmp_path / "faults")["phase"].axes[0]
    np.testing.assert_allclose(of_type(axes, LineCollection)[-1].get_segments(), [FAULT])


def test_overlays_reach_the_sections(tmp_path):
    (tmp_path / "faults.txt").write_text("\n".join(f"{x} {y}" for x, y in FAULT))
    events = pd.DataFrame({"lat": [19.5, 20.9], "lon": -156, "depth_km": [12, 5], "magnitude": 4})
    lat, lon = np.arange(15, 25.0), np.arange(200, 210.0)
    relief = xr.DataArray(1000 * (lon - 200) + 0 * lat[:, None], {"y": lat, "x": lon}, ("y", "x"))
    overlay = [tmp_path / "faults.txt", events, relief.to_dataset(name="z")]
    figures = seisgpu.figures(known_model(), section=[19.5, -157, 19.5, -154], overlay=overlay)
    top, degree_km = figures["section-A"].axes[0], 104.96
    np.testing.assert_allclose(
        of_type(top, PathCollection)[0].get_offsets(), [[degree_km, 12]], 0.01
    )
    np.testing.assert_allclose(top.lines[-1].get_xdata(), [1.5 * degree_km], 0.01)
    assert top.child_axes[-1].dataLim.ymax == pytest.approx(6)


def test_another_model_is_subtracted_whatever_its_form():
    other = known_model(offset=0.2)
    table = other["vs"].to_dataframe().reset_index()
    table.columns = ["depth_km", "lat", "lon", "vs_km_s"]
    for given in (other, table.assign(lon=table["lon"] % 360)):
        figures = seisgpu.figures(known_model(), compare=given, depths=[10])
        np.testing.assert_allclose(field(figures["compare-slices"].axes[2]), -0.2, atol=1e-6)
        assert "r 1.00" in figures["compare-slices"].axes[2].get_title()


def test_crust1_is_compared_at_its_own_cells(real_data):
    crust = pd.DataFrame({"station": ["A", "B"], "lat": [39.5, 40.5], "lon": 116.5, "h_km": 40.0})
    figure = seisgpu.figures(crust.assign(kappa=1.7), compare=real_data / "crust1")["compare-moho"]
    assert of_type(figure.axes[1], PathCollection)[0].get_array()[0] == pytest.approx(
        38.06, abs=0.1
    )


def test_two_tables_of_paths_are_matched_whichever_end_is_first(cli, tmp_path):
    ours = pd.DataFrame(
        {"station1": "A", "station2": ["B", "C"], "period_s": 10, "phase_km_s": 3.0}
    )
    ours.to_csv(tmp_path / "a.csv", index=False)
    theirs = ours.rename(columns={"station1": "station2", "station2": "station1"})
    theirs.assign(phase_km_s=2.5).to_csv(tmp_path / "b.csv", index=False)
    figure = seisgpu.figures(ours, compare=tmp_path / "b.csv")["compare-phase"]
    np.testing.assert_allclose(figure.axes[2].lines[0].get_ydata(), [20, 20])
    assert cli("plot", tmp_path / "a.csv", "--compare", tmp_path / "b.csv").status == 0
    assert (tmp_path / "a-compare-phase.png").is_file()


def test_stations_values_are_gridded():
    lat, lon = (x.ravel() for x in np.meshgrid(LAT[::3], LON[::3]))
    table = pd.DataFrame({"station": range(len(lat)), "lat": lat, "lon": lon, "h_km": 2 * lat})
    axes = seisgpu.figures(table.assign(kappa=1.75))["grids"].axes[0]
    corners = np.asarray(of_type(axes, QuadMesh)[0].get_coordinates())[..., 1]
    assert np.nanmax(abs(field(axes) - (corners[1:, 1:] + corners[:-1, 1:]))) < 0.3


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"cmap": "rome"}, "nearest colour map is 'roma'"),
        ({"contours": 1e-6}, "Raise it"),
        ({"overlay": 3}, "overlay"),
        ({"compare": pd.DataFrame({"period_s": [1], "zh": [1]})}, "nothing in common"),
        ({"compare": known_model().assign_coords(latitude=LAT + 40)}, "nothing in common"),
    ],
)
def test_a_bad_choice_is_refused(choices, words):
    with pytest.raises(seisgpu.InputError, match=words):
        seisgpu.figures(known_model(), **choices)
