"""Every .cu file compiles for real devices, and matches its CPU twin."""

import io
import re
import shutil
import sys

import numpy as np
import pytest

from seisgpu.compute import cuda_sources
from seisgpu.compute.cuda_sources import COMPILER_OPTIONS, entry_points, families, joined_source
from seisgpu.compute.registry import kernels
from seisgpu.compute.threads import thread_map
from seisgpu.errors import BackendError

ARCHITECTURES = ("sm_75", "sm_80", "sm_90")
KERNELS = kernels()
C_TYPES = {"float": "f4", "double": "f8", "Complex": "c8", "int": "i4", "Index": "i8"}
C_TYPES |= {"long long": "i8", "unsigned": "u4", "unsigned char": "u1"}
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
def test_entry_points_equal_their_cpu_twins(family):
    source = joined_source(family).replace("\\\n", " ")
    macros = dict(re.findall(r"^#define (SG_\w+) +(.*)", source, re.MULTILINE))
    assert set(entry_points(family)) == kernels_of(family)
    for name, entry in entry_points(family).items():
        text = entry.parameters
        while "SG_" in text:
            text = re.sub(r"SG_\w+", lambda macro: macros[macro[0]], text)
        found = [parameter_of(one) for one in text.split(",")]
        assert found == [("count", "s", np.int64), *KERNELS[name].parameters], name


def parameter_of(declaration):
    *words, name = (word for word in re.findall(r"\w+", declaration) if word != "__restrict__")
    use = "s" if "*" not in declaration else "r" if "const" in words else "w"
    return name, use, np.dtype(C_TYPES[" ".join(w for w in words if w not in ("const", "sg"))])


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
