"""Which back end is taken, what is said about it, and what `doctor` reports."""

import logging
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import seisgpu
from seisgpu.compute import choose_backend, cuda_device, speeds
from seisgpu.compute.cpu import CpuBackend
from seisgpu.compute.cuda_sources import families
from seisgpu.compute.probes import synthetics
from seisgpu.compute.registry import kernels, kernels_by_instruction_set
from seisgpu.errors import BackendError, InputError


@pytest.fixture(autouse=True)
def _notes_are_logged(caplog):
    caplog.set_level(logging.INFO, logger="seisgpu")


@pytest.fixture
def no_driver(monkeypatch):
    monkeypatch.setattr(cuda_device, "_has_driver", lambda: False)


@pytest.fixture
def unchecked(stand_in, monkeypatch):
    """A stand-in that has not yet been through the first-use check."""
    monkeypatch.setattr(cuda_device, "_has_driver", lambda: True)
    monkeypatch.setattr(cuda_device, "find_cupy", lambda: stand_in.xp)
    return stand_in.xp


def spoil_transforms(cupy):
    right = cupy.cuda.cufft.Plan1d

    def plan(*shape):
        plan = right(*shape)
        fft = plan.fft
        plan.fft = lambda x, out, way: fft(x * (1.001 if out.dtype.kind == "f" else 1), out, way)
        return plan

    cupy.cuda.cufft.Plan1d = plan


def spoil_kernels(cupy):
    """Only the first block of each launch runs."""
    right = cupy.RawModule

    def module(**source):
        def get_function(name):
            kernel = right(**source).get_function(name)
            return lambda grid, block, arguments, **more: kernel((1,), block, arguments, **more)

        return SimpleNamespace(get_function=get_function)

    cupy.RawModule = module


def break_cufft(cupy):
    def fail(*shape):
        raise Exception("CUFFT_INTERNAL_ERROR")  # as nvmath's errors are

    cupy.cuda.cufft.Plan1d = fail


def fill_memory(cupy):
    cupy.device.memory_bytes = 100


def test_auto_says_why_it_took_the_cpu(no_driver, caplog):
    assert choose_backend("auto", 3).threads == 3
    assert "Back end: cpu" in caplog.text
    assert "no NVIDIA driver" in caplog.text


def test_without_a_driver_cupy_is_not_imported():
    script = (
        "import sys; from seisgpu.compute import choose_backend, cuda_device;"
        "cuda_device._has_driver = lambda: False; choose_backend(); print('cupy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"


def test_gpu_without_a_driver_fails_clearly(no_driver):
    with pytest.raises(BackendError, match=r"no CUDA device.*--backend cpu"):
        choose_backend("gpu")


def test_gpu_without_cupy_says_what_to_install(monkeypatch):
    monkeypatch.setattr(cuda_device, "_has_driver", lambda: True)
    monkeypatch.setattr(cuda_device, "find_spec", lambda name: None)
    with pytest.raises(BackendError, match=r"cupy-cuda12x\[ctk\]"):
        choose_backend("gpu")


def test_gpu_with_hidden_devices_names_the_variable(monkeypatch):
    def no_device():
        raise RuntimeError("cudaErrorNoDevice: no CUDA-capable device is detected")

    runtime = SimpleNamespace(getDeviceCount=no_device)
    monkeypatch.setitem(sys.modules, "cupy", SimpleNamespace(cuda=SimpleNamespace(runtime=runtime)))
    monkeypatch.setattr(cuda_device, "find_spec", lambda name: True)
    monkeypatch.setattr(cuda_device, "_has_driver", lambda: True)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "7")
    with pytest.raises(BackendError, match=r"cudaErrorNoDevice.*CUDA_VISIBLE_DEVICES is '7'"):
        choose_backend("gpu")


@pytest.mark.parametrize("arguments", [("cuda",), ("cpu", 0), ("cpu", 1.5), ("auto", 10**6)])
def test_bad_choices_are_refused(arguments):
    with pytest.raises(InputError, match="cannot be"):
        choose_backend(*arguments)


def test_a_stage_checks_its_own_families_once(unchecked, caplog):
    assert choose_backend("cpu").name == "cpu"
    assert unchecked.device.uploads == 0
    assert choose_backend("auto", 2, stage="forward").name == "gpu"
    assert "Back end: gpu (CuPy stand-in" in caplog.text
    assert {kernels()[name].family for name in unchecked.device.launches} == {"forward"}
    unchecked.device.reset_counts()
    assert choose_backend("gpu", stage="forward").name == "gpu"
    assert unchecked.device.launches == []


def test_any_other_family_is_checked_before_its_first_launch(unchecked):
    spoil_kernels(unchecked)
    with pytest.raises(BackendError, match=r"disagrees.*--backend cpu"):
        synthetics.run(choose_backend("gpu"))


def test_the_stages_name_families_that_exist():
    assert {name for one in speeds.STAGES.values() for name in one.families} <= set(families())


