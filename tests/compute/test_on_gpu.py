"""Every kernel, and each command that uses a GPU, gives the CPU's result under the real CuPy.

These run on the emulator, which checks every access to memory, and with `-m gpu` on a device.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import seisgpu
from seisgpu.catalogue import COMMANDS
from seisgpu.compute import cuda_device
from seisgpu.compute.agreement import compare, job_names, relative_difference
from seisgpu.compute.cpu import CpuBackend
from seisgpu.compute.cuda import CudaBackend
from seisgpu.compute.cuda_sources import entry_points, families
from seisgpu.io.receivers.store import read_station
from seisgpu.noise.stacking import METHODS
from seisgpu.study.demo.earthquakes import write_earthquake_archive
from tests.support.archives import write
from tests.support.codas import coda_store
from tests.support.earthquakes import square_array, vertical_field
from tests.support.modes import simulate_modes
from tests.support.noise import Array, assert_same_store
from tests.support.receivers import event_records

pytestmark = pytest.mark.slow

RELEASE = Path(__file__).parents[1] / "release" / "ede82cc"
LAYERS = [[2, 4.0, 2.2, 2.3], [33, 6.3, 3.6, 2.8], [0, 8.1, 4.5, 3.3]]


@pytest.mark.parametrize("job", sorted({*job_names(), *families()}))
def test_a_familys_job_launches_all_its_kernels_and_agrees(gpu, job):
    backend = CudaBackend(cuda_device.find_cupy(), 1)
    worst = compare(backend, CpuBackend(1), [job])[0]
    assert worst.size <= worst.tolerance / 3, str(worst)
    if gpu and job in families():
        assert set(entry_points(job)) - set(gpu.kernels) == set()


@pytest.fixture
def agrees(gpu):
    """Asserts that `call(backend=...)`, which gives an array, is the same on both back ends."""

    def check(call, tolerance):
        found, expected = (np.asarray(call(backend=name)) for name in ("gpu", "cpu"))
        assert np.any(np.nan_to_num(expected))
        assert relative_difference(found, expected) <= tolerance
        assert not gpu or gpu.kernels

    return check


@pytest.mark.parametrize("method", METHODS)
def test_correlate(gpu, tmp_path, method):
    array = Array(tmp_path, stations=2, days=2, hours=0.5)
    for name in ("gpu", "cpu"):
        array.correlate(tmp_path / f"{name}.h5", stack=method, substack_days=1, backend=name)
    assert_same_store(tmp_path / "gpu.h5", tmp_path / "cpu.h5", 1e-4)


def test_dispersion(agrees):
    def measure(backend):
        loose = {"min_snr": 0, "min_wavelengths": 0.5, "backend": backend}
        paths = seisgpu.dispersion(RELEASE / "files/sac", periods=[8, 12], **loose)
        return paths[["phase_km_s", "group_km_s"]]

    agrees(measure, 1e-4)


@pytest.mark.parametrize("method", ["stretching", "mwcs"])
def test_dvv(agrees, tmp_path, method):
    store = coda_store(tmp_path / "ccf.h5", [-1, 0.2, 0.9], stations=2)
    chosen = {"band": (8, 16), "coda": (40, 160), "method": method}
    agrees(lambda backend: seisgpu.dvv(store, backend=backend, **chosen)["dvv_percent"], 1e-3)


def test_eikonal(agrees, tmp_path):
    field = vertical_field(square_array(4, 50), 2, rate_hz=1.0)
    archive = write_earthquake_archive(field, tmp_path)
    given = {"events": archive.events, "stations": archive.stations, "min_events": 2}
    agrees(
        lambda **on: seisgpu.eikonal(archive.records, periods=[40], **given, **on)["phase"], 1e-4
    )


@pytest.mark.parametrize("method", ["waterlevel", "iterative", "maxent"])
def test_rf(agrees, tmp_path, method):
    events, (traces,), inventory = event_records(1)
    write(tmp_path / "event.mseed", *traces)

    def deconvolve(backend):
        given = {"events": events, "stations": inventory, "method": method, "rate": 5}
        seisgpu.rf(tmp_path / "event.mseed", tmp_path / f"{backend}.h5", backend=backend, **given)
        return read_station(tmp_path / f"{backend}.h5", "XX.A").radial

    agrees(deconvolve, 1e-3)


def test_hk(agrees):
    coarse = {"h_step": 1.0, "kappa_step": 0.02, "min_count": 3, "basin_fit": "never"}
    store = RELEASE / "files/rf.h5"
    agrees(lambda **on: seisgpu.hk(store, **coarse, **on)[["h_km", "kappa"]], 1e-3)


def test_ccp(agrees):
    coarse = {"grid": 0.2, "max_depth": 45, "depth_step": 3, "bootstrap": 20}
    agrees(lambda **on: seisgpu.ccp(RELEASE / "files/rf.h5", **coarse, **on)["amplitude"], 1e-3)


def test_spac(agrees):
    stacks = simulate_modes({0: 1}, 14, 0.3)
    stacks = replace(stacks, data={"ZZ": stacks.data["ZZ"]})
    agrees(lambda **on: seisgpu.spac(stacks, frequencies="5,7", **on)["phase_km_s"], 1e-3)


def test_forward(agrees):
    agrees(lambda **on: seisgpu.forward(LAYERS, [5, 20], **on).phase, 1e-5)


def test_synthetics(agrees):
    agrees(lambda **on: seisgpu.synthetics(LAYERS, [0.06], rate=5, **on).radial, 1e-4)


@pytest.mark.parametrize("flexible", [False, True])
def test_invert(gpu, flexible):
    """Chains differ between back ends, so only their fit to the curve is compared.

    At these budgets, twenty seeds on one back end agree within the tolerance.
    """
    periods_s = [8, 12, 18, 27]
    curve = {"period_s": periods_s, "phase_km_s": seisgpu.forward(LAYERS, periods_s).phase.ravel()}
    curves = pd.DataFrame(curve | {"phase_sigma": 0.06})
    budget = {"samples": 8000 if flexible else 5000, "chains": 16}
    budget |= {"surrogate": False, "flexible": flexible}
    found, expected = (seisgpu.invert(curves, backend=x, **budget) for x in ("gpu", "cpu"))
    np.testing.assert_allclose(found["phase_predicted"], expected["phase_predicted"], atol=0.06)
    assert not gpu or gpu.kernels["sample_profiles"].launches


def test_every_command_that_can_take_a_gpu_is_tested_here():
    workflow = Path(seisgpu.__file__).parent / "workflow"
    choosing = {
        path.relative_to(workflow).parts[0].removesuffix(".py")
        for path in workflow.rglob("*.py")
        if re.search(r"(choose_backend|task_runner)\((scheduler, )?backend", path.read_text())
    }
    assert choosing
    assert {name for name in choosing & set(COMMANDS) if f"test_{name}" not in globals()} == set()
