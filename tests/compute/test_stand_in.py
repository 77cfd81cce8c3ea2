"""The stand-in refuses each kind of misuse. Otherwise passing on it would mean nothing."""

import numpy as np
import pytest

from tests.support.stand_in.device import RaceError

HOST = np.ones(4, np.float32)

MISUSES = {
    "host operand": (TypeError, lambda xp, x: x + HOST),
    "host operand first": (TypeError, lambda xp, x: HOST * x),
    "host updated in place": (TypeError, lambda xp, x: HOST.copy().__iadd__(x)),
    "list operand": (TypeError, lambda xp, x: x + [1, 2, 3, 4]),  # noqa: RUF005
    "host argument": (TypeError, lambda xp, x: xp.sum(HOST)),
    "list argument": (TypeError, lambda xp, x: xp.sum([1, 2])),
    "host in a list": (TypeError, lambda xp, x: xp.concatenate([x, HOST])),
    "host output": (TypeError, lambda xp, x: xp.add(x, x, out=HOST.copy())),
    "host assigned": (TypeError, lambda xp, x: x.__setitem__(slice(None), HOST)),
    "device assigned to host": (TypeError, lambda xp, x: HOST.copy().__setitem__(slice(None), x)),
    "implicit download": (TypeError, lambda xp, x: np.asarray(x)),
    "device index on host": (TypeError, lambda xp, x: HOST[x.astype(int)]),
    "device number as a size": (TypeError, lambda xp, x: xp.zeros(x.astype(int).sum())),
    "text": (ValueError, lambda xp, x: xp.asarray(np.array(["a"]))),
    "index that would wrap": (IndexError, lambda xp, x: x[xp.asarray([4])]),
    "repeated index": (RaceError, lambda xp, x: x.__setitem__([0, 0], xp.arange(2))),
}


@pytest.fixture
def xp(stand_in):
    return stand_in.xp


@pytest.mark.parametrize("name", MISUSES)
def test_misuse_is_refused(xp, name):
    error, misuse = MISUSES[name]
    with pytest.raises(error):
        misuse(xp, xp.asarray(HOST))


def test_ordinary_array_code_gives_numpys_results(xp):
    def work(xp, x):
        y = xp.where(x > 3, x, -x) @ x.T
        y[1:, xp.arange(2)] += abs(x[1:, :2]) ** 0.5
        y /= 1 + np.sqrt(x).sum(axis=1, keepdims=True)
        return xp.concatenate([y, y[::-1]], axis=1) - y.max()

    host = np.arange(12, dtype=np.float32).reshape(3, 4)
    np.testing.assert_array_equal(work(xp, xp.asarray(host)).get(), work(np, host), strict=True)


def test_every_crossing_is_counted(xp):
    x = xp.asarray(HOST)
    assert (x * 2).sum() > 0
    x[[0, 1]].get()
    assert (xp.device.uploads, xp.device.downloads, xp.device.downloaded_bytes) == (2, 2, 9)


def test_memory_is_limited_and_returned(xp):
    xp.device.memory_bytes = 1000
    view = xp.zeros(100)[:1]
    with pytest.raises(MemoryError):
        xp.zeros(100)
    del view
    assert np.isnan(xp.empty(100).get()).all()
    assert (xp.device.used_bytes, xp.device.peak_bytes) == (0, 800)


def test_unordered_copies_are_refused(xp):
    stream, target = xp.cuda.Stream(non_blocking=True), xp.empty(4, np.float32)
    pinned = np.ndarray(4, np.float32, buffer=xp.cuda.alloc_pinned_memory(16))
    pinned[:] = 0
    with pytest.raises(RaceError, match="may still use"):
        target.set(pinned, stream=stream)
    stream.wait_event(xp.cuda.get_current_stream().record())
    with pytest.raises(RaceError, match="pageable"):
        target.set(HOST, stream=stream)
    target.set(pinned, stream=stream)
    with pytest.raises(RaceError, match="before its upload"):
        target.sum()
    xp.cuda.get_current_stream().wait_event(stream.record())
    assert target.sum() == 0
    pinned[0] = 1
    with pytest.raises(RaceError, match="changed or freed"):
        stream.synchronize()