@pytest.mark.parametrize(
    ("threads", "job", "taken", "reason"),
    [
        (4, {}, "cpu", "too little work for a GPU"),
        (4, {"stage": "correlate", "core_seconds": 8}, "cpu", "takes 2 s on the CPU's threads"),
        (4, {"stage": "correlate", "core_seconds": 800}, "gpu", "takes 200 s on the CPU's"),
        (200, {"stage": "correlate", "core_seconds": 8000}, "cpu", "takes 40 s on the CPU's"),
        (4, {"stage": "invert"}, "gpu", "times the speed of the CPU"),
    ],
)
def test_auto_goes_by_stage_size_and_cores(unchecked, caplog, threads, job, taken, reason):
    assert choose_backend("auto", threads, **job).name == taken
    assert reason in caplog.text
    assert bool(unchecked.device.uploads) == (taken == "gpu")


def test_auto_goes_by_measured_speeds_unless_their_record_is_damaged(
    unchecked, caplog, monkeypatch, tmp_path
):
    monkeypatch.setenv("SEISGPU_CACHE", str(tmp_path))
    speeds.remember({"invert": speeds.Measured(threads=8, speed_up=0.4)}, "slow")
    assert choose_backend("auto", 8, stage="invert", core_seconds=1000).name == "cpu"
    assert "by `doctor --bench` this job takes 125 s" in caplog.text
    assert choose_backend("auto", 1, stage="invert", core_seconds=1000).name == "gpu"
    for damage in ("", "[]", speeds.speeds_file().read_text().replace("0.4", '"x"')):
        speeds.speeds_file().write_text(damage)
        assert choose_backend("auto", 8, stage="invert", core_seconds=1000).name == "gpu"


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (spoil_transforms, "irfft in the libraries job differs by 1.0e-03"),
        (spoil_kernels, "disagrees"),
        (break_cufft, "CUFFT_INTERNAL_ERROR"),
        (fill_memory, "out of memory"),
    ],
)
def test_a_faulty_device_is_not_used(unchecked, cli, caplog, spoil, cause):
    spoil(unchecked)
    assert choose_backend("auto", 2, stage="forward").name == "cpu"
    assert cause in caplog.text
    with pytest.raises(BackendError, match=cause):
        choose_backend("gpu", stage="forward")
    status, out, err = cli("doctor")
    assert status == 1
    assert cause.lower() in out.lower()
    assert "These checks failed: gpu." in err


def test_doctor_passes_without_a_gpu(no_driver, cli):
    status, out, _ = cli("doctor")
    assert status == 0
    for words in (*kernels_by_instruction_set(), "numpy", "no NVIDIA driver", "takes the cpu"):
        assert words in out


def test_doctor_compares_a_device(simulated_gpu):
    health = seisgpu.doctor()
    assert health.ok
    assert "agrees with cpu" in next(one for one in health.findings if one.subject == "gpu").detail
    assert simulated_gpu.launches


@pytest.mark.slow
def test_doctor_times_both_back_ends_and_auto_goes_by_it(
    simulated_gpu, cli, caplog, monkeypatch, tmp_path
):
    monkeypatch.setenv("SEISGPU_CACHE", str(tmp_path))
    sizes = {"_STATIONS": 2, "_DAYS": 2, "_SITES": 1, "_SITE_MODELS": 600, "_MODELS": 70}
    for name, size in sizes.items():
        monkeypatch.setattr(f"seisgpu.workflow.doctor.{name}", size)
    status, out, _ = cli("doctor", "--bench", "--threads", 1)
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in out.splitlines()[-3:]]
    assert (status, [row[0] for row in rows]) == (0, ["correlate", "invert", "forward"])
    assert all(float(row[2]) >= 0 and float(row[4]) >= 0 for row in rows)
    choose_backend("auto", 1, stage="invert")
    assert f"by `doctor --bench` the GPU has {rows[1][4]} times the speed" in caplog.text


@pytest.mark.skipif(len(kernels_by_instruction_set()) < 2, reason="one instruction set")
def test_doctor_finds_a_faulty_instruction_set(no_driver, monkeypatch):
    def download(self, array):
        return array + (self.instruction_set == "baseline")

    monkeypatch.setattr(CpuBackend, "download", download)
    failed = [one.subject for one in seisgpu.doctor().findings if one.status == "failed"]
    assert failed == ["cpu baseline"]


def test_a_whole_stage_runs_on_the_device_within_its_memory(simulated_gpu):
    models = np.tile([[30, 6, 3.5, 2.7], [0, 8, 4.5, 3.3]], (2000, 1, 1))
    models[:, 0, 0] = np.linspace(20, 50, len(models))
    simulated_gpu.memory_bytes = 100_000
    on_gpu = seisgpu.forward(models, [10, 30], backend="gpu")
    assert len(simulated_gpu.launches) == simulated_gpu.downloads > 1
    on_cpu = seisgpu.forward(models, [10, 30], backend="cpu")
    np.testing.assert_allclose(on_gpu.phase, on_cpu.phase, rtol=0, atol=1e-4)
