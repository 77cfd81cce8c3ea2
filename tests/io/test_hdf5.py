"""The one opener and writer of HDF5 and NetCDF: damage, locks, full disks and kills."""

import errno
import fcntl
import os
import resource
import signal
import subprocess
import sys

import h5py
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from seisgpu.errors import InputError, SeisgpuError
from seisgpu.io.safe.hdf5 import DamagedFileError, new_hdf5, open_hdf5
from seisgpu.io.safe.netcdf import open_netcdf, read_dataset, write_dataset
from seisgpu.io.safe.provenance import stored_kind
from seisgpu.io.safe.seal import seal

VALUES = np.random.default_rng(0).normal(size=(20, 200))
DATASET = xr.Dataset({"vs": (("site", "depth"), VALUES)}, {"site": list("abcdefghijklmnopqrst")})


def write_netcdf(path):
    write_dataset(DATASET, path, "profiles", 1, {}, groups={"posterior": DATASET})


def write_hdf5(path):
    with new_hdf5(path, "profiles", 1, {}) as file:
        for name in "abc":
            file.put(f"{name}/values", VALUES)
        file.put("names", ["é", "台站"])


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    path = tmp_path_factory.mktemp("sound") / "profiles.nc"
    write_netcdf(path)
    return path


def test_other_programs_read_our_files_and_verify_their_checksums(sound):
    xr.testing.assert_equal(xr.load_dataset(sound), DATASET)
    with open_netcdf(sound, "posterior") as group:
        xr.testing.assert_equal(group, DATASET)
    with h5py.File(sound) as file:
        assert file["vs"].fletcher32


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.floats(0, 1), st.sampled_from([1, 512, 4096]), st.sampled_from([0, 255]))
def test_a_changed_block_is_refused_by_name(sound, where, size, byte):
    content = bytearray(sound.read_bytes())
    start = int(where * (len(content) - 1)) // size * size
    content[start : start + size] = bytes([byte]) * len(content[start : start + size])
    if content != sound.read_bytes():
        broken = sound.with_name(f"broken-{start}-{size}-{byte}.nc")
        broken.write_bytes(content)
        with pytest.raises(DamagedFileError, match=r"broken.* is damaged"):
            read_dataset(broken, "profiles", 1)


def test_an_edit_by_another_program_is_no_damage(tmp_path):
    write_netcdf(path := tmp_path / "profiles.nc")
    with h5py.File(path, "r+") as file:
        file["vs"][0, 0] = 7
    assert read_dataset(path, "profiles", 1)["vs"][0, 0] == 7


def test_a_seal_may_cover_parts(tmp_path):
    with h5py.File(path := tmp_path / "store.h5", "w") as file:
        start = file.create_dataset("rows", data=VALUES).id.get_offset()
    seal(path, [(0, start), (start + VALUES.nbytes, path.stat().st_size)])
    with path.open("r+b") as file:
        os.pwrite(file.fileno(), bytes(100), start)
        assert stored_kind(path) == ""
        file.write(bytes(200))
    with pytest.raises(DamagedFileError):
        stored_kind(path.rename(tmp_path / "moved.h5"))


def test_a_zeroed_heap_without_a_seal_does_not_hang(tmp_path):
    DATASET.to_netcdf(path := tmp_path / "old.nc", engine="h5netcdf")
    content = bytearray(path.read_bytes())
    start = content.index(b"GCOL") + 16
    content[start : start + 512] = bytes(512)
    path.write_bytes(content)
    with pytest.raises(DamagedFileError, match="wiped out"):
        stored_kind(path)


def test_only_the_librarys_faults_are_called_damage(sound):
    with pytest.raises(KeyError), open_hdf5(sound):
        raise KeyError
    with pytest.raises(DamagedFileError, match="absent"), open_hdf5(sound) as file:
        file["absent"]


@pytest.mark.parametrize("locking", [None, True, False, "best-effort"])
def test_a_file_that_this_process_holds_is_read(sound, locking):
    with h5py.File(sound, "r", locking=locking):
        assert read_dataset(sound, "profiles", 1)["vs"].shape == VALUES.shape


def test_a_file_being_written_is_not_called_damaged(sound):
    with sound.open("rb") as other:
        fcntl.flock(other, fcntl.LOCK_EX)
        with pytest.raises(InputError, match="open for writing"):
            stored_kind(sound)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="uses LD_PRELOAD")
def test_file_systems_without_locks(tmp_path):
    (tmp_path / "flock.c").write_text(
        "#include <errno.h>\n#include <stdlib.h>\n"
        'int flock(int file, int how) { errno = atoi(getenv("FLOCK_ERRNO")); return -1; }'
    )
    subprocess.run(
        ["cc", "-shared", "-fPIC", "flock.c", "-o", "flock.so"], cwd=tmp_path, check=True
    )
    script = """if True:
        import os, sys
        from seisgpu.io.safe.hdf5 import new_hdf5, open_hdf5
        for os.environ["FLOCK_ERRNO"] in ("37", "38", "95", "524"):
            with new_hdf5(sys.argv[1], "maps", 1, {}) as file:
                file.put("x", [1, 2])
            with open_hdf5(sys.argv[1], "maps") as file:
                assert file["x"][1] == 2
    """
    preloaded = os.environ | {"LD_PRELOAD": str(tmp_path / "flock.so"), "FLOCK_ERRNO": "37"}
    subprocess.run([sys.executable, "-c", script, tmp_path / "x.h5"], env=preloaded, check=True)


@pytest.mark.parametrize("write", [write_hdf5, write_netcdf])
def test_a_full_disk_leaves_the_old_file_and_nothing_else(tmp_path, write):
    write(path := tmp_path / "result")
    before, usual = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    for limit in (0, 3000, 40_000, len(before) - 100, len(before) - 1):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, usual[1]))
        try:
            with pytest.raises(SeisgpuError, match=r"Cannot write .*result: .*ulimit") as raised:
                write(path)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        assert raised.value.errno == errno.EFBIG
        assert list(tmp_path.iterdir()) == [path]
        assert path.read_bytes() == before


def test_an_interrupt_inside_the_library_leaves_nothing(tmp_path, monkeypatch):
    real = os.pwrite

    def interrupted(*arguments):
        signal.getsignal(signal.SIGINT)(signal.SIGINT, sys._getframe(1))
        return real(*arguments)

    monkeypatch.setattr(os, "pwrite", interrupted)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        write_hdf5(tmp_path / "result")
    assert signal.signal(signal.SIGINT, usual) is signal.default_int_handler
    assert not list(tmp_path.iterdir())
