"""Responses and coordinates, from every format and with the usual blemishes."""

import gzip
import warnings

import numpy as np
import obspy
import pandas as pd
import pytest

from seisgpu import InputError
from seisgpu.io.archive import open_archive
from seisgpu.io.metadata import HEAD_BYTES, metadata_format, read_metadata
from seisgpu.io.metadata.epochs import time_s
from tests.support.archives import START_S, epoch, error, ground, inventory, read, trace, write

EXACT = 2e-4
LIST = pd.DataFrame({"station": list("ABC"), "lat": [40, 41, 42], "lon": 116})


def epochs_of(path):
    return read_metadata(str(path), metadata_format(path.read_bytes()[:HEAD_BYTES]))


def velocity_response(response, frequency_hz):
    per_unit = np.multiply(*response.shape(frequency_hz)) * response.scale
    return per_unit * (2j * np.pi * frequency_hz) ** (response.order - 1)


def pole_zero_text(gain=1e9):
    factor = gain * epoch().response.response_stages[0].normalization_factor
    return f"ZEROS 3\nPOLES 2\n-0.148 0.148\n-0.148 -0.148\nCONSTANT {factor}\n"


@pytest.mark.parametrize(
    "name",
    [
        "awkward/obspy/BW_GR_misc.xml",
        "awkward/obspy/DK.BSD..BHZ.xml",
        "awkward/obspy/G_CAN__LHZ.xml",
        "awkward/obspy/IU_ANMO_BH.xml",
        "awkward/obspy/IU_ULN_00_LH1.xml",
        "awkward/obspy/IUANMO.dataless",
        "awkward/obspy/RESP.NZ.CRLZ.10.HHZ",
        "california/resp/RESP.AZ.MONP..LHZ",
        "california/resp/RESP.TA.Q04C..LHZ",
        "california/stations.xml",
        "tohoku/IV_BOB.xml",
    ],
)
def test_responses_agree_with_evalresp(real_data, name):
    ours = [x for x in epochs_of(real_data / name) if x.channel]
    with warnings.catch_warnings(action="ignore"):
        theirs = [c for net in obspy.read_inventory(real_data / name) for sta in net for c in sta]
    assert [x.channel for x in ours] == [channel.code for channel in theirs]
    for mine, channel in zip(ours, theirs, strict=True):
        assert mine.start_s == channel.start_date.timestamp
        if "RESP" not in name:
            stated = (channel.latitude, channel.longitude, channel.azimuth, channel.dip)
            assert (mine.lat, mine.lon, mine.azimuth_deg, mine.dip_deg) == stated
        frequency_hz = np.geomspace(0.002, 0.4, 30) * min(channel.sample_rate or 1, 50)
        expected = channel.response.get_evalresp_response_for_frequencies(frequency_hz, "VEL")
        np.testing.assert_allclose(
            velocity_response(mine.response, frequency_hz), expected, rtol=1e-5
        )


def test_a_real_pole_zero_file_agrees_with_its_stationxml(real_data):
    full = epochs_of(real_data / "awkward/obspy/IU_ANMO_BH.xml")
    full = {(x.location, x.channel, x.start_s): x for x in full}
    for mine in epochs_of(real_data / "awkward/obspy/IU_ANMO_BH.sacpz"):
        other = full[mine.location, mine.channel, mine.start_s]
        assert (mine.lat, mine.azimuth_deg, mine.dip_deg) == (
            other.lat,
            other.azimuth_deg,
            other.dip_deg,
        )
        ratio = np.divide(
            *(velocity_response(x.response, np.array([0.02, 0.1])) for x in (mine, other))
        )
        np.testing.assert_allclose(ratio, 1, atol=0.02)


