"""Real records, against the rf package and Zhu's program."""

from pathlib import Path

import numpy as np
import obspy
import pytest
import rf

import seisgpu
from seisgpu.io.receivers.source import ReceiverSource
from seisgpu.io.receivers.store import read_station

GAUSS, BAND_S = 2.5, (0.5, 25.0)
EVERY_TRACE = {"min_snr": 0, "quality_control": False, "backend": "cpu"}
S_OPTIONS = EVERY_TRACE | {"method": "waterlevel", "max_depth": 800}


def by_the_package(stream, method):
    """Its own geometry, rotation and deconvolution, with our window, band and Gaussian."""
    stream = rf.RFStream(stream).copy().trim2(-40, 90, "onset").detrend().taper(None, max_length=5)
    stream.filter("bandpass", freqmin=1 / BAND_S[1], freqmax=1 / BAND_S[0], zerophase=True)
    # Its water level wraps round unless it is told to pad the transform, as ours does.
    options = {"waterlevel": 0.01, "nfft": 2 * len(stream[0])} if method == "waterlevel" else {}
    stream.rf(
        rotate=None if stream.select(component="R") else "NE->RT",
        deconvolve=method,
        gauss=GAUSS / 4.443,
        response_components="R",
        normalize=None,
        **options,
    )
    return stream.select(component="R")


def correlations(ours, theirs):
    shown, values = (ours.time_s >= -5) & (ours.time_s <= 30), []
    for trace in theirs:
        row = np.abs(ours.table["p_time_s"] - trace.stats.onset.timestamp).argmin()
        assert ours.slowness_s_km[row] == pytest.approx(trace.stats.slowness / 111.195, abs=3e-4)
        samples = np.interp(ours.time_s, trace.times(reftime=trace.stats.onset), trace.data)
        values.append(np.corrcoef(samples[shown], ours.radial[row, shown])[0, 1])
    return values


def with_geometry(stream, catalogue, inventory):
    site, chosen = inventory[0][0], []
    place = {"latitude": site.latitude, "longitude": site.longitude, "elevation": site.elevation}
    for event in catalogue:
        origin = (event.preferred_origin() or event.origins[0]).time
        traces = [x for x in stream if 0 < x.stats.starttime - origin < 1000]
        if traces and (stats := rf.rfstats(station=place, event=event)):
            for trace in traces:
                trace.stats.update(stats)
            chosen += traces
    return chosen


@pytest.fixture(scope="module")
def stations(real_data):
    names = {
        "CX.PB01": ("rf-pb01", "example_data.mseed", "example_events.xml", "example_inventory.xml"),
        "NL.OPLO": ("rf-oplo", "sac_raw_zne/*", "00_eq_events.xml", "00_eq_stations.xml"),
    }
    found = {}
    for station, (folder, *files) in names.items():
        data, events, meta = (str(real_data / folder / name) for name in files)
        read = obspy.read(data), obspy.read_events(events), obspy.read_inventory(meta)
        found[station] = {"data": data, "events": events, "stations": meta}, with_geometry(*read)
    files = [real_data / "rf-kul" / f"KUL.{component}" for component in "zrt"]
    stream = rf.read_rf(str(files[0])) + rf.read_rf(str(files[1])) + rf.read_rf(str(files[2]))
    for trace, component in zip(stream, "ZRT", strict=True):
        trace.stats.channel = f"BH{component}"
        del trace.stats.onset
    found["KUL"] = {"data": files}, rf.rfstats(stream)
    return found


@pytest.mark.parametrize("method", ["waterlevel", "iterative"])
@pytest.mark.parametrize("station", ["CX.PB01", "NL.OPLO", "KUL"])
def test_traces_match_the_rf_package(stations, tmp_path, station, method):
    inputs, stream = stations[station]
    seisgpu.rf(out=tmp_path / "rf.h5", method=method, response=False, **inputs, **EVERY_TRACE)
    ours = read_station(tmp_path / "rf.h5", station)
    values = correlations(ours, by_the_package(stream, method))
    assert len(values) == len(ours)
    assert np.median(values) >= 0.95


