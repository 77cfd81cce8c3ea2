"""`rf` and its export, from raw records over a known crust."""

import h5py
import numpy as np
import obspy
import pytest

import seisgpu
from seisgpu.errors import InputError
from seisgpu.io.receivers.source import ReceiverSource
from seisgpu.io.receivers.store import read_station, stored_summary
from tests.support.archives import write
from tests.support.propagator import receiver_function
from tests.support.receivers import AXES, LAT, LON, STUDY_SEDIMENT, crust, event_records


def run(folder, events, records, inventory, **settings):
    for number, traces in enumerate(records):
        write(folder / "data" / f"{number}.mseed", *traces)
    settings = {"backend": "cpu", "events": events, "stations": inventory} | settings
    seisgpu.rf(folder / "data", folder / "rf.h5", **settings)
    return read_station(folder / "rf.h5", "XX.A")


def check_against_the_earth(traces, count=6):
    assert list(traces.table["status"]) == ["ok"] * count
    for radial, slowness in zip(traces.radial, traces.slowness_s_km, strict=True):
        truth = receiver_function(crust(), slowness, traces.time_s, 2.5, 2048)
        assert np.corrcoef(radial, truth)[0, 1] > 0.9
        for at in (truth.argmax(), 120 + truth[120:180].argmax()):  # P and Ps
            assert radial[at] == pytest.approx(truth[at], abs=0.15 * truth.max())
            assert radial[at] > 0.5 * truth[at]
    assert np.abs(traces.transverse).max() < 0.1 * traces.radial.max()


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rf")
    run(folder, *event_records())
    return folder / "rf.h5"


@pytest.mark.parametrize("method", ["waterlevel", "iterative", "maxent"])
@pytest.mark.parametrize(
    "axes",
    [AXES, {"Z": (0, -90), "1": (217, 0), "2": (127, 0)}, AXES | {"Z": (0, 90)}],
    ids=["ZNE", "1 and 2", "flipped vertical"],
)
def test_p_and_ps_are_positive_and_of_the_right_size(tmp_path, method, axes):
    check_against_the_earth(run(tmp_path, *event_records(axes=axes), method=method))


def test_the_gpu_path_gives_the_same_traces(tmp_path, store, simulated_gpu):
    traces = run(tmp_path, *event_records(), backend="gpu")
    assert np.abs(traces.radial - read_station(store, "XX.A").radial).max() < 0.01


def test_a_reversal_that_the_metadata_omit_is_mended_aloud(tmp_path, caplog):
    events, records, _ = event_records(axes=AXES | {"Z": (0, 90)})
    check_against_the_earth(run(tmp_path, events, records, event_records(1)[2]))
    assert "direct P is negative" in caplog.text


def test_a_turned_sensor_is_reported_and_if_left_shows_on_t(tmp_path, caplog):
    events, records, _ = event_records(axes=AXES | {"N": (30, 0), "E": (120, 0)})
    traces = run(tmp_path, events, records, event_records(1)[2], orient=False)
    assert "30° clockwise" in caplog.text
    ratio = traces.transverse[:, 100] / traces.radial[:, 100]
    assert ratio == pytest.approx(-np.tan(np.radians(30)), abs=0.05)


def test_events_are_cut_from_a_continuous_archive(tmp_path):
    events, records, inventory = event_records(3)
    stream = obspy.Stream([trace for traces in records for trace in traces])
    for trace in stream:
        trace.stats.starttime = obspy.UTCDateTime(round(trace.stats.starttime.timestamp, 1))
    for trace in stream.merge(fill_value=0):
        trace.data += np.random.default_rng(0).normal(0, 100, len(trace)).astype("f4")
    check_against_the_earth(run(tmp_path, events, [[x] for x in stream], inventory), 3)


@pytest.mark.parametrize("per_km", [1, 1000])
def test_sac_headers_are_enough(tmp_path, store, per_km):
    events, records, _ = event_records()
    for event, traces in zip(events.itertuples(), records, strict=True):
        for trace in traces:
            trace.stats.sac = {"stla": LAT, "stlo": LON, "evla": event.lat, "evlo": event.lon}
            trace.stats.sac["evdp"] = event.depth_km * per_km
            trace.stats.sac["o"] = obspy.UTCDateTime(event.time) - trace.stats.starttime
            write(tmp_path / "sac" / f"{event.Index}.{trace.id}", trace, format="SAC")
    seisgpu.rf(tmp_path / "sac", tmp_path / "rf.h5", backend="cpu")
    traces = read_station(tmp_path / "rf.h5", "XX.A")
    check_against_the_earth(traces)
    assert traces.slowness_s_km == pytest.approx(read_station(store, "XX.A").slowness_s_km)


def test_every_event_is_counted_by_its_fate(tmp_path):
    events, records, inventory = event_records(8)
    events.loc[0, "magnitude"] = 5.0
    records[2].pop()
    records[3][1].data[:] = 0
    records[4][0].data = np.random.default_rng(0).normal(0, 1e4, 1700).astype("f4")
    records[5][2].data = records[5][2].data[:700]
    records.pop(1)
    run(tmp_path, events, records, inventory)
    reasons = "magnitude too small", "no data", "missing channel", "dead channel", "low SNR"
    expected = dict.fromkeys([*reasons, "gap in the window, or record too short"], 1) | {"ok": 2}
    assert stored_summary(tmp_path / "rf.h5")["counts"][0] == expected


