"""Reading and writing beside a back end's work."""

import threading
from functools import partial

import numpy as np
import pytest

from seisgpu.compute import conveyor as module
from seisgpu.compute.conveyor import Conveyor, Load


def fill_row(row, value, host):
    host[row] = value
    return value


@pytest.mark.parametrize("waits", [False, True])
def test_batches_arrive_in_order_with_what_their_pieces_return(backend, waits):
    sizes = [5, 1, 900, 2, 7]
    loads = (Load((3, n), [partial(fill_row, row, n + row) for row in range(3)]) for n in sizes)
    with Conveyor(backend, waits=waits) as conveyor:
        for size, (array, values) in zip(sizes, conveyor.uploads(loads), strict=True):
            assert values == [size, size + 1, size + 2]
            np.testing.assert_array_equal(backend.download(array), np.tile(values, (size, 1)).T)


@pytest.mark.parametrize("waits", [False, True])
def test_every_row_is_written_once_in_its_place(backend, monkeypatch, waits):
    monkeypatch.setattr(module, "_PIECE_BYTES", 100)
    rows = np.arange(4 * 50, dtype=np.float32).reshape(-1, 4)
    written = np.zeros_like(rows)

    def write(some, values):
        written[some] += values

    with Conveyor(backend, 400, waits=waits) as conveyor:
        for first, end in ((0, 1), (1, 1), (1, 31), (31, 50)):
            conveyor.download_rows(backend.upload(rows[first:end]), write, first)
    np.testing.assert_array_equal(written, rows)


def test_writers_pin_a_piece_at_a_time_and_the_caller_none(stand_in, monkeypatch):
    monkeypatch.setattr(module, "_PIECE_BYTES", 4000)
    cuda, pinned = stand_in.xp.cuda, []
    allocate = cuda.alloc_pinned_memory

    def note(size):
        pinned.append((size, threading.current_thread() is threading.main_thread()))
        return allocate(size)

    monkeypatch.setattr(cuda, "alloc_pinned_memory", note)
    with Conveyor(stand_in) as conveyor:
        conveyor.download_rows(stand_in.xp.ones((100, 100), np.float32), lambda *_: None)
    assert pinned == [(4000, False)] * 10


def test_a_writers_error_reaches_the_task(backend):
    def write(*_):
        raise OSError("no room")

    with pytest.raises(OSError, match="no room"), Conveyor(backend, waits=True) as conveyor:
        conveyor.download_rows(backend.xp.ones((3, 3), np.float32), write)
