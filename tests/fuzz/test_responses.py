"""Our readers of responses on mutated files: a named refusal, or finite records as ObsPy gives."""

import io
import re
import warnings

import numpy as np
import obspy
import pytest
from obspy.io.sac.sacpz import attach_paz

from seisgpu import InputError
from seisgpu.io.metadata import HEAD_BYTES, metadata_format, read_metadata
from seisgpu.signal.restitution import Band, Filter
from tests.support.fuzzing import mutated, rounds

FILES = {
    "resp": "california/resp/RESP.TA.Q04C..LHZ",
    "seed": "awkward/obspy/IUANMO.dataless",
    "sacpz": "awkward/obspy/IU_ANMO_BH.sacpz",
    "stationxml": "awkward/obspy/IU_ULN_00_LH1.xml",
}
BAND_S = (5.0, 50.0)
HZ = np.geomspace(0.02, 0.2, 8)
NOISE = np.random.default_rng(0).normal(0, 1000, 256).astype(np.float32)


@pytest.fixture
def content(real_data, name):
    whole = (real_data / FILES[name]).read_bytes()
    if name == "sacpz":
        return whole[: whole.index(b"\n", whole.index(b"CONSTANT")) + 1]
    return whole


def responses_in(path, content):
    path.write_bytes(content)
    try:
        name = metadata_format(content[:HEAD_BYTES])
        return [x.response for x in read_metadata(str(path), name) if x.response] if name else []
    except InputError:
        return []


def values(response):
    return np.multiply(*response.shape(HZ)) * response.scale * (2j * np.pi * HZ) ** response.order


@pytest.mark.parametrize("name", FILES)
def test_a_mutated_response_is_refused_or_gives_finite_records(tmp_path, content, name):
    usable = 0
    for rng in rounds(80):
        for response in responses_in(tmp_path / "file", mutated(content, rng)):
            assert all(response.caveats)
            if not response.fault_in(BAND_S):
                motion = Filter(1.0, Band.of(BAND_S, 1.0), response, 1).apply(NOISE)
                assert np.isfinite(motion).all() and motion.any()
                usable += 1
    assert usable > (1 if name == "stationxml" else 10)  # few changes leave XML well formed


@pytest.mark.parametrize("name", FILES)
def test_a_file_cut_anywhere_is_named_or_the_same(tmp_path, content, name):
    whole = responses_in(tmp_path / "file", content)
    size = len(content.rstrip())
    for rng in rounds(60):
        cut = content[: size - int(size ** rng.random())]
        for found, wanted in zip(responses_in(tmp_path / "file", cut), whole, strict=False):
            if not found.fault_in(BAND_S) and found.caveats == wanted.caveats:
                np.testing.assert_allclose(values(found), values(wanted), 0.1, err_msg=cut[-99:])


def by_obspy(content, name):
    if name == "sacpz":
        attach_paz(trace := obspy.Trace(), io.StringIO(content.decode()))
        paz, s = trace.stats.paz, 2j * np.pi * HZ[:, None]
        return [paz.gain * np.prod(s - paz.zeros, axis=1) / np.prod(s - paz.poles, axis=1)]
    inventory = obspy.read_inventory(io.BytesIO(content), name.upper())
    channels = (channel for network in inventory for station in network for channel in station)
    return [x.response.get_evalresp_response_for_frequencies(HZ, "DISP") for x in channels]


@pytest.mark.parametrize("name", FILES)
def test_changed_numbers_are_read_as_obspy_reads_them(tmp_path, content, name):
    digits = [
        x.start(1) for x in re.finditer(rb"\d\.(\d)(\d+[eE][-+]\d|\d*</(Real|Value))", content)
    ]
    digits = digits[:60] + digits[-10:]  # the rest are taps of filters
    for rng in rounds(5):
        changed = bytearray(content)
        for at in rng.choice(digits, 4):
            changed[at] = rng.choice(list(b"0123456789"))
        with warnings.catch_warnings(action="ignore"):
            wanted = by_obspy(bytes(changed), name)
        found = [values(response) for response in responses_in(tmp_path / "file", bytes(changed))]
        np.testing.assert_allclose(found, wanted, rtol=1e-4)
