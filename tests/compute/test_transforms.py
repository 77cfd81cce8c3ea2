"""Transforms of rows against NumPy's in double precision."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisgpu.compute.cpu import CpuBackend
from seisgpu.compute.registry import kernels_by_instruction_set
from seisgpu.compute.transforms import Blocks, filter_rows, irfft_rows, rfft_rows, smooth_length


def assert_close(backend, ours, expected):
    np.testing.assert_allclose(backend.download(ours), expected, atol=2e-6 * abs(expected).max())


def check_there_and_back(backend, rows, n, draws):
    x = draws.standard_normal((rows, draws.integers(1, n + 1)), np.float32)
    bins, first, length = draws.integers(1, [n // 2 + 2, n, n + 1]).tolist()
    spectra = np.fft.rfft(x.astype(float), n)[:, :bins]
    assert_close(backend, rfft_rows(backend, backend.upload(x), n, bins)[:, :bins], spectra)
    scales = 1 + draws.random(rows, np.float32)
    circle = np.roll(np.fft.irfft(spectra, n) * scales[:, None], -first, axis=1)
    on_device = backend.upload(spectra.astype("F"))
    back = irfft_rows(
        backend, on_device, n, first=first, length=length, scales=backend.upload(scales)
    )
    assert np.abs(backend.download(back) - circle[:, :length]).max() < 2e-6 * abs(circle).max()


@pytest.mark.parametrize("instruction_set", kernels_by_instruction_set())
@given(rows=st.integers(1, 20), least=st.integers(2, 6000), seed=st.integers(0, 99))
def test_any_rows_go_there_and_back(instruction_set, rows, least, seed):
    backend = CpuBackend(1, instruction_set)
    check_there_and_back(backend, rows, smooth_length(least, 2), np.random.default_rng(seed))


@pytest.mark.parametrize("n", [4800, 2 * 49])
def test_both_back_ends_and_awkward_lengths(backend, n):
    check_there_and_back(backend, 3, n, np.random.default_rng(n))


def test_a_row_has_the_same_digits_in_any_batch(cpu):
    x = np.random.default_rng(0).standard_normal((21, 900), np.float32)
    np.testing.assert_array_equal(rfft_rows(cpu, x, 960)[13:], rfft_rows(cpu, x[13:], 960))


@pytest.mark.parametrize("thinning", [1, 4])
def test_overlap_save_is_a_convolution(backend, thinning):
    x = np.random.default_rng(0).standard_normal((3, 5001), np.float32)
    lags = np.arange(-60, 61)
    impulses = np.exp(-(((lags - [[0], [3]]) / 12) ** 2))  # nothing is left to alias
    wrapped = np.zeros((2, 360))
    wrapped[:, lags] = impulses
    filters = np.fft.rfft(wrapped)[:, : 180 // thinning + 1].astype("F")
    which, scales = np.array([1, 0, 1], np.int32), np.array([1, 2, 3], np.float32)
    arrays = map(backend.upload, (x, filters, which, scales))
    ours = filter_rows(backend, *arrays, Blocks(360, 60), Blocks(360 // thinning, 60 // thinning))
    expected = [np.convolve(x[k], impulses[which[k]], "same") * scales[k] for k in range(3)]
    assert_close(backend, ours, thinning * np.array(expected)[:, ::thinning])
