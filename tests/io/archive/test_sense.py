"""Records and metadata that are wrong in ways that a parser alone would not notice."""

import gzip
import pickle
from pathlib import Path

import h5py
import numpy as np
import obspy
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.core.inventory import FIRResponseStage, ResponseListResponseStage
from obspy.core.inventory.response import ResponseListElement
from pymseed import DataEncoding, MS3TraceList

from seisgpu import InputError
from seisgpu.io.archive import open_archive
from seisgpu.io.metadata import metadata_format
from seisgpu.signal.response import Response, ResponseStage
from seisgpu.signal.restitution import Band, Filter
from tests.support.archives import (
    BAND_S,
    START_S,
    epoch,
    error,
    ground,
    inventory,
    read,
    trace,
    write,
)

EXACT = 2e-4
METADATA = inventory(epoch())
FACTOR = 1e9 * epoch().response.response_stages[0].normalization_factor
POLE_ZERO = f"ZEROS 3\nPOLES 2\n-0.148 0.148\n-0.148 -0.148\nCONSTANT {FACTOR}\n"
PLACE = {"stla": 40.0, "stlo": 116.0}
OBSPY_IO = Path(obspy.__file__).parent / "io"


def corrected(scale, **header):
    record = trace()
    record.data, record.stats.sac = (scale * ground("Z")[0]).astype("f4"), header
    return record


@pytest.mark.parametrize(
    ("record", "format", "said"),
    [
        (corrected(1e9, idep=7), "SAC", "its header and its samples say velocity"),
        (corrected(1, idep=7), "SAC", "its header and its samples say velocity"),
        (corrected(1), "SAC", "too small for counts"),
        (corrected(1), "MSEED", "too small for counts"),
    ],
)
def test_corrected_records_are_not_corrected_again(tmp_path, caplog, record, format, said):
    assert error(read(write(tmp_path / "a", record, format=format), METADATA)) < EXACT
    assert said in caplog.text


@pytest.mark.parametrize(("offset", "header"), [(0, {}), (0.25, {}), (None, {"scale": 1e9})])
def test_counts_are_corrected_whatever_idep_says(tmp_path, caplog, offset, header):
    record = trace()
    record.data = (
        record.data - 5e5 + (np.sin(np.arange(7200) * 3) / 4 if offset is None else offset)
    )
    record.stats.sac = {"idep": 7, **header}
    assert error(read(write(tmp_path / "a", record, format="SAC"), METADATA)) < EXACT
    assert "its samples are counts" in caplog.text


def test_raw_and_corrected_files_follow_each_other(tmp_path):
    write(
        tmp_path / "a",
        corrected(1e9, idep=7).slice(None, obspy.UTCDateTime(START_S + 2999)),
        format="SAC",
    )
    write(tmp_path / "b", trace(since_s=3000))
    assert error(read(tmp_path, METADATA), breaks_s=[3000]) < EXACT


@pytest.mark.parametrize("early_s", [2.3, -2.0, 0.0])
@pytest.mark.parametrize("names", ["ab", "ba", "aa"])
def test_the_higher_quality_wins(tmp_path, caplog, early_s, names):
    raw, best = trace(gain=3e9), trace()
    raw.stats.starttime -= early_s
    for name, record, quality in zip(names, (raw, best), "RQ", strict=True):
        record.stats.mseed = {"dataquality": quality}
        with (tmp_path / name).open("ab") as file:
            record.write(file, "MSEED")
    record = read(tmp_path, METADATA)
    assert record.valid.all() and error(record) < EXACT
    assert "several qualities" in caplog.text or names == "aa"


def test_a_lower_quality_fills_the_gaps_of_a_higher(tmp_path):
    for name, record in (("R", trace()), ("Q", trace(since_s=2000, until_s=4000))):
        record.stats.mseed = {"dataquality": name}
        write(tmp_path / name, record)
    record = read(tmp_path, METADATA)
    assert record.valid.all() and error(record) < EXACT


