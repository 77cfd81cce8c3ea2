import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from seisgpu.signal.narrowband import (
    analytic_bands,
    envelope_power,
    filter_spectra,
    pulse_width_s,
    transform_length,
)


def test_an_impulse_becomes_a_gaussian_wavelet(backend):
    traces = np.zeros((2, 900), np.float32)
    traces[:, 400] = 1
    period_s, alpha = np.array([5.0, 12.0]), np.array([[20.0], [40.0]])
    found = backend.download(analytic_bands(backend, backend.upload(traces), 2, period_s, alpha))
    time_s = np.arange(900) / 2 - 200
    width_s = pulse_width_s(period_s, alpha)[..., None]
    wavelet = np.exp(-((time_s / width_s) ** 2) / 2 + 2j * np.pi * time_s / period_s[:, None])
    np.testing.assert_allclose(found, wavelet / (np.sqrt(2 * np.pi) * width_s), atol=1e-6)


def test_sparse_envelope_is_that_gaussian(backend):
    delayed = np.exp(-2j * np.pi * np.arange(300) / 1000 * 123.4)[None].astype(np.complex64)
    band = filter_spectra(backend, backend.upload(delayed), 1e-3, 10.0, np.array([20.0]))
    power, interval_s = envelope_power(backend, band, 1e-3)
    envelope, width_s = np.sqrt(backend.download(power)[0]), pulse_width_s(10, 20)
    truth = np.exp(-(((np.arange(len(envelope)) * interval_s - 123.4) / width_s) ** 2) / 2)
    np.testing.assert_allclose(envelope * np.sqrt(2 * np.pi) * width_s / 1000, truth, atol=1e-3)


@given(st.integers(8, 10**7))
def test_transform_length_wastes_under_half(samples):
    assert samples <= transform_length(samples) < 1.5 * samples
