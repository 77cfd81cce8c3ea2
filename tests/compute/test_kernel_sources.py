"""Every .cu file compiles for real devices, and matches its CPU twin."""

import re
import shutil

import numpy as np
import pytest

from seisgpu.compute import cuda_sources
from seisgpu.compute.cuda import BLOCK_THREADS, SHARED_BYTES
from seisgpu.compute.cuda_sources import COMPILER_OPTIONS, entry_points, families, joined_source
from seisgpu.compute.registry import kernels
from seisgpu.errors import BackendError

# Each takes half a minute, so `-m emulated` has those between these three.
ARCHITECTURES = ["sm_75", "sm_90", "sm_120"]
ARCHITECTURES += [pytest.param(f"sm_{x}", marks=pytest.mark.emulated) for x in (80, 86, 89, 100)]
BLOCK_REGISTERS = 1 << 16
REPORTED = {"registers": "registers", "shared bytes": "bytes smem", "spilled bytes": "bytes spill"}
KERNELS = kernels()
C_TYPES = {"float": "f4", "double": "f8", "Complex": "c8", "int": "i4", "Index": "i8"}
C_TYPES |= {"long long": "i8", "unsigned": "u4", "unsigned char": "u1"}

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


def resources(source, architecture):
    """Compile as CuPy would, and give what ptxas reports of each kernel."""
    nvrtc = pytest.importorskip("cuda.bindings.nvrtc", reason="needs CuPy's NVRTC")
    added_by_cupy = ("-ftz=true", "--device-as-default-execution-space")
    options = (*COMPILER_OPTIONS, *added_by_cupy, f"-arch={architecture}", "--ptxas-options=-v")
    _, program = nvrtc.nvrtcCreateProgram(source.encode(), b"family.cu", 0, [], [])
    (status,) = nvrtc.nvrtcCompileProgram(program, len(options), [x.encode() for x in options])
    nvrtc.nvrtcGetProgramLog(program, log := b" " * nvrtc.nvrtcGetProgramLogSize(program)[1])
    nvrtc.nvrtcDestroyProgram(program)
    assert status == nvrtc.nvrtcResult.NVRTC_SUCCESS, log.decode()
    return {
        report.partition("'")[0]: {
            quantity: sum(map(int, re.findall(rf"(\d+) {words}", report)))
            for quantity, words in REPORTED.items()
        }
        for report in log.decode().split("Compiling entry function '")[1:]
    }


def kernels_of(family):
    return {name for name, kernel in KERNELS.items() if kernel.family == family}


@pytest.mark.slow
@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("family", families())
def test_every_launch_fits_the_device(family, architecture):
    found = resources(joined_source(family), architecture)
    assert set(found) == kernels_of(family)
    for name, used in found.items():
        assert 0 < used["registers"] * BLOCK_THREADS <= BLOCK_REGISTERS, name
        assert used["shared bytes"] <= SHARED_BYTES, name
        assert used["spilled bytes"] == 0, name


def test_a_spill_would_be_seen():
    assert resources(SPILLING, "sm_80")["crowded"]["spilled bytes"] > 0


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
