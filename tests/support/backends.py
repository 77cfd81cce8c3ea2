"""Fixtures that give a test each back end, or a GPU: a stand-in, the emulator or a real one."""

import pytest

from seisgpu.compute import choice, cuda_device
from seisgpu.compute.cpu import CpuBackend
from seisgpu.compute.cuda import CudaBackend
from seisgpu.compute.registry import kernels_by_instruction_set
from seisgpu.errors import BackendError
from tests.support.emulator import emulated_gpu, why_unavailable
from tests.support.stand_in.module import StandIn

REAL_DEVICE = pytest.param("device", marks=pytest.mark.gpu)
EMULATED = pytest.param("emulator", marks=pytest.mark.emulated)


def _real_cupy():
    try:
        return cuda_device.find_cupy()
    except BackendError as error:
        pytest.skip(str(error))


def pytest_collection():
    """Connect the emulator before Dask or xarray, which import CuPy if it is installed, can."""
    if not cuda_device._has_driver() and not why_unavailable():
        with emulated_gpu():
            pass


def pytest_collection_modifyitems(config, items):
    """Unless `-m` asks for them, leave out the slow emulated tests, and any that lack a device."""
    left_out = {"emulated"}
    try:
        cuda_device.find_cupy()
    except BackendError:
        left_out.add("gpu")
    left_out = {name for name in left_out if name not in config.option.markexpr}
    dropped = {one for one in items if any(map(one.get_closest_marker, left_out))}
    config.hook.pytest_deselected(items=list(dropped))
    items[:] = [one for one in items if one not in dropped]


@pytest.fixture
def emulator():
    """Make `--backend gpu` find the emulator, and give its `Device`. A fault fails the test."""
    if reason := why_unavailable():
        pytest.skip(reason)
    with emulated_gpu(first_use_check=False) as device:
        yield device


@pytest.fixture(params=["emulator", REAL_DEVICE])
def gpu(request):
    """Make `--backend gpu` use the real CuPy: on the emulator, which it gives, or on a device."""
    if request.param == "emulator":
        return request.getfixturevalue("emulator")
    _real_cupy()
    return None


@pytest.fixture(params=[*kernels_by_instruction_set(), "stand-in", EMULATED, REAL_DEVICE])
def backend(request):
    if request.param == "stand-in":
        return CudaBackend(StandIn(), 2)
    if request.param == "emulator":
        request.getfixturevalue("emulator")
    if request.param in ("emulator", "device"):
        return CudaBackend(_real_cupy(), 2)
    return CpuBackend(2, request.param)


@pytest.fixture(scope="session")
def cpu():
    """The fastest CPU back end, for tests too long to repeat on each."""
    return CpuBackend(2)


@pytest.fixture
def stand_in():
    """The CUDA back end on the stand-in alone. `stand_in.xp.device` has the counts and limit."""
    return CudaBackend(StandIn(), 2)


@pytest.fixture
def simulated_gpu(monkeypatch):
    """Make `--backend gpu` and `auto` find the stand-in, and give its `Device`.

    The first-use check is skipped, so that the counts are those of the test's own work.
    """
    cupy = StandIn()
    monkeypatch.setattr(cuda_device, "_has_driver", lambda: True)
    monkeypatch.setattr(cuda_device, "find_cupy", lambda: cupy)
    monkeypatch.setattr(choice, "_fault", lambda *job: "")
    return cupy.device