def test_a_real_day_agrees_with_obspy(real_data):
    files = [real_data / "awkward/obspy" / name for name in ("IUANMO.seed", "IUANMO.dataless")]
    data = obspy.read(files[0])[0].detrend()
    corners_hz = (0.002, 0.005, 0.35, 0.4)
    data.remove_response(obspy.read_inventory(files[1]), pre_filt=corners_hz, water_level=None)
    reader = open_archive(files).reader("IU.ANMO")
    ours = reader.read(data.stats.starttime.timestamp - 0.25, 86400, 1.0, components="Z").samples[0]
    frequency_hz = np.fft.rfftfreq(70000)
    spectra = [np.fft.rfft(x[8000:78000] * np.hanning(70000)) for x in (ours, data.data)]
    spectra[1] *= np.exp(-0.5j * np.pi * frequency_hz)
    ours, theirs = (x[(frequency_hz > 0.02) & (frequency_hz < 0.2)] for x in spectra)
    assert np.linalg.norm(ours - theirs) < 2e-4 * np.linalg.norm(theirs)


def test_the_awkward_folder_opens_as_it_is(real_data):
    archive = open_archive(real_data / "awkward", response=None)
    components = {station.name: station.components for station in archive.stations}
    assert components.items() >= {"7D.M08A": "Z", "BW.FFB1": "ZNE", "GE.APE": "ZNE"}.items()
    assert archive.left_out["CH.BALST"] == "no coordinates"
    assert not archive.skipped_files


def test_sac_headers_place_the_miniseed_beside_them(real_data, caplog):
    archive = open_archive(real_data / "swiss-pair")
    assert [(x.name, x.lat) for x in archive.stations] == [
        ("CH.SULZ", 47.52748),
        ("CH.VDL", 46.48318),
    ]
    assert "already corrected" in caplog.text
    assert archive.reader("CH.VDL").read(archive.days[-2] * 86400, 86400, 1.0).valid.all()
    assert archive.sac_files[0].header["kstnm"] == "SULZ"


@pytest.mark.parametrize("units", ["M", "M/S", "M/S**2"])
@pytest.mark.parametrize("format", ["STATIONXML", "SACPZ"])
def test_any_units_among_the_data(tmp_path, units, format, caplog):
    write(tmp_path / "a", trace(units=units))
    inventory(epoch(units=units)).write(str(tmp_path / "b"), format=format)
    (tmp_path / "b").write_bytes(gzip.compress((tmp_path / "b").read_bytes()))
    assert error(read(tmp_path)) < EXACT
    assert "XX.A: its response has poles and zeros only" in caplog.text


def test_displacement_on_request(tmp_path):
    reader = open_archive(write(tmp_path / "a", trace()), inventory(epoch())).reader("XX.A")
    metres = reader.read(START_S, 72000, 10.0, components="Z", motion="displacement").samples[0]
    np.testing.assert_allclose(
        np.gradient(metres, 0.1)[5000:-5000], ground("Z", 10)[0, 5000:-5000], atol=2e-7
    )


def test_a_change_in_mid_day_and_a_sloppy_date(tmp_path):
    write(tmp_path / "a", trace(until_s=1860), trace(since_s=1860, gain=-4e9))
    path = tmp_path / "meta.xml"
    inventory(epoch(until_s=1859), epoch(since_s=1860, gain=-4e9)).write(str(path), "STATIONXML")
    assert "23:31:00" in path.read_text()
    path.write_text(path.read_text().replace("23:31:00", "23:30:60"))
    record = read(tmp_path)
    assert record.valid.all()
    assert error(record, breaks_s=[1860]) < EXACT


@pytest.mark.parametrize(
    "text",
    [
        "2005,101,16:60:60.0000",
        "2005-04-11T17:01:00Z",
        "2005.101.17.01.00.0000",
        "2005/04/12 01:01+08:00",
    ],
)
def test_times_of_every_format(text):
    assert time_s(text, 0) == obspy.UTCDateTime("2005-04-11T17:01:00").timestamp


def test_of_overlapping_epochs_the_later_holds(tmp_path, caplog):
    path = write(tmp_path / "a", trace())
    assert error(read(path, inventory(epoch(), epoch()))) < EXACT
    assert "overlapping" not in caplog.text
    assert error(read(path, inventory(epoch(since_s=-9000), epoch(gain=3e9)))) < EXACT
    assert "overlapping epochs" in caplog.text


