import numpy as np
import pytest

from seisgpu.noise.normalise import sample_gains
from seisgpu.noise.recipe import band_response
from tests.support.noise import recipe_of


def band_passed(samples, band_s):
    gain = band_response(np.fft.rfftfreq(samples.shape[-1]), band_s, 1.0)
    return np.fft.irfft(np.fft.rfft(samples) * gain)


def quiet_day(components=3):
    draws = np.random.default_rng(3).standard_normal((components, 86400))
    return 1e-7 * band_passed(draws, (4, 80))


def gains_of(backend, samples, **settings):
    on_device = backend.upload(np.float32(samples[None]))
    return backend.download(sample_gains(backend, on_device, recipe_of(**settings)))[0, :86400]


def test_the_published_weight_is_the_largest_running_mean_of_band_passed_copies(backend):
    samples = quiet_day() * (2 + np.sin(np.arange(86400) / 500 + np.arange(3)[:, None] * 2))
    gains = gains_of(backend, samples, normalise_floor=0, normalise_band="15,50")
    copies = np.abs(band_passed(samples, (15, 50)))
    expected = np.max([np.convolve(copy, np.ones(128), "same") for copy in copies], axis=0)
    ratio = (gains * expected)[200:-200]
    assert ratio.std() / ratio.mean() < 0.04  # the means are taken in cells of 16 s


@pytest.mark.parametrize("period_s", [5, 25])
def test_by_default_quiet_noise_is_left_alone_and_a_transient_is_damped(backend, period_s):
    samples, time_s = quiet_day(), np.arange(86400) - 40000
    samples[2] += 1e-3 * np.exp(-((time_s / 300) ** 2)) * np.sin(2 * np.pi * time_s / period_s)
    gains = gains_of(backend, samples)
    quiet = gains[np.abs(time_s) > 2000]
    assert np.mean(quiet == quiet.max()) > 0.99
    assert np.abs(samples * gains).max() < 1.5 * np.abs(quiet_day()).max() * quiet.max()


def test_a_huge_glitch_damps_nothing_beyond_the_filters_reach(backend):
    quiet = quiet_day(1)
    usual = gains_of(backend, quiet, normalise_floor=0)
    for at in range(40000, 52000, 2500):  # some lie near the edge of a block, on any back end
        samples = quiet.copy()
        samples[0, at] += 1e-2
        ratio = gains_of(backend, samples, normalise_floor=0) / usual
        far = ratio[np.abs(np.arange(86400) - at) > 1300]
        np.testing.assert_allclose(far, np.median(far), rtol=0.03)


def test_a_mostly_empty_day_is_scaled_by_what_there_is(backend):
    whole = quiet_day(1)
    part = whole * (np.arange(86400) < 9000)
    gains = gains_of(backend, part)
    assert np.isfinite(gains).all()
    assert np.median(gains[:9000]) == pytest.approx(np.median(gains_of(backend, whole)), rel=0.05)


def test_one_bit_keeps_the_sign_or_the_direction(backend):
    vertical, motion = quiet_day(1), quiet_day()
    vertical[0, :10] = 0
    signs = vertical * gains_of(backend, vertical, normalise="one-bit")
    np.testing.assert_allclose(signs, np.sign(vertical), atol=1e-6)
    directions = motion * gains_of(backend, motion, normalise="one-bit")
    np.testing.assert_allclose(np.linalg.norm(directions, axis=0), 1, atol=1e-6)
