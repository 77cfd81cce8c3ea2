"""Any layout of files gives the clean archive's samples; a bad file is named and passed over."""

import gzip
import os
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisgpu import InputError
from seisgpu.data.records import DAY_S, Selection
from seisgpu.io.archive import cache, index, miniseed, open_archive, survey_archive
from seisgpu.io.files import ByteFile
from seisgpu.signal.runs import join_runs
from tests.support.archives import SPAN_S, START_S, epoch, error, inventory, read, trace, write

METADATA = inventory(*(epoch(f"LH{name}") for name in "ZNE"))
FIRST_DAY = int(START_S // DAY_S)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return read(write(tmp_path_factory.mktemp("clean") / "a", trace()), METADATA)


def assert_same(record, clean):
    assert record.valid.all()
    np.testing.assert_array_equal(record.samples, clean.samples)


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("encoding", ["STEIM1", "STEIM2", "INT16", "INT32", "FLOAT32", "FLOAT64"])
def test_every_encoding_decodes_to_what_was_written(tmp_path, encoding, byteorder):
    rng = np.random.default_rng(0)
    bits = np.repeat(rng.integers(1, 15 if encoding == "INT16" else 29, 500), 9)
    data = trace()
    data.data = rng.integers(-(2**bits), 2**bits).astype(
        encoding.lower().replace("steim1", "int32").replace("steim2", "int32")
    )
    path = write(tmp_path / "a", data, encoding=encoding, byteorder=byteorder, reclen=256)
    np.testing.assert_array_equal(raw_samples(path), data.data.astype(np.float32))


def raw_samples(path):
    with ByteFile(str(path)) as file:
        chunks = miniseed.index_miniseed(file).chunks
        chunks = [chunk for chunk in chunks if chunk.channel == min(x.channel for x in chunks)]
        runs = [x for c in chunks for x in miniseed.read_miniseed(file, c, c.start_s, c.end_s)]
    return np.concatenate([run.samples for run in join_runs(runs)[0]])


@pytest.mark.parametrize("name", ["GEOSCOPE16_4", "CDSN", "SRO", "DWWSSN"])
def test_legacy_encodings_agree_with_obspy(name):
    path = os.path.join(obspy.__path__[0], "io/mseed/tests/data", f"{name}_encoding.mseed")
    if not os.path.exists(path):
        pytest.skip("this ObsPy came without its test files")
    np.testing.assert_allclose(raw_samples(path), obspy.read(path)[0].data, rtol=1e-6)


def test_miniseed_3(tmp_path, clean):
    from pymseed import DataEncoding, MS3TraceList

    traces = MS3TraceList()
    traces.add_data("FDSN:XX_A__L_H_Z", trace().data, "i", 1.0, starttime_seconds=START_S)
    traces.to_file(str(tmp_path / "a"), format_version=3, encoding=DataEncoding.STEIM2)
    assert_same(read(tmp_path, METADATA), clean)


@given(st.lists(st.integers(1, SPAN_S - 1), max_size=6), st.integers(0, 300), st.randoms())
def test_pieces_overlaps_and_copies_in_any_order(tmp_path_factory, clean, cuts, overlap, random):
    folder, edges = tmp_path_factory.mktemp("pieces"), sorted({0, *cuts, SPAN_S})
    spans = [(max(a - overlap, 0), b) for a, b in pairwise(edges)]
    for since_s, until_s in spans + random.sample(spans, 1):
        path = folder / f"sub{random.randrange(3)}" / f"{random.random()}{since_s}.x"
        while path.exists():
            path = path.with_name(path.name + "x")
        write(path, trace(since_s=since_s, until_s=until_s), format=random.choice(["MSEED", "SAC"]))
    assert_same(read(folder, METADATA), clean)


def test_shuffled_records_of_many_channels_in_one_gzipped_file(tmp_path, clean):
    path = write(tmp_path / "a", trace("LHN"), trace(), trace(station="B"), reclen=512)
    records = np.frombuffer(path.read_bytes(), np.uint8).reshape(-1, 512)
    shuffled = np.random.default_rng(0).permutation(records).tobytes()
    path.write_bytes(gzip.compress(shuffled[:5000]) + gzip.compress(shuffled[5000:]))
    assert_same(read(tmp_path, METADATA), clean)


def test_patterns_links_and_big_endian_gzipped_sac(tmp_path, clean):
    path = write(tmp_path / "2020/XX/A/LHZ.D/[a] 1", trace(), format="SAC", byteorder=">")
    path.write_bytes(gzip.compress(path.read_bytes()))
    (path.parent / "loop").symlink_to(tmp_path)
    os.mkfifo(tmp_path / "pipe")
    for data in (tmp_path, path, [str(tmp_path / "*/XX/*/LH?.D"), path]):
        assert_same(read(data, METADATA), clean)
    with pytest.raises(InputError, match="no file or folder"):
        open_archive(tmp_path / "*.mseed")


def test_gaps_are_masked(tmp_path):
    path = write(tmp_path / "a", trace(until_s=1500), trace(since_s=6000.4))
    record = read(path, METADATA)
    assert record.reasons == ("gaps",)
    assert record.valid[0].tolist() == [not 1500 <= k < 6000 for k in range(SPAN_S)]
    assert error(record, breaks_s=[1500, 6000]) < 2e-4
    assert open_archive(path, METADATA).coverage["XX.A"] == pytest.approx(
        {FIRST_DAY: 1500 / DAY_S, FIRST_DAY + 1: 1200 / DAY_S}
    )


def test_overlaps_that_disagree_are_masked(tmp_path):
    write(tmp_path / "a", trace())
    write(tmp_path / "b", trace(since_s=3000, until_s=4000, gain=5e9))
    record = read(tmp_path, METADATA)
    assert record.reasons == ("overlapping records disagree",)
    assert not record.valid[0, 3000:4000].any()
    assert error(record, breaks_s=[3000, 4000]) < 2e-4


def test_bad_files_are_named_and_their_good_parts_used(tmp_path, caplog):
    whole = bytearray(write(tmp_path / "cut", trace(), reclen=512).read_bytes())
    whole[:30] = bytes(range(200, 230))
    whole[512 * 20 + 200] ^= 0x10
    (tmp_path / "cut").write_bytes(whole[:-700])
    (tmp_path / "empty.mseed").touch()
    (tmp_path / "notes.txt").write_text("Serviced on Monday.")
    (tmp_path / "noise.sac").write_bytes(np.random.default_rng(0).bytes(5000))
    (tmp_path / "bad.gz").write_bytes(gzip.compress(whole)[:12] + bytes(range(255, 0, -1)))
    (tmp_path / "bad.xml").write_text("<FDSNStationXML><Network")
    faults = open_archive(tmp_path, METADATA).skipped_files
    assert {os.path.basename(path) for path in faults} == set(os.listdir(tmp_path))
    assert "cut is truncated" in caplog.text
    record = read(tmp_path, METADATA)
    assert record.reasons == ("corrupt or NaN samples",)
    assert error(record, breaks_s=np.flatnonzero(np.diff(record.valid[0]))) < 2e-4


@given(st.sampled_from(["MSEED", "SAC"]), st.integers(0, 2**32), st.integers(1, 60))
def test_random_damage_never_crashes_or_lets_nan_through(tmp_path_factory, format, seed, count):
    path = write(tmp_path_factory.mktemp("damaged") / "a", trace(), format=format)
    write(path.with_name("b"), trace(since_s=7000))
    rng, content = np.random.default_rng(seed), np.fromfile(path, np.uint8)
    content[rng.integers(0, rng.choice([64, 632, len(content)]), count)] = rng.integers(
        0, 256, count
    )
    content[: rng.integers(600, 2 * len(content))].tofile(path)
    assert np.isfinite(read(path.parent, METADATA).samples).all()


def test_truncated_sac_gives_what_it_has(tmp_path):
    path = write(tmp_path / "a", trace(), format="SAC")
    path.write_bytes(path.read_bytes()[: 632 + 4 * 3000 + 2])
    assert read(path, METADATA).valid.sum() == 3000


def test_a_folder_without_records_is_refused(tmp_path):
    (tmp_path / "notes").write_text("nothing")
    with pytest.raises(InputError, match="no records in"):
        open_archive(tmp_path)


def test_a_day_of_a_long_file_reads_only_that_day(tmp_path, monkeypatch):
    path = write(tmp_path / "a", trace(until_s=5 * DAY_S))
    monkeypatch.setattr(miniseed, "_WINDOW_BYTES", 100_000)
    archive = open_archive(path, METADATA)
    sizes, plain_read = [], ByteFile.read
    monkeypatch.setattr(ByteFile, "read", lambda *x: sizes.append(x[2]) or plain_read(*x))
    assert archive.reader("XX.A").read(archive.days[2] * DAY_S, DAY_S, 1.0).valid[0].all()
    assert sum(sizes) < 0.21 * path.stat().st_size


def test_any_part_of_a_long_gzip_file(tmp_path):
    content = np.random.default_rng(0).bytes(3_000_000)
    (tmp_path / "a").write_bytes(gzip.compress(content, 1))
    with ByteFile(str(tmp_path / "a")) as file:
        assert file.size() == len(content)
        for at in (2_900_000, 5, 1_500_000):
            assert file.read(at, 200_000) == content[at : at + 200_000]


def test_selection(tmp_path):
    write(tmp_path / "a", trace(), trace("LHN"), trace(station="B"), trace("LDO", axis=(0, 0)))

    def selected(**settings):
        archive = survey_archive(tmp_path, METADATA, Selection.parse(settings))
        return {
            name: ([x.code for x in site.channels], list(archive.coverage[name]))
            for name, site in archive.sites.items()
        }

    both = [FIRST_DAY, FIRST_DAY + 1]
    assert selected() == {"XX.A": (["LHN", "LHZ"], both), "XX.B": (["LHZ"], both)}
    assert selected(select="a", channels="??Z", end="2020-12-31") == {"XX.A": (["LHZ"], both[:1])}
    assert selected(exclude="XX.A", locations="--", start="2021-01-01") == {
        "XX.B": (["LHZ"], both[1:])
    }
    record = read(tmp_path, METADATA, selection=Selection.parse({"end": "2020-12-31T23:30"}))
    assert record.valid.sum() == 1800
    with pytest.raises(InputError, match=r"stations XX.A, XX.B.*--select"):
        selected(select="C")
    with pytest.raises(InputError, match="--start"):
        selected(start="yesterday")


def test_fingerprints_follow_a_days_own_inputs(tmp_path):
    def prints(metadata=METADATA):
        reader = open_archive(tmp_path, metadata).reader("XX.A")
        return [reader.fingerprint(d * DAY_S, (d + 1) * DAY_S) for d in (FIRST_DAY, FIRST_DAY + 1)]

    first = write(tmp_path / "a", trace(until_s=3600))
    alone = prints()
    assert alone[0]
    assert not alone[1]
    with first.open("ab") as file:
        trace(since_s=3600).write(file, format="MSEED")
    shutil.copy(first, tmp_path / "copy")
    grown = prints()
    assert grown[0] == alone[0]
    assert grown[1]
    new_sensor = prints(inventory(epoch(until_s=5000), epoch(since_s=5000, gain=2e9)))
    assert new_sensor[0] == grown[0]
    assert new_sensor[1] != grown[1]
    changed = trace(until_s=3600)
    changed.data[100] += 1
    write(first, changed)
    assert prints()[0] != alone[0]


def test_the_index_is_cached_and_the_cache_may_be_ruined(tmp_path, monkeypatch, clean):
    monkeypatch.setenv("SEISGPU_CACHE", str(tmp_path / "cache"))
    path = write(tmp_path / "data" / "a", trace())
    opened, index_file = [], index.index_file
    monkeypatch.setattr(index, "index_file", lambda x: opened.append(x) or index_file(x))

    def files_opened():
        opened.clear()
        assert_same(read(path.parent, METADATA), clean)
        return len(opened)

    assert (files_opened(), files_opened()) == (1, 0)
    (saved,) = cache.cache_folder().iterdir()
    saved.write_bytes(saved.read_bytes().replace(b"LHZ", b"LHN"))
    assert (files_opened(), files_opened()) == (1, 0)
    monkeypatch.setattr(cache, "INDEX_VERSION", -1)
    assert files_opened() == 1
    monkeypatch.setenv("SEISGPU_CACHE", str(path))
    assert (files_opened(), files_opened()) == (1, 1)
    assert os.listdir(path.parent) == ["a"]


def test_runs_and_readers_may_work_at_once(tmp_path, clean):
    path = write(tmp_path / "a", trace())
    reader = pickle.loads(pickle.dumps(open_archive(path, METADATA).reader("XX.A")))
    path.touch()

    def work(number):
        return (
            read(path, METADATA)
            if number % 2
            else reader.read(START_S, SPAN_S, 1.0, components="Z")
        )

    with ThreadPoolExecutor(4) as pool:
        for record in pool.map(work, range(12)):
            assert_same(record, clean)
    path.unlink()
    assert work(0).reasons == ("unreadable file",)