def test_times_and_stations_without_a_response(tmp_path, caplog):
    path = write(tmp_path / "a", trace(), trace(station="B"))
    metadata = [inventory(epoch(since_s=3000)), inventory(epoch(gain=None), station="B")]
    record = read(path, metadata)
    assert (record.reasons, record.valid.sum()) == (("no response for that time",), 4200)
    assert "XX.B: left out, no response" in caplog.text
    assert len(open_archive(path, metadata, response=False).stations) == 2
    with pytest.raises(InputError, match=r"XX.A, XX.B: no response.*--no-response"):
        open_archive(path, LIST)


@pytest.mark.parametrize("name", ["node.pz", "SAC_PZs_XX_A_LHZ__", "SAC_PZs_ZZ_NOMINAL_DPZ"])
def test_one_response_serves_a_nodal_array(tmp_path, name):
    path = write(tmp_path / "a", *(trace(c, station=s) for s in "ABC" for c in ("LHZ", "LHN")))
    (tmp_path / name).write_text(pole_zero_text())
    for station in ("XX.A", "XX.C"):
        assert error(read(path, [LIST, tmp_path / name], "ZN", station=station), "ZN") < EXACT


def test_pole_zero_files_are_matched_by_name(tmp_path):
    path = write(tmp_path / "a", trace(), trace(station="B", location="00", gain=5e9))
    (tmp_path / "SAC_PZs_XX_A_LHZ___2020.001.00.00.00.0000_2599.365.23.59.59.99999").write_text(
        pole_zero_text()
    )
    (tmp_path / "SACPZ.XX.B.00.LHZ").write_text("* made by : hand\n" + pole_zero_text(5e9))
    (tmp_path / "c_lhz.pz").write_text(pole_zero_text(2e9))
    write(tmp_path / "c", trace(station="C", gain=2e9))
    path = [path, tmp_path / "c"]
    for station in ("XX.A", "XX.B", "XX.C"):
        assert error(read(path, [LIST, tmp_path], station=station)) < EXACT


def test_what_is_given_overrides_what_lies_among_the_data(tmp_path):
    write(tmp_path / "a", trace(location="00"))
    inventory(epoch(gain=7e9), lat=10).write(str(tmp_path / "old.xml"), "STATIONXML")
    assert open_archive(tmp_path, LIST).stations[0].lat == 40
    assert error(read(tmp_path, inventory(epoch()))) < EXACT


def test_coordinates(tmp_path, caplog):
    path = write(tmp_path / "a", *(trace(station=name) for name in ("007", "NA", "ZERO", "NONE")))
    (tmp_path / "list").write_text("sta;lat;lon\n7;-17,5;179,5\nNA;-17;180,5\nZERO;0;0\nNONE;;\n")
    archive = open_archive(path, tmp_path / "list", response=False)
    assert {x.name: x.lon for x in archive.stations} == {"XX.007": 179.5, "XX.NA": -179.5}
    assert "XX.NONE, XX.ZERO: left out, no coordinates" in caplog.text
    with pytest.raises(InputError, match="swapped"):
        open_archive(path, LIST.assign(lat=116, lon=40))


@pytest.mark.parametrize(("lat", "reason"), [(40.00005, ""), (40.5, "station moved")])
def test_a_station_that_moved_is_used_at_one_place(tmp_path, lat, reason):
    metadata = [inventory(epoch(until_s=3000)), inventory(epoch(since_s=3000), lat=lat)]
    assert read(write(tmp_path / "a", trace()), metadata).reasons == (reason,)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"<FDSNStationXML><Net", "damaged"),
        (b"", "empty"),
        (b"\0\1\2" * 99, "binary"),
        (b"hello", "no header"),
    ],
)
def test_metadata_given_by_name_must_be_usable(tmp_path, content, cause):
    (tmp_path / "meta").write_bytes(content)
    with pytest.raises(InputError, match=f"meta .*{cause}"):
        open_archive(write(tmp_path / "a", trace()), tmp_path / "meta")
