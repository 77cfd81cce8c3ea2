"""The `backend` fixture: a test that takes it runs on every back end."""

import pytest

from seisgpu.compute.cpu import CpuBackend
from seisgpu.compute.registry import kernels_by_instruction_set


@pytest.fixture(params=list(kernels_by_instruction_set()))
def backend(request):
    return CpuBackend(2, request.param)


@pytest.fixture(scope="session")
def cpu():
    """The fastest CPU back end, for tests too long to repeat on each."""
    return CpuBackend(2)
