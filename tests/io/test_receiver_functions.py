"""Other programs' receiver functions."""

from dataclasses import replace

import numpy as np
import pytest

from seisgpu.errors import InputError
from seisgpu.io.archive.sac_writer import sac_bytes
from seisgpu.io.receivers.source import ReceiverSource
from tests.support.receivers import crust, synthetic, write_sac

TRACES = synthetic(crust(), 1)
P = float(TRACES.slowness_s_km[0])
INCIDENCE_DEG = float(np.degrees(np.arcsin(5.8 * P)))


def read(source, **options):
    (traces,) = ReceiverSource(source, **options)
    return traces


@pytest.mark.parametrize(
    ("start_s", "header", "options"),
    [
        (-10, {}, {}),
        (-10, {"a": 33.0}, {}),
        (20, {"a": 30.0}, {}),
        (-10, {"kuser0": "Ray Para"}, {}),
        (-10, {"user0": 2.5, "user1": np.nan, "user4": P, "a": 1.0}, {}),
        (-10, {"user0": np.nan, "user7": P * 111.195}, {"slowness_header": "USER7"}),
        (-10, {"user0": P * 6371}, {"slowness_header": "user0"}),
        (0, {"kuser0": "rf", "user0": INCIDENCE_DEG, "user1": P * 111.195, "a": 10.0}, {}),
    ],
    ids=["ours", "stale pick", "P at a", "seispy", "cps", "s/degree", "s/radian", "rf"],
)
def test_each_programs_headers_are_understood(tmp_path, start_s, header, options):
    traces = read(write_sac(tmp_path, replace(TRACES, start_s=start_s), **header), **options)
    assert (traces.station, traces.lat, traces.lon) == ("XX.A", 40, 116)
    assert traces.slowness_s_km == pytest.approx([P], rel=1e-5)
    assert traces.gauss == pytest.approx([2.5])
    assert traces.time_s == pytest.approx(TRACES.time_s)
    assert np.corrcoef(traces.radial[0], TRACES.radial[0])[0, 1] > 0.99999


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ({"user0": 6.4}, {}, "impossible slowness in header user0.*--slowness-header"),
        ({"user0": np.nan}, {}, "no slowness"),
        ({"user0": 55.0}, {"slowness_header": "user0"}, "impossible slowness"),
        ({}, {"slowness_header": "kstnm"}, "name a SAC header"),
        ({"kcmpnm": "BHT"}, {}, "not a radial component"),
        ({"ka": "S"}, {}, "an S receiver function"),
    ],
)
def test_files_that_cannot_be_used_say_why(tmp_path, header, options, message):
    with pytest.raises(InputError, match=message):
        read(write_sac(tmp_path, TRACES, **header), **options)


def test_mixed_sampling_is_joined_and_a_cut_file_skipped(tmp_path, caplog):
    whole = (write_sac(tmp_path, TRACES) / "A.0.sac").read_bytes()
    (tmp_path / "cut.sac").write_bytes(whole[:900])
    header = {"knetwk": "XX", "kstnm": "A", "user0": P, "user1": 2.5}
    (tmp_path / "slow.sac").write_bytes(
        sac_bytes(TRACES.radial[0, 1::2], delta=0.2, b=-9.9, **header)
    )
    first, second = read(tmp_path).radial
    assert np.abs(first - second).max() < 0.01 * first.max()
    assert "cut.sac: truncated" in caplog.text


def test_real_files_of_the_cps_tutorial(real_data):
    traces = read(real_data / "joint-snu")
    assert (len(traces), set(traces.gauss)) == (39, {1.0, 2.5})
    assert abs(traces.time_s[traces.radial.mean(axis=0).argmax()]) < 0.15
    assert ((traces.slowness_s_km > 0.04) & (traces.slowness_s_km < 0.085)).all()
