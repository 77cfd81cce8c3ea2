import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisgpu import InputError
from seisgpu.compute import choose_backend
from seisgpu.earth.receiver_synthetics import receiver_synthetics
from tests.support.propagator import receiver_function

TIME_S = np.arange(-5, 40, 0.05)
BASIN = np.array([[2, 2.5, 1.0, 2.1], [33, 6.3, 3.6, 2.8], [0, 8.1, 4.5, 3.3]])


def rough_models(seed, count, layer_count=12):
    rng = np.random.default_rng(seed)
    vs = np.linspace(2.6, 4.6, layer_count) + rng.uniform(-0.3, 0.3, (count, layer_count))
    vp = vs * rng.uniform(1.65, 1.9, vs.shape)
    return np.stack([rng.uniform(0, 8, vs.shape), vp, vs, 0.77 + 0.32 * vp], axis=-1)


def test_a_batch_matches_haskell_matrices(backend):
    models, slowness = rough_models(0, 19), [0.04, 0.08]
    traces = receiver_synthetics(models, slowness, TIME_S, 2.5, backend)
    truth = [[receiver_function(model, p, TIME_S, 2.5) for p in slowness] for model in models]
    np.testing.assert_allclose(traces, truth, atol=5e-4)


@given(st.floats(0.5, 6), st.floats(0.01, 0.1), st.sampled_from([0.05, 0.5]), st.floats(-30, 10))
def test_any_sampling_of_a_half_space_is_one_gaussian_pulse(gauss, p, delta_s, start_s):
    time_s = start_s + delta_s * np.arange(90)
    trace = receiver_synthetics([[0, 6, 3.5, 2.7]], p, time_s, gauss, choose_backend("cpu", 1))
    ratio = np.tan(2 * np.arcsin(3.5 * p))
    pulse = gauss / np.sqrt(np.pi) * np.exp(-((gauss * time_s) ** 2))
    np.testing.assert_allclose(trace[0, 0], ratio * pulse, atol=2e-4 * gauss)


def test_attenuation_matches_complex_velocities(cpu):
    lossy = np.column_stack([BASIN, [60, 900, 900], [25, 400, 400]])
    traces = [receiver_synthetics(one, 0.06, TIME_S, 2.5, cpu)[0, 0] for one in (lossy, BASIN)]
    truth = receiver_function(lossy, 0.06, TIME_S, 2.5)
    assert np.abs(traces[0] - truth).max() < 0.015 * truth.max()
    assert np.abs(traces[1] - truth).max() > 0.1 * truth.max()


@pytest.mark.parametrize("name", ["crust", "lvz", "sediment"])
def test_matches_hrftn96(real_data, cpu, name):
    folder = real_data / "forward" / "cps"
    layers = np.loadtxt(folder / f"{name}.mod", skiprows=12, usecols=range(4))
    files = sorted(folder.glob(f"{name}.p*.sac"))
    assert len(files) == 6
    for file in files:
        trace = obspy.read(file)[0]
        header = trace.stats.sac
        time_s = header.b + trace.times()
        ours = receiver_synthetics(layers, header.user4, time_s, float(header.user0), cpu)[0, 0]
        assert np.abs(ours - trace.data).max() < 0.015 * trace.data.max()


@pytest.mark.parametrize(
    ("model", "slowness", "message"),
    [
        (BASIN, 6.5, "s/degree"),
        (BASIN, np.nan, "s/km"),
        ([[3, 1.5, 0, 1], *BASIN], 0.06, "water"),
    ],
)
def test_impossible_rays_are_refused(cpu, model, slowness, message):
    with pytest.raises(InputError, match=message):
        receiver_synthetics(model, slowness, TIME_S, 2.5, cpu)
