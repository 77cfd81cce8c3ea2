"""Samples land at their true times, whatever their rate and start."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy import Trace, UTCDateTime

from seisgpu.io.archive import open_archive
from seisgpu.io.archive.sac import rate_of
from tests.support.archives import (
    SPAN_S,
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
METADATA = inventory(epoch("LHZ"), epoch("BHZ"))


@given(since_s=st.floats(-1, 1))
def test_a_start_between_samples_is_shifted_by_its_fraction(tmp_path_factory, since_s):
    path = write(tmp_path_factory.mktemp("data") / "a", trace(since_s=round(since_s, 4)))
    assert error(read(path, METADATA)) < EXACT


@pytest.mark.parametrize("format", ["MSEED", "SAC"])
@pytest.mark.parametrize("rate_hz", [0.999996, 40.000016, 0.5, 2.5, 20, 40, 100])
def test_any_rate_gives_the_true_motion(tmp_path, rate_hz, format):
    data = trace("BHZ", rate_hz=rate_hz, since_s=0.0123)
    # SAC has only a float32 interval to carry the time through the file.
    limit = 5e-4 if format == "SAC" else EXACT
    assert error(read(write(tmp_path / "a", data, format=format), METADATA)) < limit


@pytest.mark.parametrize(("rate_hz", "target_hz"), [(1, 4), (20, 8), (5, 5), (1, 0.5)])
def test_any_target_rate_gives_the_true_motion(tmp_path, rate_hz, target_hz):
    path = write(tmp_path / "a", trace(rate_hz=rate_hz, since_s=0.31))
    assert error(read(path, METADATA, rate_hz=target_hz), rate_hz=target_hz) < EXACT


@pytest.mark.parametrize("rate_hz", [0.1, 1, 3, 20, 31.25, 40, 50, 100, 125, 200, 250, 1000])
def test_a_sac_delta_that_is_only_rounding_is_the_nominal_rate(rate_hz):
    delta = np.float32(1 / rate_hz)
    assert rate_of(float(delta)) == rate_hz
    assert rate_of(float(delta) * (1 + 4e-7)) == pytest.approx(rate_hz * (1 - 4e-7), rel=1e-7)


def test_time_stamps_that_drift_or_jump_are_followed(tmp_path):
    pieces = [
        trace(since_s=at + 0.3 * (at >= 3600), until_s=at + 1800) for at in range(0, 7200, 1800)
    ]
    record = read(write(tmp_path / "jump", *pieces), METADATA)
    assert record.valid.all()
    assert error(record, breaks_s=[3600]) < EXACT

    drifting = [
        trace(rate_hz=0.99999, since_s=at / 0.99999, until_s=at + 100) for at in range(0, 7200, 100)
    ]
    for number, piece in enumerate(drifting):
        piece.stats.sampling_rate = 1.0
        write(tmp_path / "drift" / str(number), piece)
    assert error(read(tmp_path / "drift", METADATA)) < 1e-3


@pytest.mark.parametrize("rate_hz", [1, 20, 40, 100])
def test_a_pulse_keeps_its_time_and_nothing_aliases(tmp_path, rate_hz):
    time_s = np.arange(SPAN_S * rate_hz) / rate_hz
    pulse = np.exp(-(((time_s - 3000) / 3) ** 2))
    hum = sum(
        10 * np.sin(2 * np.pi * hz * time_s) for hz in (0.9, 1.1, 2.05, 9.9) if 2 * hz < rate_hz
    )
    header = {"network": "XX", "station": "A", "channel": "BHZ", "sampling_rate": rate_hz}
    data = Trace(pulse + hum, header | {"starttime": UTCDateTime(START_S)})
    reader = open_archive(write(tmp_path / "a", data), METADATA, response=False).reader("XX.A")
    samples = reader.read(START_S, SPAN_S, 1.0, components="Z", screen=False).samples[0]
    assert samples.argmax() == 3000
    np.testing.assert_allclose(samples[2500:3000], samples[3500:3000:-1], atol=1e-4)
    assert np.abs(samples[4000:6500]).max() < 1e-4


def test_a_margin_keeps_the_taper_out_of_an_event_window(tmp_path):
    reader = open_archive(write(tmp_path / "a", trace()), METADATA).reader("XX.A")
    record = reader.read(START_S + 3500, 200, 1.0, components="Z", margin_s=400)
    np.testing.assert_allclose(record.samples, ground("Z")[:, 3500:3700], atol=2e-8)


def test_a_band_beyond_the_records_is_named(tmp_path):
    reader = open_archive(write(tmp_path / "a", trace()), METADATA).reader("XX.A")
    record = reader.read(START_S, 1000, 10.0, (0.5, 10), "Z")
    assert record.reasons == ("sampled too slowly for the band",)
