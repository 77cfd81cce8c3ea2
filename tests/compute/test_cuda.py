"""What is particular to the CUDA host code: overlap, memory and plans."""

import numpy as np
import pytest

from seisgpu.compute import cuda_transfers
from seisgpu.errors import BackendError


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
        lambda gpu: gpu.start_upload(np.ones(1000)),
        lambda gpu: gpu.rfft(gpu.xp.ones(8), 1000),
        lambda gpu: gpu.map(gpu.xp.zeros, [1000]),
    ],
)
def test_running_out_of_memory_is_explained(stand_in, work):
    stand_in.xp.device.memory_bytes = 1000
    with pytest.raises(BackendError, match=r"GPU ran out of memory.*--backend cpu"):
        work(stand_in)


def test_a_plan_is_built_once_for_its_shape(stand_in):
    batches = [stand_in.xp.ones((3, n), np.complex64) for n in range(16, 116)]
    for _ in range(2):
        for batch in batches:
            stand_in.ifft(batch)
    assert stand_in.xp.device.plans == len(batches)


def test_plans_keep_to_their_share_of_memory_and_large_batches_are_split(stand_in):
    stand_in.xp.device.memory_bytes = 4_000_000
    gpu = type(stand_in)(stand_in.xp, 1)
    held = []
    for n in range(101, 300):
        x = np.random.default_rng(n).standard_normal((11, n), np.float32)
        np.testing.assert_allclose(gpu.download(gpu.rfft(gpu.upload(x))), np.fft.rfft(x), atol=1e-4)
        held.append(gpu.transforms.held_bytes)
    assert 400_000 < max(held) <= 510_000


def test_pinned_memory_is_sent_as_it_is(stand_in):
    ring = stand_in.host_empty((4, 100), np.float32)
    ring[:] = 1
    transfer = stand_in.start_upload(ring[2])
    assert np.shares_memory(stand_in.xp.device.copies[0].source(), ring)
    assert transfer.queued().sum() == 100
    assert len(stand_in.xp.device.copies) == 1


def test_large_arrays_cross_in_pieces(stand_in, monkeypatch):
    monkeypatch.setattr(cuda_transfers, "PIECE_BYTES", 1000)
    host = np.arange(1200, dtype=">f4").reshape(30, 40).T
    np.testing.assert_array_equal(stand_in.download(stand_in.upload(host)), host)
    assert stand_in.xp.device.uploads == stand_in.xp.device.downloads == 5
