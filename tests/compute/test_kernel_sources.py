"""Every .cu file compiles for real devices, and matches its CPU twin."""

import io
import re
import shutil
import sys

import numpy as np
import pytest

from seisgpu.compute import cuda_sources
from seisgpu.compute.cuda_sources import COMPILER_OPTIONS, families, joined_source
from seisgpu.compute.registry import kernels_by_instruction_set
from seisgpu.compute.threads import thread_map
from seisgpu.errors import BackendError

ARCHITECTURES = ("sm_75", "sm_80", "sm_90")
KERNELS = next(iter(kernels_by_instruction_set().values()))
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="NVRTC has no wheel here")

# Two hundred values that are all live at once, in a kernel allowed 64 registers.
SPILLING = """
extern "C" __global__ void __launch_bounds__(1024) crowded(float* x, int rounds) {
    float v[200];
    _Pragma("unroll") for (int i = 0; i < 200; ++i) v[i] = x[i + threadIdx.x];
    _Pragma("unroll 1") for (int round = 0; round < rounds; ++round)
        _Pragma("unroll") for (int i = 0; i < 200; ++i) v[i] *= v[(i + 1) % 200];
    _Pragma("unroll") for (int i = 0; i < 200; ++i) x[i + threadIdx.x] = v[i];
}
"""


def spilled_bytes(source, architecture):
    """Compile as CuPy would, and give the bytes that each function spills."""
    from cupy.cuda import compiler

    # CuPy's public entry asks the device for its architecture, and caches the result.
    program = compiler._NVRTCProgram(source, "family.cu", method="cubin")
    added_by_cupy = ("-ftz=true", "--device-as-default-execution-space")
    options = (*COMPILER_OPTIONS, *added_by_cupy, f"-arch={architecture}", "--ptxas-options=-v")
    report = io.StringIO()
    binary, _ = program.compile(options, log_stream=report)
    assert binary.startswith(b"\x7fELF")
    rows = re.findall(
        r"Function properties for (\S+)\n.*?(\d+) bytes spill stores, (\d+) bytes spill loads",
        report.getvalue(),
    )
    return {name: int(stores) + int(loads) for name, stores, loads in rows}


def kernels_of(family):
    return {name for name, kernel in KERNELS.items() if kernel.family == family}


@linux_only
@pytest.mark.parametrize("family", families())
def test_family_compiles_without_a_register_spill(family):
    source = joined_source(family)
    reports = thread_map(lambda one: spilled_bytes(source, one), ARCHITECTURES, len(ARCHITECTURES))
    for architecture, spills in zip(ARCHITECTURES, reports, strict=True):
        assert kernels_of(family) <= set(spills), architecture
        assert {name: size for name, size in spills.items() if size} == {}, architecture


@linux_only
def test_a_spill_would_be_seen():
    assert spilled_bytes(SPILLING, "sm_80")["crowded"] > 0


def test_both_back_ends_have_the_same_families():
    assert set(families()) == {kernel.family for kernel in KERNELS.values()}


@pytest.mark.parametrize("family", families())
def test_entry_points_equal_their_cpu_twins(stand_in, family):
    from tests.support.stand_in.kernels import entry_names

    source = joined_source(family)
    module = stand_in.xp.RawModule(code=source)
    found = {name: module.get_function(name).parameters for name in entry_names(source)}
    count = ("s", np.dtype(np.int64))
    assert found == {name: (count, *KERNELS[name].parameters) for name in kernels_of(family)}


def test_sources_are_found_in_a_wheel_and_follow_their_headers(tmp_path, monkeypatch):
    family = families()[0]
    folder, in_checkout = cuda_sources.kernel_folder(), joined_source(family)
    monkeypatch.setattr(cuda_sources, "_PACKAGE", tmp_path / "seisgpu")
    with pytest.raises(BackendError, match="Install seisgpu again"):
        joined_source(family)
    copy = shutil.copytree(folder, tmp_path / "seisgpu" / "kernels")
    assert joined_source(family) == in_checkout
    with (copy / "lanes.hpp").open("a") as header:
        header.write("// upgraded\n")
    assert joined_source(family).count("// upgraded") == 1
