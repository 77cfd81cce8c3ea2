from dataclasses import replace

import numpy as np
import obspy
import pandas as pd
import pytest

import seisgpu
from seisgpu.errors import InputError
from seisgpu.simulate.earthquakes import EarthquakeField, shallow_events
from seisgpu.study.demo.earthquakes import write_earthquake_archive
from tests.support.earthquakes import LOVE, PERIODS_S, RAYLEIGH, square_array

STATIONS, MEASURED_S = square_array(2, 100), [10, 14, 20, 28, 40]
# Level, a deep basin, falling and rising.
ZH = [
    1.25 + 0 * PERIODS_S,
    0.45 + 0.9 / (1 + (18 / PERIODS_S) ** 3),
    1.5 - 0.15 * np.log(PERIODS_S / 10),
    0.9 + 0.1 * np.log(PERIODS_S),
]
TRUTH = RAYLEIGH.interpolate(ZH, MEASURED_S)


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    events, wave = shallow_events(20, STATIONS, (12, 120)), replace(RAYLEIGH, zh=ZH)
    options = {"rate_hz": 0.5, "band_s": (7, 100), "second_train": 0.1, "noise": 0.02}
    field = EarthquakeField(STATIONS, events, wave, LOVE, **options)
    return write_earthquake_archive(field, tmp_path_factory.mktemp("earthquakes"))


def run(archive, **keywords):
    usual = {"events": archive.events, "stations": archive.stations, "periods": MEASURED_S}
    return seisgpu.zh(archive.records, **usual | keywords)


def test_within_two_percent_among_love_waves(archive):
    table = run(archive)
    assert (table["status"] == "ok").all()
    assert table["zh"].to_numpy() == pytest.approx(TRUTH.ravel(), rel=0.02)
    assert table["count"].min() >= 18


def test_a_station_list_is_enough(archive, caplog):
    table = run(archive, stations=STATIONS, select="S001")
    assert "No station has a response" in caplog.text
    assert table["zh"].to_numpy() == pytest.approx(TRUTH[1], rel=0.02)


def test_faulty_stations_are_rejected_and_a_diagnosis_mends_them(archive, tmp_path, caplog):
    for path in sorted(archive.records.iterdir())[:8]:
        stream = obspy.read(path)
        north, east = (stream.select(station="S000", component=x)[0] for x in "NE")
        turned = (north.data + 1j * east.data) * np.exp(-1j * np.radians(25))
        north.data, east.data = turned.real.astype(np.int32), turned.imag.astype(np.int32)
        stream.select(station="S001", component="Z")[0].data *= -1
        stream.select(station="S002", component="E")[0].data //= 1000
        stream.write(tmp_path / path.name, format="MSEED")
    faulty = archive._replace(records=tmp_path)
    status = run(faulty).groupby("station")["status"].agg(set).tolist()
    assert status == [
        {"horizontals are turned"},
        {"motion is prograde"},
        {"too few values"},
        {"ok"},
    ]
    assert "XX.S000 (+25 degrees)" in caplog.text
    mends = {"station": ["XX.S000", "XX.S001"], "misorientation_deg": [25, 0], "polarity": [1, -1]}
    mended = run(faulty, diagnosis=pd.DataFrame(mends), select="S000,S001")
    sound = run(archive, events=pd.read_csv(archive.events)[:8], select="S000,S001")
    assert mended["zh"].to_numpy() == pytest.approx(sound["zh"].to_numpy(), rel=1e-3)


def test_the_command_compares_with_noise_and_draws_both(archive, cli, tmp_path):
    noise, out = tmp_path / "noise.csv", tmp_path / "zh.csv"
    rows = {"station": np.repeat("XX." + STATIONS["station"], 5), "period_s": MEASURED_S * 4}
    pd.DataFrame(rows | {"zh": (TRUTH * [[1], [1], [1.25], [1.02]]).ravel()}).to_csv(noise)
    sources = "--events", archive.events, "--stations", archive.stations, "--compare", noise
    outcome = cli("zh", archive.records, *sources, "--periods", "10,14,20", "--out", out)
    assert outcome.status == 0
    assert "disagree, by more than --max-difference, at XX.S002." in outcome.err
    table = pd.read_csv(out)
    assert set(table["station"][table["status"] == "ok"]) == {"XX.S000", "XX.S001", "XX.S003"}
    assert table["lat"].notna().all()
    curves = pd.DataFrame({"period_s": MEASURED_S, "phase_km_s": RAYLEIGH.phase_at(MEASURED_S)})
    curves = curves.merge(table[["station", "lat", "lon"]].drop_duplicates(), how="cross")
    given = {"zh": out, "samples": 500, "select": "XX.S001,XX.S002"}
    profiles = seisgpu.invert(curves.rename(columns={"station": "site"}), **given)
    assert profiles["zh_observed"].notnull().any("period").to_numpy().tolist() == [True, False]
    assert "zh-comparison" in [path.stem for path in seisgpu.plot(out)]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"min_magnitude": 9}, "80 magnitude too small .see --min-magnitude"),
        ({"min_snr": 1e6, "select": "S000"}, "low snr .see --min-snr"),
        ({"min_wavelengths": 2}, "--min-wavelengths is for a store of correlations"),
    ],
)
def test_a_run_left_with_nothing_says_why(archive, keywords, message):
    with pytest.raises(InputError, match=message):
        run(archive, **keywords)


def test_tohoku_is_retrograde_and_too_little_for_a_result(real_data):
    folder = real_data / "tohoku"
    stations = [folder / "IV_BOB.xml", folder / "station_BFO.xml"]
    given = {"events": folder / "event_tohoku_mainshock.xml", "stations": stations}
    with pytest.raises(InputError, match=r"too few values \(see --min-count") as refusal:
        seisgpu.zh(folder, periods="15:60:5", **given)
    assert "prograde" not in str(refusal.value)
