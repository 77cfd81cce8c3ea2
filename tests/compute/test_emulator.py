"""The emulator computes what a device would, and catches what a device would get wrong."""

import subprocess
import sys

import numpy as np
import pytest

from tests.support.emulator import KernelFault

# Each is the body of a kernel that takes `float* x` of 128 floats, in two blocks of 64 threads.
FAULTS = {
    "overrun": [
        "x[item + 1] = 1;",
        "x[item] = item ? 0 : x[-1];",
        "tile[thread + int(x[item] + 1)] = 1; __syncthreads(); x[item] = tile[thread];",
        "float own[8]; for (int k = 0; k < 8; ++k) own[k] = x[item] + k; x[item] = own[thread];",
    ],
    "misalignment": ["if (item == 3) *(float2*)(x + 1) = make_float2(1, 2);"],
    "race": [
        "x[0] = item;",
        "x[thread] += 1;",
        "x[item] = x[(item + 64) % 128] + 1;",
        "tile[thread] = thread; x[item] = tile[63 - thread];",
        "tile[thread] = thread; x[item] = ((volatile float*)tile)[thread ^ 1];",
        "tile[thread] = thread; __syncwarp(); x[item] = tile[63 - thread];",
        "tile[thread] = 1; __syncthreads(); x[item] = tile[63 - thread]; tile[thread] = 2;",
    ],
    "divergent sync": ["if (thread % 2) x[item] = __shfl_xor_sync(~0u, x[item], 1); x[item] += 1;"],
}
THREAD = np.arange(128) % 64
SOUND = {
    "tile[thread] = thread; __syncthreads(); x[item] = tile[63 - thread];": 63 - THREAD,
    "tile[thread] = thread; __syncwarp(); x[item] = tile[thread ^ 1];": THREAD ^ 1,
    "x[item / 32] = 7;": 7 * (np.arange(128) < 4),
    "atomicAdd(x + thread % 2, 1.0f);": 64 * (np.arange(128) < 2),
    "int sum = 0; while (sum < thread * x[item] + thread) ++sum;"
    "for (int by = 16; by; by /= 2) sum += __shfl_xor_sync(~0u, sum, by); x[item] = sum;": (
        np.where(THREAD < 32, 496, 1520)
    ),
    "if (thread > 40) return; x[item] = __popc(__ballot_sync(~0u, thread % 2));": (
        np.select([THREAD < 32, THREAD <= 40], [16, 4])
    ),
    "x[item] = thrice(thread) + thrice(x[item] + 1);": 3 * THREAD + 3,
}
BODIES = [*(body for bodies in FAULTS.values() for body in bodies), *SOUND, "x[thread * 2] = 0;"]
SOURCE = "__device__ __noinline__ float thrice(float x) { return 3 * x; }\n" + "".join(
    f"""extern "C" __global__ void kernel_{number}(float* x) {{
        __shared__ float tile[64];
        const int thread = threadIdx.x, item = blockIdx.x * 64 + thread;
        {body}
    }}\n"""
    for number, body in enumerate(BODIES)
)


def launch(body, block=64):
    import cupy

    x = cupy.zeros(128, np.float32)
    cupy.RawModule(code=SOURCE).get_function(f"kernel_{BODIES.index(body)}")((2,), (block,), (x,))
    return x.get()


@pytest.mark.parametrize(("kind", "body"), [(k, body) for k in FAULTS for body in FAULTS[k]])
def test_a_fault_is_caught(emulator, kind, body):
    with pytest.raises(KernelFault, match=kind):
        launch(body)
    assert emulator.faults.pop()


@pytest.mark.parametrize("body", SOUND)
def test_sound_kernels_pass(emulator, body):
    np.testing.assert_array_equal(launch(body), SOUND[body])


def test_a_block_too_large_to_launch_is_refused(emulator):
    with pytest.raises(KernelFault, match="too large a block"):
        launch(BODIES[-1], block=1025)
    assert emulator.faults.pop()


def test_sectors_are_counted(emulator):
    launch(BODIES[-1])
    (counts,) = emulator.kernels.values()
    assert (counts.widest, counts.requests, counts.sectors) == (128, 4, 4 * 8)


@pytest.mark.parametrize("real", [np.float32, np.float64])
def test_cupys_own_kernels_give_numpys_results(emulator, real):
    import cupy

    def work(xp, x):
        y = xp.exp(x) * xp.sin(1e6 * x.astype(float)).astype(real)
        return xp.sort(y, axis=1) @ x.T + y.sum(axis=0)[:5]

    host = np.random.default_rng(0).standard_normal((5, 70)).astype(real)
    found = work(cupy, cupy.asarray(host)).get()
    np.testing.assert_allclose(found, work(np, host), atol=500 * np.finfo(real).eps)


@pytest.mark.slow
def test_a_process_that_still_holds_arrays_exits_cleanly(emulator):
    script = """if True:
        from tests.support.emulator import emulated_gpu
        from seisgpu.compute import choose_backend
        with emulated_gpu():
            gpu = choose_backend("gpu")
            kept = gpu.downloader(gpu.rfft(gpu.xp.zeros((2, 8), "f")))"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (0, "")
