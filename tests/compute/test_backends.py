"""The promises of `Backend`, which every back end keeps."""

import numpy as np
import pytest

from seisgpu.compute.cpu import CpuBackend
from seisgpu.compute.registry import constants, kernels
from seisgpu.compute.threads import thread_map
from seisgpu.errors import BackendError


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


def test_threads_transfer_and_transform_on_queues_of_their_own(backend):
    def work(index):
        with backend.own_queue():
            host = backend.host_empty((2, 8), np.float32)
            host[:] = index
            spectra = backend.rfft(backend.start_upload(host).result())
            return backend.downloader(spectra)(slice(1, 2))[0, 0]

    assert thread_map(work, range(6), 3) == [8 * index for index in range(6)]


def some_arguments(kernel, xp):
    return {name: 1 if use == "s" else xp.ones(4, dtype) for name, use, dtype in kernel.parameters}


def test_launch_refuses_wrong_arguments_and_does_nothing_for_no_items(backend):
    for name, kernel in kernels().items():
        good = some_arguments(kernel, backend.xp)
        backend.launch(name, 0, **good)
        written = next(one.name for one in kernel.parameters if one.use == "w")
        array = good.pop(written)
        assert backend.download(array).tolist() == [1] * 4
        with pytest.raises(TypeError, match=f"missing: {written}; not expected: misspelt"):
            backend.launch(name, 0, **good, misspelt=array)
        for wrong in (array[::2], backend.xp.ones(4, np.int16), [1, 1, 1, 1]):
            with pytest.raises(TypeError, match=f"{written} of {name} must be"):
                backend.launch(name, 0, **good, **{written: wrong})


@pytest.mark.parametrize("wrong", [2.5, np.int64(2**31)])
def test_a_whole_number_is_never_rounded_or_wrapped(cpu, wrong):
    good = some_arguments(kernels()["love_curves"], np)
    with pytest.raises(TypeError, match="layer_count of love_curves must fit int32"):
        cpu.launch("love_curves", 0, **good | {"layer_count": wrong})


def test_a_gpu_launch_refuses_host_arrays(stand_in):
    with pytest.raises(TypeError, match="device array"):
        stand_in.launch("love_curves", 1, **some_arguments(kernels()["love_curves"], np))


def test_constants_come_from_the_headers():
    layers = constants("layers")
    assert (layers.RAYLEIGH, layers.Wave.LOVE, layers.Wave(1).name) == (0, 1, "LOVE")
    assert pytest.approx(np.pi**2) == constants("secular").PI_SQUARED
    with pytest.raises(LookupError):
        constants("lanes")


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
