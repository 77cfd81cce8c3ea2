"""The test jobs of the first-use check."""

from importlib import import_module

import numpy as np
import pytest

from seisgpu.compute.agreement import compare, job_names, relative_difference
from seisgpu.compute.cpu import CpuBackend


def test_every_back_end_passes_with_room_to_spare(backend):
    worst = compare(backend, CpuBackend(1))[0]
    assert worst.size <= worst.tolerance / 3, str(worst)


@pytest.mark.parametrize("job", job_names())
def test_jobs_give_real_numbers_whatever_the_thread_count(job):
    run = import_module(f"seisgpu.compute.probes.{job}").run
    threaded = run(CpuBackend(3))
    for name, values in run(CpuBackend(1)).items():
        assert np.any(values[np.isfinite(values)]), name
        np.testing.assert_array_equal(threaded[name], values, err_msg=name)


@pytest.mark.parametrize(
    ("found", "expected", "size"),
    [
        ([1, 4.5], [1, 4], 0.125),
        ([0, 0], [0, 0], 0),
        ([np.nan, 2], [np.nan, 2], 0),
        ([np.nan, 2], [1, 2], np.inf),
        ([1, 2], [np.nan, 2], np.inf),
        ([1], [1, 1], np.inf),
        (np.uint8([1, 4]), np.uint8([2, 4]), 0.25),
    ],
)
def test_differences_are_relative_to_the_peak_and_see_missing_values(found, expected, size):
    assert relative_difference(np.array(found), np.array(expected)) == size
