"""A model scored against a known one, and drawn beside it."""

import numpy as np
import pytest
import xarray as xr

from seisgpu.errors import InputError
from seisgpu.imaging.recovery import recovery_scores, truth_on
from seisgpu.plots.recovery import recovered_figure


def ramp(depth, latitude, longitude):
    """Linear in each coordinate, so that interpolation is exact."""
    axes = {"depth": depth, "latitude": latitude, "longitude": longitude}
    earth = xr.Dataset(coords={name: np.array(axis, float) for name, axis in axes.items()})
    east = earth["longitude"] % 360 - 180
    vs = 3 + 0.01 * earth["depth"] + 0.02 * (earth["latitude"] - 60) + 0.03 * east
    return earth.assign(vs=vs, moho=30 + 0 * earth["latitude"] + east)


EXACT = ramp([0, 2, 10, 20, 60], [60, 60.5, 61], [181, 181.5, 182, 182.5])
MODEL = EXACT.assign(
    vs=EXACT["vs"] + 0.1,
    vs_std=0 * EXACT["vs"] + 0.04,
    moho=EXACT["moho"] + np.array([0, 0, -3, -3]),
    moho_std=0 * EXACT["moho"] + 1,
)
# Its own grid, north to south, in western longitudes, and not as deep as the model.
TRUTH = ramp([0, 15, 40], [62, 59], [-179.5, -178.2, -177])


def test_scores_are_those_of_known_errors():
    known = truth_on(MODEL, TRUTH)
    xr.testing.assert_allclose(known["vs"], EXACT["vs"].where(EXACT["depth"] <= 40))
    scores = recovery_scores(MODEL, known)
    assert list(scores)[1:] == ["Vs at 0 to 5 km (km/s)", "Vs at 5 to 20 km (km/s)"]
    assert scores["Moho depth (km)"] == pytest.approx((-1.5, 4.5**0.5, 1, 0.5))
    assert scores["Vs at 5 to 20 km (km/s)"] == pytest.approx((0.1, 0.1, 0.04, 0))


@pytest.mark.parametrize(
    ("truth", "message"),
    [(ramp([0, 9], [0, 1], [5, 6]), "does not overlap"), (TRUTH.drop_vars("vs"), "needs vs")],
)
def test_a_truth_that_cannot_be_compared_is_refused(truth, message):
    with pytest.raises(InputError, match=message):
        truth_on(MODEL, truth)


@pytest.mark.parametrize("names", [["vs", "moho"], ["vs"]])
def test_both_models_share_their_colour_scales_and_maps_have_a_true_aspect(names):
    ends = np.array([60.5, 181, 60.5, 182.5])
    figure = recovered_figure(MODEL, truth_on(MODEL, TRUTH[names]), 2, ends)
    panels = {axes.get_title(): axes for axes in figure.axes}
    assert len(panels) == 2 * len(names) + 2
    for title in [title for title in panels if title.startswith("True")]:
        true, recovered = (panels[title.replace("True", x)] for x in ("True", "Recovered"))
        assert true.collections[0].get_clim() == recovered.collections[0].get_clim()
    true, recovered = panels["True Vs at 2 km"], panels["Recovered Vs at 2 km"]
    assert true.get_aspect() == pytest.approx(1 / np.cos(np.radians(60.5)))
    assert np.allclose(recovered.collections[0].get_array() - true.collections[0].get_array(), 0.1)
