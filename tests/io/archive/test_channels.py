"""Faulty channels are masked, axes are turned to Z, N and E, and one sensor is chosen."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisgpu.data.records import Selection
from seisgpu.io.archive import open_archive
from seisgpu.signal.runs import Run
from seisgpu.signal.screen import sound_parts
from tests.support.archives import AXES, epoch, error, inventory, read, trace, write

METADATA = inventory(*(epoch(f"LH{name}") for name in "ZNE"))
FAULTS = {
    "zero-filled": lambda x: 0,
    "constant": lambda x: x[0],
    "NaN": lambda x: np.nan,
    "corrupt": lambda x: 1e30,
    "clipped": lambda x: np.clip(x, x.mean() - x.std() / 2, x.mean() + x.std() / 2),
}


@pytest.mark.parametrize("rate_hz", [1, 20])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_for_a_while_is_masked(tmp_path, fault, rate_hz):
    bad, stretch = trace("LHN", rate_hz=rate_hz), slice(3000 * rate_hz, 4000 * rate_hz)
    bad.data = bad.data.astype(np.float32)
    bad.data[stretch] = FAULTS[fault](bad.data[stretch])
    write(tmp_path / "n", bad)
    write(tmp_path / "z", trace())
    record = read(tmp_path, METADATA, "ZN")
    assert record.valid[0].all()
    assert record.valid[1, 3000:4000].mean() < (0.3 if fault == "clipped" else 0.002)
    assert record.valid[1].mean() > 0.78
    assert record.reasons[0] == ""
    assert fault in record.reasons[1]
    assert error(record, "ZN", breaks_s=[2800, 3300, 3800, 4200]) < 2e-4


def test_a_few_zeros_in_a_record_with_an_offset_are_masked(tmp_path):
    data = trace()
    data.data[3000:3003] = 0
    record = read(write(tmp_path / "a", data), METADATA)
    assert np.flatnonzero(~record.valid[0]).tolist() == [3000, 3001, 3002]


@given(
    st.floats(0, 4),
    st.floats(-0.5, 3),
    st.sampled_from([1.0, 20.0, 100.0]),
    st.sampled_from([1, 3e-9]),
)
def test_sound_records_are_not_masked(log_swell, log_noise, rate_hz, scale):
    rng, time_s = np.random.default_rng(1), np.arange(100_000) / rate_hz
    swell = 10**log_swell * np.sin(time_s) * np.sin(0.031 * time_s)
    counts = np.rint(swell + rng.normal(0, 10**log_noise + 0.3, len(swell)))
    assert not sound_parts(Run.starting(0, rate_hz, (counts * scale).astype(np.float32)), True)[1]


def test_a_record_shorter_than_a_period_is_not_called_absent(tmp_path):
    assert read(write(tmp_path / "a", trace(until_s=4)), METADATA).reasons == ("gaps",)


def test_dead_and_missing_channels_leave_the_others(tmp_path):
    dead = trace("LHN")
    dead.data[:] = 7
    record = read(write(tmp_path / "a", trace(), dead), METADATA, "ZNE")
    assert record.reasons == ("", "constant or zero-filled", "missing channel")
    assert record.valid.any(axis=1).tolist() == [True, False, False]


@pytest.mark.parametrize(
    "axes",
    [
        {"Z": (0, -90), "1": (37, 0), "2": (127, 0)},
        {"Z": (0, -90), "1": (300, 0), "2": (210, 0)},
        {"Z": (0, -90), "N": (180, 0), "E": (270, 0)},
        {"Z": (0, 90), "N": (12, 0), "E": (102, 0)},
        {"Z": (40, -84), "N": (5, 3), "E": (80, -2)},
        {"U": (0, -35.3), "V": (120, -35.3), "W": (240, -35.3)},
        {"1": (0, -90), "2": (0, 0), "3": (90, 0)},
    ],
    ids=str,
)
def test_axes_come_from_the_metadata(tmp_path, axes):
    path = write(tmp_path / "a", *(trace(f"LH{name}", axis=axis) for name, axis in axes.items()))
    metadata = inventory(*(epoch(f"LH{name}", axis=axis) for name, axis in axes.items()))
    assert open_archive(path, metadata).stations[0].components == "ZNE"
    assert error(read(path, metadata, "ZNE"), "ZNE") < 2e-4
    assert error(read(path, metadata, "Z")) < 2e-4


def test_each_epoch_has_its_own_axes(tmp_path):
    traces, epochs = [], []
    for turn, times in (
        (20, {"since_s": 0, "until_s": 4000}),
        (95, {"since_s": 4000, "until_s": 7200}),
    ):
        for code, azimuth in (("LH1", turn), ("LH2", turn + 90)):
            traces.append(trace(code, axis=(azimuth, 0), **times))
            epochs.append(epoch(code, axis=(azimuth, 0), **times))
    record = read(write(tmp_path / "a", *traces), inventory(*epochs), "NE")
    assert record.valid.all()
    assert error(record, "NE", breaks_s=[4000]) < 2e-4


def test_axes_that_are_all_zero_are_a_writers_default(tmp_path):
    path = write(tmp_path / "a", *(trace(f"LH{name}") for name in AXES))
    metadata = inventory(*(epoch(f"LH{name}", axis=(0, 0)) for name in AXES))
    assert error(read(path, metadata, "ZNE"), "ZNE") < 2e-4


@pytest.mark.parametrize("azimuths", [(None, None), (30, 30)])
def test_horizontals_with_no_usable_axes_are_not_guessed(tmp_path, azimuths, caplog):
    path = write(tmp_path / "a", trace(), trace("LH1", axis=(0, 0)), trace("LH2", axis=(90, 0)))
    stated = (epoch(f"LH{k + 1}", axis=(azimuth, 0)) for k, azimuth in enumerate(azimuths))
    record = read(path, inventory(epoch(), *stated), "ZN")
    assert record.reasons == ("", "no usable azimuth and dip")
    assert "azimuth" in caplog.text


def test_rotated_sac_files_are_turned_back(tmp_path):
    for code, header, azimuth in (
        ("LHR", {"baz": 50}, 230),
        ("", {"cmpaz": 320, "cmpinc": 90}, 320),
    ):
        data = trace(code, axis=(azimuth, 0))
        data.stats.sac = header
        write(tmp_path / f"x{code}", data, format="SAC")
    record = read(tmp_path, inventory(epoch("LH?", axis=(None, None))), "NE")
    assert error(record, "NE") < 2e-4


def test_a_simulators_channel_code_is_read(tmp_path):
    assert error(read(write(tmp_path / "a", trace("LXZ")), inventory(epoch("LXZ")))) < 2e-4


def test_the_sensor_is_chosen_by_priority_and_logged(tmp_path, caplog):
    # The metadata is right for one sensor at a time, so the samples show which was read.
    sensors = [("BHZ", "00", 4), ("BHZ", "10", 4), ("HHZ", "00", 8), ("HNZ", "00", 2)]
    traces = [trace(code, location=place, rate_hz=hz) for code, place, hz in sensors]
    path = write(tmp_path / "all", *traces)

    def chosen(data, **settings):
        epochs = [epoch(x[0], location=x[1], gain=1e9 / (k + 1)) for k, x in enumerate(sensors)]
        record = read(data, inventory(*epochs), selection=Selection.parse(settings))
        return sensors[round(record.samples.std() / 2e-5) - 1][:2]

    assert chosen(path) == ("BHZ", "00")
    assert "XX.A: 00.BH is used, and 10.BH then 00.HH then 00.HN only" in caplog.text
    assert chosen(path, channels="HH?,BH?") == ("HHZ", "00")
    assert chosen(path, locations="10,00") == ("BHZ", "10")
    traces[0].data = traces[0].data[:5000]
    traces[1].data[:] = 0
    assert chosen(write(tmp_path / "partial", *traces)) == ("HHZ", "00")
