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
