"""The benchmark of the GPU cannot run where there is none, so its code is tried on the stand-in."""

from bench import arrays
from bench.cases import gpu
from seisgpu.compute import cuda_device
from seisgpu.errors import BackendError


def test_a_device_adds_rows_whose_results_agree(simulated_gpu, monkeypatch, tmp_path):
    monkeypatch.setattr(arrays, "CACHE", tmp_path)
    for name, size in {"STATIONS": 2, "DAYS": 1, "MODELS": 8, "SITES": 1, "SAMPLES": 500}.items():
        monkeypatch.setattr(gpu, name, size)
    correlate, forward, _ = (float(row.agreement.split()[1]) for row in gpu.run(tmp_path))
    assert max(correlate, forward) < 1e-4
    assert simulated_gpu.launches


def test_no_device_gives_no_rows(monkeypatch, tmp_path):
    def find_cupy():
        raise BackendError("there is none")

    monkeypatch.setattr(cuda_device, "find_cupy", find_cupy)
    assert gpu.run(tmp_path) == []
