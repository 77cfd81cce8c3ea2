"""`seisgpu forward` on files."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import seisgpu
from tests.support.elements import slowest_mode

LAYERS = "thickness_km,vp_km_s,vs_km_s,density_g_cm3\n2,4,2.2,2.3\n30,6.3,3.6,2.8\n0,8.1,4.5,3.3\n"
MODEL = np.loadtxt(LAYERS.splitlines()[1:], delimiter=",")
MODEL96 = "MODEL.01\nx\nISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\n8\n9\n10\n11\nH VP\n"


@pytest.fixture
def layers(tmp_path):
    path = tmp_path / "layers.csv"
    path.write_text(LAYERS)
    return path


def test_a_table_of_layers_becomes_curves_and_figures(cli, layers, tmp_path):
    phase, group, zh = slowest_mode(MODEL, 0.1, "rayleigh")
    out, period_s = tmp_path / "curves.csv", 2 * np.pi / (0.1 * phase)
    done = cli("forward", layers, "--periods", f"{period_s},5", "--flat", "--out", out)
    assert done.status == 0
    assert "Kept 2 of 2 periods" in done.err
    row = pd.read_csv(out).iloc[0]
    assert row[["phase_km_s", "group_km_s", "zh"]].tolist() == pytest.approx(
        [phase, group, zh], 3e-4
    )
    for path in (layers, out):
        assert seisgpu.plot(path)[0].stat().st_size > 5000


def test_model96_is_the_same_model(tmp_path):
    path = tmp_path / "crust.mod"
    path.write_text(MODEL96 + "".join(f"{h} {a} {b} {d} 0 0 0 0 1 1\n" for h, a, b, d in MODEL))
    from_file, from_array = (seisgpu.forward(m, [10], flat=True).phase for m in (path, MODEL))
    np.testing.assert_array_equal(from_file, from_array)


@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_sensitivity_kernels_obey_the_scaling_laws(layers, tmp_path, wave):
    path = tmp_path / "kernels.nc"
    waves = seisgpu.forward(layers, [5, 15, 40], wave, flat=True, sensitivity=path)
    total = xr.load_dataset(path).sum("layer")
    # Faster rock throughout is the same as a longer period; denser rock throughout changes nothing.
    velocities = total["phase"].sel(parameter=["vp", "vs"]).sum("parameter")
    np.testing.assert_allclose(velocities, waves.phase[0] / waves.group[0], rtol=2e-3)
    assert abs(total.sel(parameter="density").to_dataarray()).max() < 0.02
    if wave == "rayleigh":
        later, sooner = (
            seisgpu.forward(MODEL, waves.period_s * np.exp(step), flat=True)
            for step in (0.01, -0.01)
        )
        for name, own in (("zh", 0), ("group", 1)):
            slope = np.log(getattr(later, name) / getattr(sooner, name))[0] / 0.02
            velocities = total[name].sel(parameter=["vp", "vs"]).sum("parameter")
            np.testing.assert_allclose(velocities, own + slope, atol=0.02)
    assert seisgpu.plot(path)[0].exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LAYERS.replace("vs_km_s", "colour"), "vs_km_s"),
        (LAYERS.replace("6.3,3.6", "3.6,6.3"), "layer 2"),
        (LAYERS.replace("2.8", "2800"), "g/cm³"),
        (LAYERS.splitlines()[0], "no rows"),
        (LAYERS.replace("cm3", "cm3,qs").replace("2.3\n", "2.3,80\n"), "0 for no loss"),
        (MODEL96 + "2 4 2.2\n", "Line 13"),
    ],
)
def test_a_bad_model_gives_one_message_and_keeps_the_old_result(cli, layers, tmp_path, text, words):
    layers.write_text(text)
    out = tmp_path / "curves.csv"
    out.write_text("period_s,phase_km_s,format_version\n10,3,1\n")
    done = cli("forward", layers, "--periods", "10", "--out", out)
    assert done.status == 1
    assert words in done.err
    assert out.read_text() == "period_s,phase_km_s,format_version\n10,3,1\n"
