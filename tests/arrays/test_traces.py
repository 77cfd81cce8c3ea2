"""`seisgpu.arrays` against direct sums and closed forms, on every kind of array."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, signal

from seisgpu import arrays
from seisgpu.compute import cuda_device
from seisgpu.errors import InputError


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def direct(first, second, reach):
    """Σ first(t) second(t + τ), in double precision."""
    whole = np.pad(signal.correlate(second, first), reach)
    return whole[len(first) - 1 : len(first) + 2 * reach]


def assert_close(found, expected, tolerance):
    assert found.shape == expected.shape
    assert np.abs(found - expected).max() <= tolerance * np.abs(expected).max()


@given(st.integers(2, 23), st.integers(1, 6000), st.integers(0, 300))
def test_correlate_equals_the_direct_sum(channels, samples, reach):
    x = noise(channels, samples) * np.geomspace(1e-12, 1e6, channels)[:, None] + 1e-13
    found = arrays.correlate(x, 4, max_lag_s=reach / 4, threads=1)
    for row, first, second in zip(found, *np.triu_indices(channels, 1), strict=True):
        error = np.abs(row - direct(x[first], x[second], reach)).max()
        assert error <= 2e-6 * np.linalg.norm(x[first]) * np.linalg.norm(x[second])


def test_positive_lag_is_travel_from_the_first_channel_to_the_second():
    x = noise(1001)
    found = arrays.correlate([x, np.roll(x, 7)], 1e6)
    assert (found.shape, found.dtype, found.argmax()) == ((1, 2001), np.float32, 1000 + 7)


def test_a_long_trace_keeps_its_precision():
    x = noise(2, 1_000_003)
    assert_close(arrays.correlate(x, 1, 5)[0], direct(*x, 5), 1e-5)


def test_chosen_pairs_and_windows_whatever_the_threads():
    x, pairs = noise(2, 40, 900).astype(np.float32), [(39, 0), (4, 4), (0, 39), (1, 2)]
    kept, found = x.copy(), arrays.correlate(x, 1, 30, pairs=pairs, threads=3)
    expected = [[direct(one[a], one[b], 30) for a, b in pairs] for one in x.astype(float)]
    assert_close(found, np.array(expected), 1e-6)
    np.testing.assert_array_equal(found, arrays.correlate(x, 1, 30, pairs=pairs, threads=1))
    np.testing.assert_array_equal(x, kept)


@pytest.mark.parametrize(("window", "tolerance"), [(1, 1e-6), (15, 1e-6), (201, 0.02), (901, 0.02)])
def test_normalise_divides_by_the_running_absolute_mean(window, tolerance):
    x = 1e-20 * noise(3, 5003) * (1 + 50 * np.exp(-(((np.arange(5003) - 2500) / 400) ** 2)))
    sums, counts = (
        ndimage.convolve1d(y, np.ones(window), mode="constant") for y in (abs(x), x * 0 + 1)
    )
    error = arrays.normalise(x, 10, window_s=window / 10) - x * counts / sums
    assert np.sqrt(np.mean(error**2)) < tolerance


def test_gaps_stay_empty_and_components_can_keep_their_ratios():
    x = np.ma.masked_array(noise(2, 3, 800) * [[1], [5], [0]])
    x[..., 300:500] = np.ma.masked
    found = arrays.normalise(x, 1, 40, together=True)
    assert not found[..., 300:500].any()
    assert np.abs(found[:, 1, 280:300]).mean() == pytest.approx(1, abs=0.2)
    np.testing.assert_allclose(found[:, 0] * x.data[:, 1], found[:, 1] * x.data[:, 0], rtol=1e-5)


@pytest.mark.parametrize("samples", [997, 4096])
def test_whiten_flattens_the_band_and_keeps_the_phase(samples):
    x = noise(2, samples).cumsum(axis=1)
    before, after = np.fft.rfft(x), np.fft.rfft(arrays.whiten(x, 100, band_s=(0.05, 0.5)))
    hz = np.fft.rfftfreq(samples, 0.01)
    inside = (hz >= 2) & (hz <= 20)
    np.testing.assert_allclose(after[:, inside], (before / abs(before))[:, inside], atol=2e-3)
    assert abs(after[:, (hz < 1) | (hz > 24)]).max() < 1e-5


def test_whiten_over_a_width_keeps_finer_detail():
    x = noise(4000).cumsum()
    amplitude = abs(np.fft.rfft(x))
    smooth = ndimage.uniform_filter1d(amplitude, 11)
    found = abs(np.fft.rfft(arrays.whiten(x, 1, (4, 20), width_hz=11 / 4000)))
    np.testing.assert_allclose(found[200:1000], (amplitude / smooth)[200:1000], atol=2e-3)


def pulse(samples):
    time = np.arange(samples) - samples / 2
    return np.exp(-((time / 20) ** 2)) * np.cos(time / 2)


def test_linear_and_phase_weighted_stacks_follow_their_formulas():
    x, weights = 1e-15 * (pulse(512) + noise(3, 9, 512)), np.arange(9)
    mean = np.average(x, axis=1, weights=weights)
    assert_close(arrays.stack(x, axis=1, weights=weights), mean, 1e-6)
    phasors = np.exp(1j * np.angle(signal.hilbert(x)))
    coherence = abs(np.average(phasors, axis=1, weights=weights)) ** 2
    assert_close(arrays.stack(x, "pws", axis=-2, weights=weights), mean * coherence, 1e-4)


@pytest.mark.parametrize("method", ["linear", "pws", "tfpws", "robust"])
@pytest.mark.parametrize("samples", [301, 20_011])
def test_a_stack_keeps_what_is_shared(method, samples):
    assert_close(arrays.stack(np.tile(pulse(samples), (4, 1)), method), pulse(samples), 1e-3)


@pytest.mark.parametrize("method", ["pws", "tfpws"])
def test_phase_weighting_lowers_the_noise(method):
    x = pulse(700) + 0.5 * noise(30, 700)
    assert arrays.stack(x, method)[:250].std() < 0.3 * x.mean(axis=0)[:250].std()


@pytest.mark.parametrize("method", ["iterative", "waterlevel", "maxent"])
@pytest.mark.parametrize("rate_hz", [20, 2e6])
def test_deconvolve_finds_the_spikes_at_any_rate(method, rate_hz):
    source = np.pad(noise(100) * np.exp(-np.arange(100) / 10), (50, 651))
    response = 1e-9 * np.array([0.5 * source - 0.2 * np.roll(source, 90), np.roll(source, 33)])
    found = arrays.deconvolve(response, 1e-3 * source, rate_hz, method, water_level=1e-4)
    a, lag_s = rate_hz / 8, np.arange(801) / rate_hz
    peaks = {
        k: a / np.sqrt(np.pi) * np.exp(-((a * (lag_s - k / rate_hz)) ** 2)) for k in (0, 33, 90)
    }
    assert_close(found, 1e-6 * np.array([0.5 * peaks[0] - 0.2 * peaks[90], peaks[33]]), 0.02)


def test_deconvolve_takes_negative_lags():
    source = np.pad(noise(50), 200)
    found = arrays.deconvolve(np.roll(source, -10), source, 10, lags_s=(-5, 8), gauss=2.5)
    assert (found.shape, found.argmax()) == ((131,), 40)


X = noise(3, 64)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: arrays.correlate(X[0], 1), r"on \(..., channel, time\)"),
        (lambda: arrays.correlate(X[:1], 1), "one channel"),
        (lambda: arrays.correlate(X * [[1], [np.nan], [1]], 1), r"x\[1\] holds NaN"),
        (lambda: arrays.correlate(X * 1j, 1), "real numbers.*complex128"),
        (lambda: arrays.correlate([[1, 2], [3]], 1), "equal rows, not a list"),
        (lambda: arrays.correlate("x.mseed", 1), "not a str"),
        (lambda: arrays.correlate(X, 0), "rate_hz cannot be 0"),
        (lambda: arrays.correlate(X, 1, -1), "max_lag_s cannot be -1"),
        (lambda: arrays.correlate(X, 1, 1e12), "more than is free"),
        (lambda: arrays.correlate(X, 1, pairs=[(0, 3)]), "from 0 to 2"),
        (lambda: arrays.correlate(X, 1, pairs=[(0, 1), (0, 1)]), "twice"),
        (lambda: arrays.correlate(X * 1e-25, 1), "other units"),
        (lambda: arrays.normalise(X[:, :0], 1, 5), "must hold samples"),
        (lambda: arrays.whiten(X, 100, (2, 20)), "seconds, not frequencies"),
        (lambda: arrays.whiten(X, 1, 5), "two numbers"),
        (lambda: arrays.stack(X, "median"), "Choose from linear"),
        (lambda: arrays.stack(X, axis=1), "axis cannot be 1"),
        (lambda: arrays.stack(X, weights=[1, -1, 1]), "none below zero"),
        (lambda: arrays.deconvolve(X, X[:, :9], 1), "do not go together"),
        (lambda: arrays.deconvolve(X, 0 * X, 1), "all zeros"),
        (lambda: arrays.deconvolve(X, X, 1, "wiener"), "Choose from waterlevel"),
        (lambda: arrays.deconvolve(X, X, 1, lags_s=(2, 9)), "both sides of zero"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        lambda x: arrays.normalise(x, 1, 50),
        lambda x: arrays.whiten(x, 1, (4, 40), width_hz=0.01),
        lambda x: arrays.correlate(x, 1, 9),
        lambda x: arrays.stack(x[:, :100], "tfpws"),
        lambda x: arrays.deconvolve(x[:, :300], x[0, :300], 1, "waterlevel"),
    ],
    ids=["normalise", "whiten", "correlate", "stack", "deconvolve"],
)
def test_cupy_arrays_stay_on_the_device(gpu, call):
    cupy, x = cuda_device.find_cupy(), noise(4, 3001).astype(np.float32)
    found = call(cupy.asarray(x))
    assert isinstance(found, cupy.ndarray)
    if gpu:  # only the checks of the input come back
        assert gpu.copied_bytes["down", "pinned"] + gpu.copied_bytes["down", "pageable"] < 100
    assert_close(found.get(), call(x), 1e-4)
