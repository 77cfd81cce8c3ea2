"""`rf` on L and Q, of S waves, and from sensors that are turned; all in memory."""

import numpy as np
import obspy
import pandas as pd
import pytest

import seisgpu
from seisgpu.errors import InputError
from seisgpu.io.receivers.source import ReceiverSource
from tests.support.propagator import receiver_function
from tests.support.receivers import AXES, crust, event_records

STATED = event_records(1)[2]


def run(events, records, _=None, **settings):
    stream = obspy.Stream([trace for traces in records for trace in traces])
    return seisgpu.rf(stream, events=events, stations=STATED, backend="cpu", **settings)


def turned(by_deg, dip=-90):
    return {"Z": (0, dip), "N": (by_deg % 360, 0), "E": ((by_deg + 90) % 360, 0)}


def check_against_the_earth(traces, first_s=-5):
    assert set(traces.table["status"]) == {"ok"}
    shown = (traces.time_s > first_s) & (traces.time_s < 25)
    for trace, row in zip(traces.radial, traces.table.itertuples(), strict=True):
        ray = traces.phase, traces.incidence_deg[row.Index]
        truth = receiver_function(crust(), row.slowness_s_km, traces.time_s, row.gauss, 4096, *ray)
        assert np.corrcoef(trace[shown], truth[shown])[0, 1] > 0.9
        assert trace[shown].max() == pytest.approx(truth[shown].max(), rel=0.25)


@pytest.mark.parametrize(("phase", "rotate"), [("P", "lqt"), ("S", "lqt"), ("S", "zrt")])
def test_traces_are_those_of_the_earth(phase, rotate):
    result = run(*event_records(phase=phase), phase=phase, rotate=rotate)
    traces = result["XX.A"]
    assert (traces.phase, traces.is_q) == (phase, rotate == "lqt")
    check_against_the_earth(traces)
    (again,) = ReceiverSource(result.to_stream(), phases="PS")
    assert (again.phase, again.is_q) == (traces.phase, traces.is_q)
    assert again.incidence_deg == pytest.approx(traces.incidence_deg)
    np.testing.assert_allclose(again.radial, traces.radial)


def test_a_measured_incidence_takes_direct_p_off_q_on_slow_rock():
    records = event_records(layers=np.vstack([[6, 4.4, 2.4, 2.4], crust(30)]))
    at_p = {
        how: np.abs(run(*records, rotate="lqt", incidence=how)["XX.A"].radial[:, 100]).mean()
        for how in ("apparent", "measured")
    }
    assert at_p["measured"] < 0.02 < 0.1 < at_p["apparent"]


def test_later_stages_take_the_result():
    result = run(*event_records(), rotate="lqt")
    table = seisgpu.hk(result, backend="cpu")
    assert table["h_km"][0] == pytest.approx(35, abs=0.3)
    assert "surface-XX.A" in seisgpu.figures(table)
    image = seisgpu.ccp(result, model=crust(), backend="cpu")
    assert image["moho"].median() == pytest.approx(35, abs=0.3)
    with pytest.raises(InputError, match="S receiver function"):
        seisgpu.hk(seisgpu.synthetics(crust(), phase="S"))


@pytest.mark.parametrize(("turn_deg", "dip"), [(18, -90), (-90, -90), (125, -90), (-25, 90)])
def test_a_turned_sensor_is_found_and_turned_back(tmp_path, turn_deg, dip):
    records = event_records(8, turned(turn_deg, dip), noise=0.005)
    traces = run(*records, orientations=tmp_path / "sensors.csv")["XX.A"]
    check_against_the_earth(traces)
    assert np.abs(traces.transverse).max() < 0.1 * traces.radial.max()
    (row,) = pd.read_csv(tmp_path / "sensors.csv").itertuples()
    assert (row.polarity, row.action) == (-np.sign(dip), "correct")
    assert row.misorientation_deg == pytest.approx(turn_deg, abs=1)


def test_a_sound_sensor_is_left_alone(caplog):
    traces = run(*event_records(8, AXES, noise=0.03))["XX.A"]
    assert not traces.table["misorientation_deg"].any()
    assert "clockwise" not in caplog.text


def test_what_diagnose_found_is_corrected(caplog):
    events, records, _ = event_records(axes=turned(40, dip=90), phase="S")
    for trace in (trace for traces in records for trace in traces):
        trace.stats.starttime += 45
    found = {"station": ["XX.A"], "polarity": -1, "misorientation_deg": 40, "clock_s": 45}
    found = pd.DataFrame(found).assign(status="turned horizontals", action="correct")
    check_against_the_earth(run(events, records, phase="S", diagnosis=found)["XX.A"])
    assert "negative" not in caplog.text
    with pytest.raises(InputError, match="dropped by the diagnosis"):
        run(events, records, phase="S", diagnosis=found.assign(action="drop"))


@pytest.mark.slow
@pytest.mark.parametrize("phases", ["s", "ps"])
def test_invert_finds_bayhunters_crust(real_data, tmp_path, phases):
    folder, stores = (
        real_data / "other-programs" / "bayhunter",
        [tmp_path / f"{x}.h5" for x in phases],
    )
    for phase, store in zip(phases, stores, strict=True):
        seisgpu.collect(folder / f"st3_{phase}rf.dat", store, slowness=6.4, gauss=1)
    curve, window = seisgpu.collect(folder / "st3_rdispph.dat"), (-20, 30)
    site = seisgpu.invert(curve, rf=stores, rf_window=window, sampler="linear", flat=True).isel(
        site=0
    )
    assert site["moho_mean"] == pytest.approx(36, abs=1.5)
    assert site["vs_mean"].interp(depth=[2, 15, 32, 42]).values == pytest.approx(
        [2.7, 3.6, 3.8, 4.4], abs=0.12
    )
