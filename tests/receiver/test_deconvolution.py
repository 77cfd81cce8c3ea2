"""Each method against a known spike train, and against a direct form of itself."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisgpu.receiver.deconvolution import deconvolve
from seisgpu.receiver.settings import DeconvolutionSettings

METHODS = ("waterlevel", "iterative", "maxent")
SPIKES = {0.0: 0.5, 4.3: 0.2, 14.1: 0.12, 18.6: -0.1, 41.0: 0.05}
TIME_S = np.arange(-100, 701) / 10


def records(spikes=SPIKES, seed=0, noise=0.0):
    """A source of random samples that fade over some seconds, and its response."""
    random = np.random.default_rng(seed)
    source = np.zeros(1300)
    source[400:600] = random.normal(size=200) * np.exp(-np.arange(200) / 30)
    response = sum(size * np.roll(source, round(10 * at_s)) for at_s, size in spikes.items())
    both = np.array([[source, response]])
    return both + noise * np.abs(source).max() * random.normal(size=both.shape)


def pulses(spikes, gauss):
    shapes = (size * np.exp(-((gauss * (TIME_S - at_s)) ** 2)) for at_s, size in spikes.items())
    return sum(shapes) * gauss / np.sqrt(np.pi)


def solve(data, backend, **settings):
    return deconvolve(data, 10.0, DeconvolutionSettings(**settings), backend)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("gauss", [1.0, 2.5])
def test_a_spike_train_is_recovered_in_time_and_size(backend, method, gauss):
    result = solve(records(), backend, method=method, gauss=gauss, water_level=1e-4)
    truth = pulses(SPIKES, gauss)
    assert np.abs(result.traces[0, 0] - truth).max() < 0.02 * truth.max()
    assert result.fit[0, 0] > 0.99


@pytest.mark.parametrize("method", METHODS)
def test_noise_leaves_the_train_recognisable(cpu, method):
    traces = solve(records(noise=0.005), cpu, method=method).traces[0, 0]
    truth = pulses(SPIKES, 2.5)
    assert np.corrcoef(traces, truth)[0, 1] > 0.97
    assert traces.max() == pytest.approx(truth.max(), rel=0.05)


@given(st.sampled_from(METHODS), st.integers(-12, 9), st.sampled_from([-1, 1]), st.integers(0, 99))
def test_units_and_the_sign_of_the_source_do_not_matter(cpu, method, power, sign, seed):
    data = records(seed=seed)
    plain, scaled = (solve(x, cpu, method=method).traces for x in (data, sign * 10.0**power * data))
    assert np.abs(plain - scaled).max() < 0.01 * plain.max()


@pytest.mark.parametrize("method", METHODS)
def test_a_batch_gives_what_each_record_gives_alone(cpu, method):
    data = np.concatenate([records(seed=seed) for seed in range(5)] + [np.zeros((1, 2, 1300))])
    together = solve(data, cpu, method=method).traces
    assert np.allclose(together[3], solve(data[3:4], cpu, method=method).traces[0], atol=1e-4)
    assert not together[-1].any()


def test_spikes_are_those_of_the_iteration_done_on_the_records(backend):
    data = records(noise=0.02)
    gaussian = np.exp(-((np.pi * np.fft.rfftfreq(4096, 0.1) / 2.5) ** 2))
    source, left = np.fft.irfft(np.fft.rfft(data[0], 4096) * gaussian)
    shifted = np.array([np.roll(source, lag) for lag in range(-100, 701)])
    found = dict.fromkeys(TIME_S, 0.0)
    for _ in range(12):
        sizes = shifted @ left / (source @ source)
        best = np.abs(sizes).argmax()
        found[TIME_S[best]] += sizes[best]
        left -= sizes[best] * shifted[best]
    ours = solve(data, backend, max_spikes=12, min_gain=0).traces[0, 0]
    assert np.abs(ours - pulses(found, 2.5)).max() < 1e-4
