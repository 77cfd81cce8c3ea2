import numpy as np
import pytest
from scipy.signal import hilbert
from scipy.signal.windows import tukey

from seisgpu import InputError
from seisgpu.noise.recipe import band_response
from seisgpu.noise.stacking import METHODS, stack
from tests.support.waves import RAYLEIGH

BAND_S = (4.0, 80.0)
DISTANCE_KM = 400


def arrival(lags):
    hz = np.fft.rfftfreq(4096)[1:]
    cycles = hz * (DISTANCE_KM / RAYLEIGH.phase_at(1 / hz) + lags // 2)
    spectrum = band_response(hz, (6, 40), 1) * np.exp(-2j * np.pi * cycles)
    trace = np.fft.irfft(np.append(0, spectrum))[:lags]
    return trace / np.abs(trace).max()


def substacks(count, lags, noise, seed=0):
    draws = np.fft.rfft(np.random.default_rng(seed).standard_normal((count, 4096)))
    draws = np.fft.irfft(draws * band_response(np.fft.rfftfreq(4096), BAND_S, 1))[:, :lags]
    return arrival(lags) + noise * draws


def stacked(backend, method, traces, windows=None, power=2):
    windows = np.ones(len(traces), int) if windows is None else windows
    on_device = backend.upload(np.float32(traces[None]))
    result = stack(backend, method, on_device, windows[None], rate_hz=1, band_s=BAND_S, power=power)
    return backend.download(result)[0]


def s_transform(trace):
    """Every voice at every sample, (frequency from the first above zero, time)."""
    count = len(trace)
    voices, offsets = np.arange(1, count // 2 + 1)[:, None], np.fft.fftfreq(count, 1 / count)
    shifted = np.fft.fft(trace)[(voices + offsets.astype(int)) % count]
    return np.fft.ifft(shifted * np.exp(-2 * (np.pi * offsets / voices) ** 2))


def full_tf_pws(traces, power):
    phases = sum(np.exp(1j * np.angle(s_transform(trace))) for trace in traces) / len(traces)
    weighted = np.abs(phases) ** power * s_transform(traces.mean(axis=0))
    return np.fft.irfft(np.append(0, weighted.sum(axis=1)), traces.shape[1])


@pytest.mark.parametrize(("count", "power", "scale"), [(12, 2, 1e-17), (4, 1, 1e9)])
def test_tf_pws_equals_a_full_s_transform(backend, count, power, scale):
    traces = scale * substacks(count, 640, 0.5) * tukey(640, 0.4)
    ours = stacked(backend, "tfpws", traces, power=power)
    expected = full_tf_pws(traces, power)
    assert np.abs(ours - expected).max() < 0.025 * np.abs(expected).max()
    assert np.corrcoef(ours / scale, expected / scale)[0, 1] > 0.999


def test_pws_equals_its_definition(backend):
    traces = substacks(9, 601, 0.5)
    phasors = np.exp(1j * np.angle(hilbert(traces, 640)[:, :601]))
    expected = traces.mean(axis=0) * np.abs(phasors.mean(axis=0)) ** 2
    np.testing.assert_allclose(stacked(backend, "pws", traces), expected, atol=1e-4)


@pytest.mark.parametrize("method", ["pws", "tfpws"])
def test_substacks_count_by_their_windows(cpu, method):
    traces = substacks(3, 601, 0.5)
    repeated = stacked(cpu, method, traces[[0, 0, 1]])
    np.testing.assert_allclose(
        stacked(cpu, method, traces, np.array([8, 4, 0])), repeated, atol=1e-5
    )
    assert not stacked(cpu, method, 0 * traces, np.zeros(3, int)).any()


@pytest.mark.parametrize("level", [0.1, 0.5])
def test_tf_pws_removes_noise_and_keeps_the_phase_velocity(cpu, level):
    """Each draw of noise is used with both signs, which leaves bias and little scatter."""
    runs = [substacks(20, 1201, noise, seed) for seed in range(16) for noise in (level, -level)]
    ours = np.array([stacked(cpu, "tfpws", traces) for traces in runs])
    linear = np.mean(runs, axis=1)
    snr, linear_snr = (np.abs(x).max(axis=1).mean() / x[:, :500].std() for x in (ours, linear))
    assert snr > 4 * linear_snr
    periods_s = np.arange(8, 31, 2)
    probe = np.exp(-2j * np.pi * np.arange(1201)[:, None] / periods_s)
    late_s = (
        np.angle((ours.mean(axis=0) @ probe) / (arrival(1201) @ probe)) * periods_s / (2 * np.pi)
    )
    shift = late_s * RAYLEIGH.phase_at(periods_s) / DISTANCE_KM
    assert np.abs(shift).max() < 2.5e-3
    assert np.median(np.abs(shift[periods_s <= 25])) < 5e-4


@pytest.mark.parametrize("scale", [1e-20, 1e9])
def test_the_robust_stack_equals_its_definition_and_sheds_bad_days(backend, scale):
    traces = substacks(12, 601, 0.3)
    traces[[2, 7]] = 30 * np.random.default_rng(1).standard_normal((2, 601))
    expected = np.median(traces, axis=0)
    for _ in range(10):
        unit = expected / np.linalg.norm(expected)
        residuals = traces - np.outer(traces @ unit, unit)
        lengths = np.linalg.norm(traces, axis=1) * np.linalg.norm(residuals, axis=1)
        expected = np.average(traces, axis=0, weights=np.abs(traces @ unit) / lengths)
    with_an_empty_one = scale * np.vstack([np.zeros(601), traces])
    ours = stacked(backend, "robust", with_an_empty_one, np.arange(13)) / scale
    np.testing.assert_allclose(ours, expected, atol=1e-5)
    assert np.corrcoef(ours, np.delete(traces, [2, 7], axis=0).mean(axis=0))[0, 1] > 0.98
    assert np.corrcoef(traces.mean(axis=0), arrival(601))[0, 1] < 0.2


@pytest.mark.parametrize("method", METHODS)
def test_a_pair_has_the_same_digits_in_any_batch_and_zeros_without_windows(cpu, method):
    traces = np.float32([substacks(4, 201, 0.5, seed) for seed in range(19)])
    windows = np.random.default_rng(0).integers(0, 3, (19, 4)) * (np.arange(19) != 17)[:, None]
    traces *= windows[..., None] > 0
    every, some = (
        stack(cpu, method, traces[first:], windows[first:], rate_hz=1, band_s=BAND_S)
        for first in (0, 11)
    )
    np.testing.assert_array_equal(every[11:], some)
    assert np.isfinite(every).all()
    assert not every[17].any()


def test_an_unknown_method_fails(cpu):
    with pytest.raises(InputError, match="linear, pws, tfpws, robust"):
        stacked(cpu, "median", substacks(2, 201, 0))
