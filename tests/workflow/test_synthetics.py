import numpy as np
import pytest

import seisgpu
from seisgpu.io.receivers.source import ReceiverSource
from tests.support.propagator import receiver_function

CRUST = np.array([[35, 6.3, 3.6, 2.8], [0, 8.1, 4.5, 3.3]])
TABLE = "thickness_km,vp_km_s,vs_km_s,density_g_cm3\n35,6.3,3.6,2.8\n0,8.1,4.5,3.3\n"


def test_the_command_writes_a_store_that_other_stages_read(cli, tmp_path):
    (tmp_path / "layers.csv").write_text(TABLE)
    flags = ["--slowness", "0.04:0.08:0.02", "--gauss", "1", "--out", tmp_path / "rf.h5"]
    assert cli("synthetics", tmp_path / "layers.csv", *flags).status == 0
    (traces,) = ReceiverSource(tmp_path / "rf.h5")
    truth = [receiver_function(CRUST, p, traces.time_s, 1.0) for p in (0.04, 0.06, 0.08)]
    np.testing.assert_allclose(traces.radial, truth, atol=1e-4)
    assert traces.time_s[[0, -1]] == pytest.approx([-10, 60])


@pytest.mark.parametrize(("phase", "rotate"), [("P", "lqt"), ("S", "lqt"), ("S", "zrt")])
@pytest.mark.parametrize("top", [[0, 5, 2.9, 2.5], [3, 3.2, 1.5, 2.2], [40, 6, 3.5, 2.7]])
def test_rotated_and_s_traces_match_the_propagator(phase, rotate, top):
    layers, rays = np.vstack([top, CRUST]), [0.05, 0.07] if phase == "P" else [0.09, 0.115]
    result = seisgpu.synthetics(layers, rays, phase=phase, rotate=rotate, gauss=1, window=(-20, 25))
    angles = [0, 0] if rotate == "zrt" else result.incidence_deg[0]
    for trace, slowness, angle in zip(result.radial[0], rays, angles, strict=True):
        truth = receiver_function(layers, slowness, result.time_s, 1.0, 16384, phase, angle)
        np.testing.assert_allclose(trace, truth, atol=0.01 * np.abs(truth).max())


@pytest.mark.parametrize("phase", "PS")
def test_rotation_leaves_the_mohos_conversion_and_no_direct_wave(phase):
    result = seisgpu.synthetics(CRUST, phase=phase, rotate="lqt", window=(-1, 9))
    (trace,), (p,) = result.radial[0], result.slowness_s_km
    delay_s = 35 * (np.sqrt(3.6**-2 - p**2) - np.sqrt(6.3**-2 - p**2))
    assert result.time_s[trace.argmax()] == pytest.approx(delay_s, abs=0.05)
    assert np.abs(trace[result.time_s < 1]).max() < 0.03 * trace.max()


@pytest.mark.parametrize("phase", "PS")
def test_bayhunters_traces_of_a_known_crust(real_data, phase):
    folder = real_data / "other-programs" / "bayhunter"
    layers = np.loadtxt(folder / "st3_mod.dat", skiprows=1)[:, :4]
    layers[:, 0] = np.diff(layers[:, 0], append=layers[-1, 0])
    time_s, theirs = np.loadtxt(folder / f"st3_{phase.lower()}rf.dat").T
    if phase == "S":
        time_s, theirs = -time_s[::-1], -theirs[::-1]
    window = time_s[0], time_s[-1]
    ours = seisgpu.synthetics(
        layers, 6.4 / 111.19, phase=phase, rotate="lqt", gauss=1, rate=5, window=window
    )
    assert np.corrcoef(ours.radial[0, 0], theirs)[0, 1] > 0.99


def test_results_do_not_depend_on_threads():
    models = CRUST * np.random.default_rng(0).uniform(0.95, 1.05, (700, 2, 4))
    one, two = (seisgpu.synthetics(models, [0.05, 0.07], threads=n).radial for n in (1, 2))
    assert one.shape == (700, 2, 1401)
    np.testing.assert_array_equal(one, two)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"slowness": []}, "at least one"),
        ({"window": (0, 1e9)}, "--window"),
        ({"window": (1e7, 1e7 + 10)}, "too long"),
        ({"rate": 1e-3}, "--rate"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(seisgpu.InputError, match=message):
        seisgpu.synthetics(CRUST, **settings)
