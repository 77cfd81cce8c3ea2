"""What is particular to the CUDA host code: overlap, memory and plans."""

import numpy as np
import pytest

from seisgpu.errors import BackendError


def test_the_next_batch_travels_while_this_one_is_used(stand_in):
    device = stand_in.xp.device
    batches = (np.full(1000, index, np.float32) for index in range(5))
    in_flight = [len(device.copies) for _ in stand_in.upload_each(batches)]
    assert in_flight == [1, 1, 1, 1, 0]
    assert (device.uploads, device.downloads) == (5, 0)
    assert device.peak_bytes <= 3 * 4000


def test_stopping_early_waits_for_the_copy_in_flight(stand_in):
    uploads = stand_in.upload_each(np.ones((4, 100)))
    next(uploads)
    uploads.close()
    assert (stand_in.xp.device.copies, stand_in.xp.device.used_bytes) == ([], 0)


def test_batches_follow_free_memory_in_steady_sizes(stand_in):
    stand_in.xp.device.memory_bytes = 1_000_000
    assert stand_in.batch_size(1000, 77) == 77
    assert stand_in.batch_size(1000, 10_000) == 128
    held = [stand_in.xp.zeros(10_000, np.uint8)]
    assert stand_in.batch_size(1000, 10_000) == 128
    held.append(stand_in.xp.zeros(900_000, np.uint8))
    assert stand_in.batch_size(1000, 10_000) == 16
    assert stand_in.batch_size(10**9, 10_000) == 1


def test_free_memory_counts_the_pool_and_respects_its_limit(stand_in):
    stand_in.xp.device.memory_bytes = 1000
    pool = stand_in.xp.get_default_memory_pool()
    pool.free_bytes = lambda: 500
    assert stand_in.free_bytes() == 1500
    pool.get_limit = lambda: 700
    assert stand_in.free_bytes() == 700


@pytest.mark.parametrize(
    "work",
    [
        lambda gpu: gpu.upload(np.ones(1000)),
        lambda gpu: list(gpu.upload_each([np.ones(1000)])),
        lambda gpu: gpu.rfft(gpu.xp.ones(8), 1000),
        lambda gpu: gpu.map(gpu.xp.zeros, [1000]),
    ],
)
def test_running_out_of_memory_is_explained(stand_in, work):
    stand_in.xp.device.memory_bytes = 1000
    with pytest.raises(BackendError, match=r"GPU ran out of memory.*--backend cpu"):
        work(stand_in)


def test_plans_keep_to_their_share_of_memory(stand_in):
    stand_in.xp.device.memory_bytes = 800_000
    gpu = type(stand_in)(stand_in.xp, 1)
    held = []
    for rows in range(10, 20):
        gpu.rfft(gpu.xp.ones((rows, 512), np.float32))
        held.append(gpu.xp.fft.config.get_plan_cache().get_curr_memsize())
    assert 50_000 < max(held) <= 100_000