def test_the_packages_sac_files_are_read_even_after_moveout(stations, tmp_path):
    theirs = by_the_package(stations["CX.PB01"][1], "waterlevel")
    slowness = [trace.stats.slowness / 111.195 for trace in theirs]
    for name, stream in (("plain", theirs), ("moved", theirs.copy().moveout())):
        stream.write(str(tmp_path / f"{name}.sac"), "SAC")
    (plain,), (moved,) = (ReceiverSource(tmp_path / f"{name}*") for name in ("plain", "moved"))
    assert abs(plain.time_s[plain.radial.mean(axis=0).argmax()]) < 0.3
    for traces in (plain, moved):
        assert traces.slowness_s_km == pytest.approx(slowness, rel=1e-3)
    early = plain.time_s < 30
    assert np.corrcoef(plain.radial[:, early].ravel(), moved.radial[:, early].ravel())[0, 1] > 0.98


def test_kul_matches_zhus_iterative_trace(real_data, tmp_path):
    files = [real_data / "rf-kul" / f"KUL.{component}" for component in "zrt"]
    seisgpu.rf(files, tmp_path / "rf.h5", gauss=3, backend="cpu")
    ours, (theirs,) = (
        read_station(tmp_path / "rf.h5", "KUL"),
        ReceiverSource(files[1].with_suffix(".ri")),
    )
    shown = (ours.time_s >= -5) & (ours.time_s <= 30)
    samples = np.interp(ours.time_s[shown], theirs.time_s, theirs.radial[0])
    assert ours.slowness_s_km == pytest.approx(theirs.slowness_s_km, abs=5e-4)
    assert np.corrcoef(samples, ours.radial[0, shown])[0, 1] > 0.9


def test_q_matches_the_package(stations):
    given, stream = stations["CX.PB01"]
    ours = seisgpu.rf(**given, rotate="lqt", incidence="ray", band=BAND_S, **EVERY_TRACE)["CX.PB01"]
    stream = rf.RFStream(stream).copy().trim2(-40, 90, "onset").detrend().taper(None, max_length=5)
    stream.filter("bandpass", freqmin=1 / BAND_S[1], freqmax=1 / BAND_S[0], zerophase=True)
    stream.rf(deconvolve="iterative", gauss=GAUSS / 4.443, response_components="Q", normalize=None)
    assert np.median(correlations(ours, stream.select(component="Q"))) > 0.9


def test_s_receiver_functions_match_the_package():
    example = Path(rf.__file__).parent / "example" / "minimal_example_S.tar.gz"
    stream = rf.rfstats(rf.read_rf(str(example)), phase="S")
    ours = seisgpu.rf(
        obspy.read(example), phase="S", incidence="ray", distance=(50, 90), **S_OPTIONS
    )
    stream.trim2(-90, 40, "onset").detrend().taper(None, max_length=5)
    stream.filter("bandpass", freqmin=1 / 25, freqmax=1 / 1.25, zerophase=True)
    options = {"gauss": 1 / 4.443, "nfft": 2 * len(stream[0]), "waterlevel": 0.01}
    stream.rf(method="S", deconvolve="waterlevel", winsrc=(-15, 40, 5), **options)
    (traces,), (theirs,) = ours.values(), ReceiverSource(stream, phases="S")
    assert traces.incidence_deg == pytest.approx(theirs.incidence_deg, abs=0.05)
    pairs = zip(traces.radial, theirs.radial, strict=True)
    # The records are mostly noise and end 20 s after S, where the package tapers its source twice.
    likeness = [np.corrcoef(np.interp(traces.time_s, theirs.time_s, b), a)[0, 1] for a, b in pairs]
    assert np.median(likeness) > 0.95
