"""The `backend` fixture: a test that takes it runs on every back end."""

import pytest

from seisgpu.compute import choice, cuda_device
from seisgpu.compute.cpu import CpuBackend
from seisgpu.compute.cuda import CudaBackend
from seisgpu.compute.registry import kernels_by_instruction_set
from seisgpu.errors import BackendError

REAL_DEVICE = pytest.param("device", marks=pytest.mark.gpu)


def new_stand_in():
    pytest.importorskip("cupy", reason="the stand-in checks its calls against the real CuPy")
    from tests.support.stand_in.module import StandIn

    return StandIn()


def _real_cupy():
    try:
        return cuda_device.find_cupy()
    except BackendError as error:
        pytest.skip(str(error))


def pytest_collection_modifyitems(config, items):
    """Without a device, leave out the tests that need one, unless `-m` asks for them."""
    if "gpu" in config.option.markexpr:
        return
    try:
        cuda_device.find_cupy()
    except BackendError:
        config.hook.pytest_deselected(items=[one for one in items if one.get_closest_marker("gpu")])
        items[:] = [one for one in items if not one.get_closest_marker("gpu")]


@pytest.fixture(params=[*kernels_by_instruction_set(), "stand-in", REAL_DEVICE])
def backend(request):
    if request.param == "stand-in":
        return CudaBackend(new_stand_in(), 2)
    if request.param == "device":
        return CudaBackend(_real_cupy(), 2)
    return CpuBackend(2, request.param)


@pytest.fixture(scope="session")
def cpu():
    """The fastest CPU back end, for tests too long to repeat on each."""
    return CpuBackend(2)


@pytest.fixture
def stand_in():
    """The CUDA back end on the stand-in alone. `stand_in.xp.device` has the counts and limit."""
    return CudaBackend(new_stand_in(), 2)


@pytest.fixture
def simulated_gpu(monkeypatch):
    """Make `--backend gpu` and `auto` find the stand-in, and give its `Device`.

    The first-use check is skipped, so that the counts are those of the test's own work.
    """
    cupy = new_stand_in()
    monkeypatch.setattr(cuda_device, "_has_driver", lambda: True)
    monkeypatch.setattr(cuda_device, "find_cupy", lambda: cupy)
    monkeypatch.setattr(choice, "_fault", lambda *job: "")
    return cupy.device
