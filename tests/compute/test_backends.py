"""The promises of `Backend`, which every back end keeps."""

import numpy as np
import pytest

from seisgpu.compute.cpu import CpuBackend
from seisgpu.compute.registry import kernels_by_instruction_set
from seisgpu.compute.threads import thread_map
from seisgpu.errors import BackendError

KERNELS = next(iter(kernels_by_instruction_set().values()))


@pytest.mark.parametrize("kind", ["rfft", "irfft", "fft", "ifft"])
@pytest.mark.parametrize(("real", "tolerance"), [(np.float32, 2e-6), (np.float64, 1e-14)])
def test_transforms_equal_numpys(backend, kind, real, tolerance):
    rng = np.random.default_rng(1)
    for shape, n in [((64,), 64), ((2, 35, 50), 81), ((3, 100), 46), ((1, 1), 2)]:
        x = rng.standard_normal(shape).astype(real)
        if kind != "rfft":
            x = x + 1j * rng.standard_normal(shape).astype(real)
        on_device = backend.upload(x.copy())
        result = getattr(backend, kind)(on_device, n)
        expected = getattr(np.fft, kind)(x.astype(np.result_type(x, np.float64)), n)
        assert result.flags.c_contiguous
        assert result.real.dtype == real
        np.testing.assert_allclose(
            backend.download(result), expected, rtol=0, atol=tolerance * abs(expected).max()
        )
        np.testing.assert_array_equal(backend.download(on_device), x)


def test_transforms_take_views_and_empty_batches(backend):
    x = np.random.default_rng(2).standard_normal((30, 6))
    result = backend.download(backend.rfft(backend.upload(x).T[::2]))
    np.testing.assert_allclose(result, np.fft.rfft(x.T[::2]), atol=1e-12)
    assert backend.rfft(backend.xp.zeros((0, 8), np.float32)).shape == (0, 5)


def test_upload_is_contiguous(backend):
    host = np.arange(24, dtype=np.int32).reshape(4, 6).T[::2]
    array = backend.upload(host)
    assert array.flags.c_contiguous
    np.testing.assert_array_equal(backend.download(array), host, strict=True)


@pytest.mark.parametrize("sizes", [[], [3], [5, 0, 900, 2, 7]])
def test_uploads_arrive_in_order_and_can_be_kept(backend, sizes):
    batches = [np.arange(2 * size, dtype=np.float32)[::2] + size for size in sizes]
    for array, host in zip(list(backend.upload_each(iter(batches))), batches, strict=True):
        np.testing.assert_array_equal(backend.download(array), host, strict=True)


def test_a_reader_may_refill_one_buffer(backend):
    def batches():
        buffer = np.empty(10)
        for index in range(4):
            buffer[:] = index
            yield buffer

    assert [float(array.sum()) for array in backend.upload_each(batches())] == [0, 10, 20, 30]


def test_launch_refuses_wrong_arguments_and_does_nothing_for_no_items(backend):
    for name, kernel in KERNELS.items():
        good = [1 if use == "s" else backend.xp.ones(4, dtype) for use, dtype in kernel.parameters]
        backend.launch(name, 0, *good)
        with pytest.raises(TypeError, match="takes"):
            backend.launch(name, 0, *good[:-1])
        at = next(index for index, (use, _) in enumerate(kernel.parameters) if use == "w")
        assert backend.download(good[at]).tolist() == [1] * 4
        for wrong in (good[at][::2], backend.xp.ones(4, np.int16), [1, 1, 1, 1]):
            with pytest.raises(TypeError, match=f"argument {at} of {name}"):
                backend.launch(name, 0, *good[:at], wrong, *good[at + 1 :])


def test_a_gpu_launch_refuses_host_arrays(stand_in):
    name, kernel = next(iter(KERNELS.items()))
    on_host = [1 if use == "s" else np.ones(4, dtype) for use, dtype in kernel.parameters]
    with pytest.raises(TypeError, match="device array"):
        stand_in.launch(name, 1, *on_host)


def test_map_keeps_order_when_nested_and_passes_errors_on(backend):
    def row(first):
        return backend.map(lambda second: 10 * first + second, range(3))

    assert backend.map(row, range(5)) == [[10 * i + j for j in range(3)] for i in range(5)]
    with pytest.raises(ZeroDivisionError):
        backend.map(lambda x: 1 / x, [1, 0, 2])


def test_transforms_on_several_threads_equal_those_on_one(cpu):
    batches = list(np.random.default_rng(3).standard_normal((24, 40, 512), np.float32))
    np.testing.assert_array_equal(thread_map(cpu.rfft, batches, 4), [cpu.rfft(x) for x in batches])


def test_batches_hold_at_least_one_item_and_at_most_all(backend):
    assert backend.free_bytes() > 0
    assert backend.batch_size(1, 10) == 10
    assert backend.batch_size(10**15, 10) == backend.batch_size(8, 0) == 1


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv("SEISGPU_ISA", "mmx")
    with pytest.raises(BackendError, match="Set SEISGPU_ISA to one of"):
        CpuBackend(1)