@pytest.mark.parametrize(
    ("at", "reason"), [(300, "corrupt or NaN samples"), (49, "gaps"), (13, "gaps")]
)
def test_a_wrong_checksum_masks_its_record(tmp_path, caplog, at, reason):
    traces, path = MS3TraceList(), tmp_path / "a"
    traces.add_data("FDSN:XX_A__L_H_Z", trace().data, "i", 1.0, starttime_seconds=START_S)
    traces.to_file(str(path), format_version=3, encoding=DataEncoding.INT32, max_record_length=512)
    content = bytearray(path.read_bytes())
    content[30 * 512 + at] ^= 1
    path.write_bytes(content)
    record = read(path, METADATA)
    assert (record.reasons, (~record.valid).sum()) == ((reason,), (512 - 56) // 4)
    assert "1 record(s) with a wrong checksum" in caplog.text


@pytest.mark.parametrize("length", [1 << 16, 1 << 20])
def test_long_records(tmp_path, length):
    assert error(read(write(tmp_path / "a", trace(), reclen=length), METADATA)) < EXACT


@pytest.mark.parametrize("code", ["SZ", "S Z"])
def test_channels_without_an_instrument_code(tmp_path, caplog, code):
    path = write(tmp_path / "a", trace(code), trace("LDZ", station="B"))
    assert error(read(path, inventory(epoch(code)))) < EXACT
    assert "XX.B: left out" in caplog.text and "LDZ" in caplog.text


@pytest.mark.parametrize("text", ["#\rB050F03 Station: A\rB052F04 Channel: LHZ\r", "*\rZEROS 3\r"])
def test_old_mac_line_ends(text):
    assert metadata_format(text.encode()) in ("resp", "sacpz")


def spoilt(kind):
    channel = epoch()
    stages = channel.response.response_stages
    if kind == "zeros":
        rate = {"decimation_input_sample_rate": 1.0, "decimation_factor": 1, "decimation_offset": 0}
        rate |= {"decimation_delay": 0, "decimation_correction": 0}
        stages.append(FIRResponseStage(2, 1, 1, "COUNTS", "COUNTS", coefficients=[0, 0], **rate))
    elif kind == "lone pole":
        stages[0].poles = stages[0].poles[:1]
    elif kind == "list":
        rows = [ResponseListElement(hz, 1, 0) for hz in (0.1, 1)]
        stages[0] = ResponseListResponseStage(
            1, 1e9, 1, "M/S", "COUNTS", response_list_elements=rows
        )
    elif kind == "gain":
        stages[0].stage_gain, stages[0].stage_gain_frequency = 1e12, 0.5
    return channel


def test_a_station_whose_filter_is_zeros_is_left_out(tmp_path, caplog):
    path = write(tmp_path / "a", trace(), trace(station="B"))
    archive = open_archive(path, [METADATA, inventory(spoilt("zeros"), station="B")])
    assert archive.left_out == {"XX.B": "faulty response"}
    assert "all zero or not numbers in stage 2" in caplog.text


@pytest.mark.parametrize(
    ("kind", "said", "is_used"),
    [
        ("lone pole", "no conjugate", False),
        ("list", "a list from 0.1 to 1 Hz", False),
        ("gain", "disagree with its sensitivity, 1e+03 times", True),
    ],
)
def test_doubtful_responses_are_named(tmp_path, caplog, kind, said, is_used):
    record = read(write(tmp_path / "a", trace()), inventory(spoilt(kind)))
    assert said in caplog.text
    assert record.valid.any() == is_used
    assert is_used or "response" in record.reasons[0]


NUMBERS = st.sampled_from([0.0, 1.0, -0.1, 1e-30, 1e30, 1e300, np.nan, np.inf])
ROOTS = st.lists(st.builds(complex, NUMBERS, st.sampled_from([0.0, 0.0, 0.2])), max_size=3)
STAGES = st.builds(
    ResponseStage,
    gain=NUMBERS,
    gain_hz=NUMBERS,
    domain=st.sampled_from(["rad/s", "digital"]),
    zeros=ROOTS,
    poles=ROOTS,
    numerator=st.lists(NUMBERS, max_size=2),
    input_rate_hz=NUMBERS,
)


@settings(max_examples=150)
@given(st.lists(STAGES, min_size=1, max_size=2), NUMBERS)
def test_a_response_that_passes_gives_no_nan(stages, sensitivity):
    response = Response(tuple(stages), 1, 1.0, sensitivity, 1.0)
    if not response.fault_in(BAND_S):
        samples = np.sin(np.arange(64, dtype="f4")) * 1e6
        assert np.isfinite(Filter(1.0, Band.of(BAND_S, 1.0), response, 1).apply(samples)).all()


def test_a_pole_zero_file_cut_short(tmp_path, caplog):
    write(tmp_path / "a", trace(), format="SAC")
    (tmp_path / "SAC_PZs_XX_A_LHZ").write_text(POLE_ZERO[:29])
    with pytest.raises(InputError, match=r"XX.A: faulty response"):
        open_archive(tmp_path, pd.DataFrame({"station": ["A"], "lat": 40, "lon": 116}))
    assert "cut short" in caplog.text


@pytest.mark.parametrize("name", ["N.ABCH.{}", "event-7-{}"])
@pytest.mark.parametrize("is_beside", [True, False])
def test_hinet_responses_are_matched_by_file_name(tmp_path, name, is_beside):
    folder = tmp_path if is_beside or "event" in name else tmp_path / "pz"
    folder.mkdir(exist_ok=True)
    for gain, code, axis in zip((1, 2, 3), "UNE", "ZNE", strict=True):
        record = trace(axis, station="N.ABCH", gain=gain * 1e9)
        record.stats.update({"network": "", "channel": code, "sac": PLACE})
        write(tmp_path / f"{name.format(code)}.SAC", record, format="SAC")
        text = POLE_ZERO.replace(str(FACTOR), str(gain * FACTOR))
        (folder / f"{name.format(code)}.SAC_PZ").write_text(text)
    assert error(read(tmp_path, None, "ZNE", station="N.ABCH"), "ZNE") < EXACT


def test_stations_at_two_places_or_all_at_one(tmp_path, caplog):
    path = write(tmp_path / "a", *(trace(station=name) for name in "ABC"))
    listed = pd.DataFrame({"station": list("ABCA"), "lat": [40, 40, 40, 30], "lon": 116})
    assert open_archive(path, listed, response=False).left_out == {"XX.A": "two places"}
    assert "(40, 116) and (30, 116)" in caplog.text
    assert "XX.B, XX.C: all at one place" in caplog.text


@pytest.mark.parametrize("format", ["GSE2", "GCF", "SLIST", "TSPAIR", "SH_ASC", "SACXY", "AH"])
@pytest.mark.filterwarnings("ignore")
def test_formats_that_only_obspy_reads(tmp_path, format):
    record = trace("HHZ", station="ABCD")
    record.data -= 500_000
    path = write(tmp_path / "a", record, format=format)
    path.write_bytes(gzip.compress(path.read_bytes()) if format == "GSE2" else path.read_bytes())
    for _ in ("indexed", "from the cache"):
        found = read(tmp_path, inventory(epoch("HHZ"), station="ABCD"), station="XX.ABCD")
        assert found.valid.all() and error(found) < EXACT


@pytest.mark.parametrize(
    ("name", "channels"),
    [
        ("reftek/tests/data/225051000_00008656", {"KW1": "ZNE"}),
        ("rg16/tests/data/three_chans_six_traces.fcnt", {"1.1": "ZNE"}),
        ("seg2/tests/data/20180307_031245000.0.seg2", {"1": "Z"}),
        ("win/tests/data/10030302.00", {"A100": "Z", "A101": "Z"}),
        ("nied/tests/data/test.knet", {"BO.AKT013": "E"}),
    ],
)
def test_formats_that_number_their_channels(name, channels):
    if not (OBSPY_IO / name).exists():
        pytest.skip("this ObsPy has no sample files")
    listed = pd.DataFrame({"station": list(channels), "lat": 40.0, "lon": 116.0})
    archive = open_archive(OBSPY_IO / name, listed, response=False)
    assert {x.name: x.components for x in archive.stations} == channels
    station, site = archive.stations[0], archive.sites[archive.stations[0].name]
    start_s = min(x.chunk.start_s for day in site.channels[0].days.values() for x in day)
    band_s = (4 / station.rate_hz, 20 / station.rate_hz)
    record = archive.reader(station.name).read(
        start_s, 200, station.rate_hz, band_s, station.components
    )
    assert record.samples.any(axis=1).all()


def test_asdf_brings_its_own_metadata(tmp_path):
    METADATA.write(str(tmp_path / "meta"), "STATIONXML")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.attrs["file_format"] = np.bytes_("ASDF")
        file["Waveforms/XX.A/StationXML"] = np.fromfile(tmp_path / "meta", np.int8)
        for tag, gain in (("raw_recording", 1e9), ("filtered", 2e9)):
            data = file.create_dataset(
                f"Waveforms/XX.A/XX.A..LHZ__a__b__{tag}", data=trace(gain=gain).data
            )
            data.attrs.update(sampling_rate=1.0, starttime=int(START_S) * 10**9)
    assert error(read(tmp_path / "a.h5")) < EXACT


@pytest.mark.filterwarnings("ignore")
def test_files_that_are_known_but_unusable_say_so(tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "sprung"), "w")

    write(tmp_path / "good", trace())
    for name, format in (("cut", "GSE2"), ("stub", "MSEED")):
        path = write(tmp_path / name, trace(), format=format)
        path.write_bytes(path.read_bytes()[:400])
    nameless = obspy.Trace(np.ones(100, "f4"), {"sampling_rate": 100, "starttime": START_S})
    write(tmp_path / "shot", nameless, format="SEGY")
    (tmp_path / "pickle").write_bytes(pickle.dumps(["obspy.core.stream", Trap()]))
    for seed in range(20):
        (tmp_path / f"junk{seed}").write_bytes(np.random.default_rng(seed).bytes(2048))
    faults = {Path(x).name: y for x, y in open_archive(tmp_path, METADATA).skipped_files.items()}
    assert faults["cut"].startswith("is GSE2, but ObsPy cannot read it")
    assert faults["stub"].startswith("is miniSEED, but has no whole record")
    assert faults["shot"].startswith("is SEGY, but each trace has no station")
    assert all(faults[f"junk{seed}"].startswith("is neither") for seed in range(20))
    assert not (tmp_path / "sprung").exists()
