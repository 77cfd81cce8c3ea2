"""Parts of a file that go past the system's cache."""

import errno
import itertools
import os
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seisgpu.io import direct
from seisgpu.io.direct import PartsFile

SIZE = 5_000_003
CONTENT = np.random.default_rng(0).integers(0, 256, SIZE, np.uint8)


def blank(folder):
    with (folder / "parts").open("wb") as file:
        file.truncate(SIZE)
    return folder / "parts"


def write(path, start, end):
    with PartsFile(path, writes=True, direct=True) as file:
        file.write(start, CONTENT[start:end])


def read(path, start, end):
    values = np.empty(end - start, np.uint8)
    with PartsFile(path, writes=False, direct=True) as file:
        file.read(start, values)
    return values


PLACES = st.integers(0, SIZE) | st.builds(
    lambda page, off: page * 4096 + off, st.integers(1, 1200), st.integers(-1, 1)
)


@settings(max_examples=25, deadline=None)
@given(cuts=st.lists(PLACES, max_size=40))
def test_threads_write_and_read_neighbouring_parts_of_any_size(tmp_path_factory, cuts):
    path = blank(tmp_path_factory.getbasetemp())

    def write_and_read(span):
        write(path, *span)
        return read(path, *span)

    with ThreadPoolExecutor(4) as threads:
        parts = list(threads.map(write_and_read, itertools.pairwise([0, *sorted(cuts), SIZE])))
    assert np.array_equal(np.concatenate(parts), CONTENT)
    assert path.read_bytes() == CONTENT.tobytes()


@pytest.mark.parametrize("start", [0, SIZE - 10])
def test_a_file_that_ends_early_is_an_error(tmp_path, start):
    with pytest.raises(OSError, match="ends early"):
        read(blank(tmp_path), start, SIZE + 1)


@pytest.mark.skipif(not hasattr(os, "O_DIRECT"), reason="this system has no direct transfers")
class TestFallingBack:
    def spoil(self, monkeypatch, transfer):
        """Have direct writes made by `transfer`, on any file system."""
        monkeypatch.setattr(os, "O_DIRECT", 0)
        monkeypatch.setattr(os, "pwritev", transfer)

    def refusing(self, code, calls):
        def transfer(*_):
            calls.append(code)
            raise OSError(code, os.strerror(code))

        return transfer

    def test_a_file_system_that_refuses_is_asked_once(self, tmp_path, monkeypatch):
        path, calls = blank(tmp_path), []
        self.spoil(monkeypatch, self.refusing(errno.EINVAL, calls))
        write(path, 0, 3_000_000)
        write(path, 3_000_000, SIZE)
        assert len(calls) == 1
        assert path.read_bytes() == CONTENT.tobytes()

    def test_a_full_disk_is_still_an_error(self, tmp_path, monkeypatch):
        self.spoil(monkeypatch, self.refusing(errno.ENOSPC, []))
        with pytest.raises(OSError, match="No space"):
            write(blank(tmp_path), 0, SIZE)

    def test_a_short_write_is_completed(self, tmp_path, monkeypatch):
        self.spoil(monkeypatch, lambda file, pieces, at: os.pwrite(file, pieces[0][:512], at))
        write(path := blank(tmp_path), 0, SIZE)
        assert path.read_bytes() == CONTENT.tobytes()

    def test_a_slow_disk_is_left_to_the_cache(self, tmp_path, monkeypatch):
        path, clock = blank(tmp_path), SimpleNamespace(seconds=0.0)

        def slowly(file, pieces, at):
            clock.seconds += 0.4
            return os.pwrite(file, pieces[0], at)

        self.spoil(monkeypatch, slowly)
        monkeypatch.setattr(direct, "time", SimpleNamespace(monotonic=lambda: clock.seconds))
        for start in range(0, SIZE, 500_000):
            write(path, start, start + 500_000)
        assert clock.seconds == pytest.approx(1.2)
        assert path.read_bytes() == CONTENT.tobytes()
