"""Our readers of records on mutated files: no crash, and no value that the peer reads otherwise."""

import contextlib
import io
import os
import platform
import subprocess
import warnings
from pathlib import Path

import numpy as np
import obspy
import pytest
from obspy.io.sac import SACTrace
from pymseed import DataEncoding, MiniSEEDError, MS3Record, clear_error_messages

from seisgpu.io.archive import miniseed
from seisgpu.io.archive.index import index_file
from seisgpu.io.archive.sac import read_sac
from seisgpu.io.files import ByteFile, FoundFile
from tests.support.fuzzing import SEED, mutated, rounds

ENCODINGS = {"INT16": "i2", "INT32": "i4", "FLOAT32": "f4", "FLOAT64": "f8"}
ENCODINGS |= {"STEIM1": "i4", "STEIM2": "i4"}
CHUNK_READERS = {"miniseed": miniseed.read_miniseed, "sac": read_sac}


def random_trace(rng, dtype):
    """Its steps are of every size, so that each packing of a Steim word occurs."""
    bits = rng.integers(1, 8 if dtype == "i2" else 21, 60).repeat(7)
    values = (rng.uniform(-1, 1, bits.size) * 2.0**bits).cumsum()
    start = obspy.UTCDateTime(round(rng.uniform(1e8, 2e9), rng.integers(7)))
    rate_hz = rng.choice([0.1, 1, 20, 40.000016, 62.5, 250])
    stats = {"station": "A", "channel": "BHZ", "starttime": start, "sampling_rate": rate_hz}
    return obspy.Trace(values.astype(dtype), stats)


def written(trace, format, **options):
    trace.write(file := io.BytesIO(), format, **options)
    return file.getvalue()


def version3(trace, encoding):
    record = MS3Record()
    record.sourceid, record.formatversion, record.reclen = "FDSN:XX_A__B_H_Z", 3, 512
    record.starttime, record.samprate = trace.stats.starttime.ns, trace.stats.sampling_rate
    record.encoding = getattr(DataEncoding, encoding)
    kind = {"f4": "f", "f8": "d"}.get(ENCODINGS[encoding], "i")
    return b"".join(record.generate(trace.data.astype(kind), kind))


@pytest.fixture(scope="module")
def miniseed_files():
    rng, files = np.random.default_rng(SEED), []
    for encoding, dtype in ENCODINGS.items():
        for order in "<>":
            trace, length = random_trace(rng, dtype), int(rng.choice([256, 512]))
            files.append(written(trace, "MSEED", encoding=encoding, byteorder=order, reclen=length))
        files.append(version3(random_trace(rng, dtype), encoding))
    return files


def read_whole(path, content):
    """Each run of a file, as the archive would read it."""
    path.write_bytes(content)
    index = index_file(FoundFile(str(path), [0, 0, 0]))
    assert index.chunks or index.fault or index.metadata
    with ByteFile(str(path)) as file:
        return [
            run
            for chunk in index.chunks[:6] * (index.waveforms in CHUNK_READERS)
            for run in CHUNK_READERS[index.waveforms](file, chunk, chunk.start_s, chunk.end_s)
        ]


def agreeing_records(content):
    """Compare each record that we decode with libmseed's reading, and count them."""
    records, agreeing = miniseed._scan(content, len(content), False)[0], 0
    for at, ours in enumerate(records):
        samples = miniseed._decode(content, records[at:][:1], np.array([0, ours["samples"]]))
        own = content[ours["offset"] :][: ours["length"]]
        try:
            theirs = MS3Record.parse(own, unpack_data=True)
        except (MiniSEEDError, ValueError) as error:
            assert "CRC" not in str(error) or np.isnan(samples).all() or own[28:32] == bytes(4)
            continue
        finally:
            clear_error_messages()
        if not np.isnan(samples).all() and theirs.numsamples == len(samples):
            with np.errstate(all="ignore"):
                wanted = theirs.np_datasamples.astype("f4")
            np.testing.assert_allclose(samples, wanted, rtol=0, atol=1.2e-38)  # we flush denormals
            assert ours["start_s"] == pytest.approx(theirs.starttime / 1e9, abs=2e-6, rel=0), own[
                :64
            ]
            assert ours["rate_hz"] == pytest.approx(theirs.samprate, rel=1e-7), own[:64]
            assert ours["quality"] == theirs.pubversion
            agreeing += 1
    return agreeing


def test_sound_miniseed_is_read_whole_as_libmseed_reads_it(miniseed_files):
    for content in miniseed_files:
        assert agreeing_records(content) == len(list(MS3Record.from_buffer(content)))


def test_mutated_miniseed_against_libmseed(miniseed_files, tmp_path):
    agreeing = 0
    for rng in rounds(300):
        content = mutated(miniseed_files[rng.integers(len(miniseed_files))], rng, head=72)
        agreeing += agreeing_records(content)
        read_whole(tmp_path / "file", content)
    assert agreeing > 300


def test_mutated_sac_against_obspy(tmp_path):
    rng, agreeing = np.random.default_rng(SEED), 0
    files = [written(random_trace(rng, "f4"), "SAC", byteorder=order) for order in "<><>"]
    for rng in rounds(200):
        content = mutated(files[rng.integers(4)], rng, head=int(rng.choice([32, 450, 632])))
        runs, start_s = read_whole(tmp_path / "file", content), None
        with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
            theirs = SACTrace.read(io.BytesIO(content), checksize=True)
            start_s = theirs.reftime.timestamp + float(theirs.b)
        if len(runs) == 1 and start_s is not None:
            np.testing.assert_array_equal(runs[0].samples, theirs.data[: len(runs[0].samples)])
            assert runs[0].start_s == pytest.approx(start_s, abs=1e-3, rel=0)
            assert runs[0].rate_hz == pytest.approx(1 / theirs.delta, rel=1e-6)
            agreeing += 1
    assert agreeing > 50


@pytest.mark.slow
def test_the_kernels_under_sanitizers(miniseed_files, tmp_path):
    files = [tmp_path / str(at) for at in range(len(miniseed_files))]
    for path, content in zip(files, miniseed_files, strict=True):
        path.write_bytes(content)
    flags = ["-std=c++17", "-O1", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    source, found = Path(__file__).with_name("miniseed_harness.cpp"), set()
    for extra in ([], ["-msse4.2"]) if platform.machine() == "x86_64" else ([],):
        compiler = os.environ.get("CXX", "c++")
        subprocess.run([compiler, *flags, *extra, source, "-o", tmp_path / "harness"], check=True)
        words = [tmp_path / "harness", str(SEED), str(1000 * len(rounds(10))), *files]
        unleaked = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}  # that check needs ptrace
        run = subprocess.run(words, capture_output=True, text=True, env=unleaked)
        assert run.returncode == 0, run.stderr[:3000]
        found.add(run.stdout)
    (totals,) = found  # the checksum in hardware and in software accept the same records
    assert min(map(int, totals.split())) > 10_000
