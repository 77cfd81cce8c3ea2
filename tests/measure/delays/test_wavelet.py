import numpy as np
import pytest
from scipy.optimize import least_squares

from seisgpu.measure.delays.wavelet import fit_wavelets

WIDTH_S = 40.0
DETUNING_HZ = np.linspace(-0.02, 0.02, 81)
SIGMA_HZ = 1 / (2 * np.pi * WIDTH_S)


def spectrum(group_s=0.0, phase_rad=0.0, centre_hz=0.0):
    size = np.exp(-(((DETUNING_HZ - centre_hz) / SIGMA_HZ) ** 2) / 4)
    return size * np.exp(-1j * (phase_rad + 2 * np.pi * DETUNING_HZ * group_s))


def fitted(backend, spectra):
    pairs = np.array([np.zeros(len(spectra) - 1, int), np.arange(1, len(spectra))])
    device = backend.upload(np.array(spectra, np.complex64))
    return fit_wavelets(backend, device, DETUNING_HZ, pairs, WIDTH_S)


def test_the_five_parameters_of_exact_wavelets(backend):
    random = np.random.default_rng(0)
    group_s, phase_rad = random.uniform(-50, 50, 40), random.uniform(-3, 3, 40)
    others = [2 * spectrum(*x, 0.002) for x in zip(group_s, phase_rad, strict=True)]
    found = fitted(backend, [spectrum(centre_hz=0.002), *others])
    assert found.group_s == pytest.approx(group_s, abs=0.02)
    assert np.abs(np.angle(np.exp(1j * (found.phase_rad - phase_rad)))).max() < 1e-3
    assert found.width_s == pytest.approx(WIDTH_S, rel=1e-3)
    assert found.detuning_hz == pytest.approx(0.002, rel=1e-3)
    assert found.amplitude == pytest.approx(2 * np.sum(np.abs(spectrum()) ** 2), rel=1e-3)


def test_a_noisy_fit_is_the_one_that_scipy_finds(cpu):
    random = np.random.default_rng(1)
    hiss = random.standard_normal((8, 2 * len(DETUNING_HZ))).view(complex)
    spectra = [spectrum(), *(spectrum(15, 1.0) * (1 + 0.5 * hiss))]
    found, lag_s = fitted(cpu, spectra), WIDTH_S * np.linspace(-2, 2, 9)

    def misfit(x, data):
        turn = 2 * np.pi * x[3] * (lag_s - x[1]) - x[4]
        return (x[0] * np.exp(-(((lag_s - x[1]) / x[2]) ** 2) / 2 + 1j * turn) - data).view(float)

    for ours, other in zip(np.transpose(found), spectra[1:], strict=True):
        data = np.exp(2j * np.pi * np.outer(lag_s, DETUNING_HZ)) @ (spectra[0].conj() * other)
        theirs = least_squares(misfit, [20, 15, WIDTH_S, 0, 1], x_scale="jac", args=(data,)).x
        assert np.all(np.abs(ours - theirs) < [0.05, 0.2, 0.3, 2e-5, 2e-3])


def test_no_wavelet_for_silence_or_a_peak_beyond_the_lags(backend):
    found = fitted(backend, [spectrum(), spectrum(group_s=3 * WIDTH_S), 0 * spectrum()])
    assert not found.amplitude[0] > 0
    assert not found.amplitude[1] > 1e-5