def test_stations_opened_a_few_at_a_time_give_the_same_store(tmp_path, store, monkeypatch):
    monkeypatch.setattr("seisgpu.io.archive.parts.CHUNKS_AT_ONCE", 5)
    (events, first, known), (_, second, also), (_, unknown, _) = (
        event_records(code=code) for code in "ABC"
    )
    for number, traces in enumerate(zip(first, second, unknown, strict=True)):
        write(tmp_path / f"{number}.mseed", *(x for three in traces for x in three))
    twice, out = [tmp_path, tmp_path / "0.mseed"], tmp_path / "rf.h5"
    for _ in range(2):  # the second run finds its own output among the records
        table = seisgpu.rf(twice, out, events=events, stations=known + also, backend="cpu")
    assert list(table["status"]) == ["ok", "ok", "6 no coordinates"]
    assert np.allclose(read_station(out, "XX.B").radial, read_station(store, "XX.A").radial)
    with pytest.raises(InputError, match="also an input"):
        seisgpu.rf(tmp_path, twice[1], events=events, stations=known, backend="cpu")
    with pytest.raises(InputError, match="No station can be used"):
        seisgpu.rf(tmp_path, out, events=events, backend="cpu")
    with pytest.raises(InputError, match="No seismometer record is selected"):
        seisgpu.rf(tmp_path, out, events=events, select="D", backend="cpu")


def test_no_match_says_why_and_keeps_the_old_store(tmp_path):
    (tmp_path / "rf.h5").write_text("earlier")
    with pytest.raises(InputError, match=r"6 magnitude too small \(see --min-magnitude\)"):
        run(tmp_path, *event_records(), min_magnitude=9, overwrite=True)
    assert (tmp_path / "rf.h5").read_text() == "earlier"


@pytest.mark.parametrize("flag", ["--gauss=0", "--method=fast", "--window=-5,10", "--rate=1"])
def test_a_bad_setting_is_named(cli, tmp_path, flag):
    outcome = cli("rf", tmp_path, "--out", tmp_path / "rf.h5", flag)
    assert outcome.status
    assert flag.partition("=")[0] in outcome.err


def test_a_store_from_the_future_is_refused(store, tmp_path):
    (tmp_path / "new.h5").write_bytes(store.read_bytes())
    with h5py.File(tmp_path / "new.h5", "r+") as file:
        file.attrs["format_version"] += 1
    with pytest.raises(InputError, match="Upgrade"):
        seisgpu.hk(tmp_path / "new.h5")


def test_exported_files_hold_the_stores_traces(cli, store, tmp_path):
    assert cli("export", store, "--out", tmp_path).status == 0
    stored, radial = read_station(store, "XX.A"), obspy.read(tmp_path / "*.R.sac")
    assert len(list(tmp_path.iterdir())) == 12
    for trace, samples, row in zip(radial, stored.radial, stored.table.itertuples(), strict=True):
        sac = trace.stats.sac
        assert np.array_equal(trace.data, samples)
        assert (sac.b, sac.user0, sac.user1) == pytest.approx((-10, row.slowness_s_km, 2.5))
        assert (sac.baz, sac.evdp) == pytest.approx((row.back_azimuth_deg, row.depth_km))
        assert abs(trace.stats.starttime.timestamp - sac.b + sac.o - row.time_s) < 0.002
    (again,) = ReceiverSource(tmp_path)
    assert np.array_equal(again.radial, stored.radial)
    assert again.calibrated
    assert "Choose from R,T" in cli("export", store, "--out", tmp_path, "--components=ZZ").err


def test_hk_finds_the_crust_in_the_store(store):
    row = seisgpu.hk(store, backend="cpu").iloc[0]
    assert (row["status"], row["count"], row["elevation_m"]) == ("ok", 6, 50)
    assert row["h_km"] == pytest.approx(35, abs=0.3)
    assert row["kappa"] == pytest.approx(1.75, abs=0.015)


def test_a_water_levels_troughs_are_not_taken_for_ringing(tmp_path):
    records = event_records(layers=crust(40, 1.78, STUDY_SEDIMENT), noise=0.01)
    run(tmp_path, *records, method="waterlevel", gauss=5)
    row = seisgpu.hk(tmp_path / "rf.h5", basin_fit="never", backend="cpu").iloc[0]
    assert row["status"] == "ok"
    assert 41 < row["h_km"] < 42.5


def test_figures(store, tmp_path):
    names = [path.name for path in seisgpu.plot(store, tmp_path)]
    assert names == [f"rf-{x}-XX.A.png" for x in ("stacks", "traces", "harmonics")] + [
        "rf-events.png",
        "rf-account.png",
    ]
    with pytest.raises(InputError, match="--select"):
        seisgpu.plot(store, tmp_path, select="B")
