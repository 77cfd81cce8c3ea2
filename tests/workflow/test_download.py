"""`download`, against a service that each test starts on loopback. No other is ever named to it."""

import logging
import socket
import time
import tomllib

import obspy
import pytest
from obspy import UTCDateTime
from obspy.core.event import Event, Magnitude, Origin

import seisgpu
from seisgpu.errors import InputError
from seisgpu.io import fdsn
from seisgpu.io.metadata.events import read_events
from seisgpu.workflow.download.settings import DownloadSettings
from tests.support import archives
from tests.support.fdsn import LOGIN, Server
from tests.support.receivers import event_records

PLACES = {"A": (40, 116), "B": (40.5, 117), "C": (41, 116.2), "FAR": (-17, -179.5)}
SPAN = {"start": "2020-12-31", "end": "2021-01-01"}
REGION = "115,118,39,42"


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch, caplog):
    """A mistake in these tests fails here, before any name is looked up."""
    look_up = socket.getaddrinfo

    def guarded(host, *rest, **options):
        if host != "127.0.0.1":
            pytest.fail(f"{host} is not this test's service")
        return look_up(host, *rest, **options)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(fdsn, "FIRST_WAIT_S", 0.001)
    for name in (fdsn.USER_VARIABLE, fdsn.PASSWORD_VARIABLE):
        monkeypatch.delenv(name, raising=False)
    caplog.set_level(logging.INFO, "seisgpu")


@pytest.fixture
def server():
    """Two hours across midnight at four stations. A has a second sensor."""
    stream, inventory = obspy.Stream(), obspy.Inventory()
    for code, (lat, lon) in PLACES.items():
        channels = [archives.epoch("LHZ"), *[archives.epoch("LHZ", location="10")] * (code == "A")]
        inventory += archives.inventory(*channels, station=code, lat=lat, lon=lon)
        stream.extend([archives.trace(station=code, location=x.location_code) for x in channels])
    with Server(stream, inventory) as running:
        yield running


def fetch(server, folder, **settings):
    return seisgpu.download(folder, provider=server.url, **SPAN | {"region": REGION} | settings)


def assert_true_ground(folder, stations="ABC"):
    for code in stations:
        assert archives.error(archives.read(folder, station=f"XX.{code}")) < 0.01


def test_an_archive_is_fetched_once_and_read_as_it_is(server, tmp_path, cli):
    flags = ["--provider", server.url, "--region", REGION, "--start", "2020-12-30", "--end"]
    outcome = cli("download", "--out", tmp_path, *flags, "2020-12-31")
    assert outcome.status == 0
    assert outcome.err.index("To fetch: 6 of 6 files, about") < outcome.err.index("Kept 3 of 6")
    server.asked.clear()
    assert cli("download", "--out", tmp_path, *flags, "2021-01-01").status == 0
    assert [x["level"] for x in server.queries("station")] == ["channel"]
    assert {str(x["starttime"].date) for x in server.queries("dataselect")} == {"2021-01-01"}
    assert {x["location"] for x in server.queries("dataselect")} == {"--"}
    assert_true_ground(tmp_path)
    assert list(seisgpu.figures(seisgpu.read(tmp_path / "download.csv"))) == ["download"]


def test_the_size_comes_before_any_record(server, tmp_path):
    assert set(fetch(server, tmp_path / "a", dry_run=True)["status"]) == {"not asked for"}
    with pytest.raises(InputError, match=r"about 0\.881 MB, over --max-size"):
        fetch(server, tmp_path / "a", max_size=1e-4)
    assert not server.queries("dataselect")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("settings", "stations"),
    [
        ({"region": "170,-170,-30,0"}, ["XX.FAR"]),
        ({"region": (170, 190, -30, 0)}, ["XX.FAR"]),
        ({"region": None, "networks": "X?", "exclude": "F*,B"}, ["XX.A", "XX.C"]),
        ({"select": "XX.A", "locations": "10"}, ["XX.A"]),
    ],
)
def test_stations_are_chosen(server, tmp_path, settings, stations):
    assert sorted(set(fetch(server, tmp_path, **settings)["station"])) == stations


def test_a_request_that_is_too_large_is_halved(server, tmp_path):
    def limit(service, query):
        is_long = service == "dataselect" and query["endtime"] - query["starttime"] > 30_000
        is_wide = query.get("level") == "channel" and "station" not in query
        return (413, {}, b"") if is_long or is_wide else None

    server.fault = limit
    fetch(server, tmp_path, connections=1)
    assert sum(bool(limit("dataselect", x)) for x in server.queries("dataselect")) == 2
    assert_true_ground(tmp_path)


@pytest.mark.parametrize(
    "reply",
    [
        (500, {}, b"oops"),
        (503, {}, b""),
        (429, {}, b""),
        (200, {}, b"<html>Please log in to the guest network</html>"),
        (200, {"Content-Length": 9999}, b"000001D "),
        "half a record",
    ],
    ids=str,
)
def test_a_passing_fault_is_retried(server, tmp_path, reply):
    def twice(service, query):
        if service != "dataselect" or server.asked.count((service, query)) > 2:
            return None
        return (200, {}, server.dataselect(query)[:-100]) if reply == "half a record" else reply

    server.fault = twice
    assert set(fetch(server, tmp_path, select="A")["status"]) == {"ok"}
    assert_true_ground(tmp_path, "A")


def test_a_busy_service_is_left_alone_for_as_long_as_it_asks(server, tmp_path):
    times_s = []

    def busy_once(service, query):
        times_s.append(time.monotonic())
        return (503, {"Retry-After": 1}, b"") if len(times_s) == 1 else None

    server.fault = busy_once
    fetch(server, tmp_path, select="A")
    assert times_s[1] - times_s[0] >= 1
    server.fault = lambda *_: (429, {"Retry-After": 86400}, b"")
    with pytest.raises(InputError, match="a pause of 1440 minutes"):
        fetch(server, tmp_path)


@pytest.mark.parametrize("failing", ["dataselect", "station"])
def test_a_failing_station_stops_no_other_and_is_fetched_next_time(
    server, tmp_path, caplog, failing
):
    server.fault = lambda name, x: (name, x.get("station")) == (failing, "A") and (500, {}, b"")
    table = fetch(server, tmp_path, start="2020-12-01", connections=1)
    assert set(table.query("status == 'ok'")["station"]) == {"XX.B", "XX.C"}
    assert "the service failed (500)" in caplog.text
    assert sum(x["station"] == "A" for x in server.queries("dataselect")) < 12
    server.fault = lambda *_: None
    server.asked.clear()
    fetch(server, tmp_path, start="2020-12-01")
    assert {x["station"] for x in server.queries("dataselect")} == {"A"}
    assert_true_ground(tmp_path)


def test_an_interrupted_run_resumes(server, tmp_path, monkeypatch):
    ask = fdsn.Service.records

    def until_third(service, **query):
        if len(server.queries("dataselect")) == 3:
            raise KeyboardInterrupt
        return ask(service, **query)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(fdsn.Service, "records", until_third)
        fetch(server, tmp_path, connections=1)
    fetch(server, tmp_path)
    assert len(server.queries("dataselect")) == 6
    assert_true_ground(tmp_path)


@pytest.mark.parametrize("given_by", ["file", "environment"])
def test_credentials_are_used_and_stored_nowhere(server, tmp_path, monkeypatch, caplog, given_by):
    server.restricted, folder, settings = ["B"], tmp_path / "archive", {}
    assert set(fetch(server, folder).query("station == 'XX.B'")["status"].str[:10]) == {
        "restricted"
    }
    if given_by == "file":
        (tmp_path / "login").write_text(":".join(LOGIN) + "\r\n")
        settings = {"credentials": tmp_path / "login"}
    else:
        monkeypatch.setenv(fdsn.USER_VARIABLE, LOGIN[0])
        monkeypatch.setenv(fdsn.PASSWORD_VARIABLE, LOGIN[1])
    assert set(fetch(server, folder, **settings)["status"]) == {"ok"}
    stored = b"".join(path.read_bytes() for path in folder.rglob("*") if path.is_file())
    assert not any(word.encode() in stored or word in caplog.text for word in LOGIN)


def test_earthquakes_windows_give_receiver_functions(tmp_path):
    listed, records, inventory = event_records(4)
    events = read_events(listed)
    catalog = [
        Event(
            origins=[
                Origin(time=x.time_s, latitude=x.lat, longitude=x.lon, depth=1e3 * x.depth_km)
            ],
            magnitudes=[Magnitude(mag=5 if x.Index == 1 else 6.5)],
        )
        for x in events.itertuples()
    ]
    first, last = (
        str(UTCDateTime(x).date) for x in (events["time_s"].min(), events["time_s"].max())
    )
    with Server(obspy.Stream([x for one in records for x in one]), inventory, catalog) as server:
        server.fault = lambda name, x: (
            len(server.queries("event")) == 1 and name == "event" and (413, {}, b"")
        )
        chosen = {"start": first, "end": last, "networks": "XX", "events": True}
        table = seisgpu.download(tmp_path / "a", provider=server.url, **chosen)
    assert table["status"].tolist() == ["ok"] * 9
    found = seisgpu.rf(tmp_path / "a", tmp_path / "rf.h5", events=tmp_path / "a" / "events")
    assert found["count"].tolist() == [3]


@pytest.mark.slow
def test_a_study_begins_with_a_region(server, tmp_path, cli):
    flags = ["--region", REGION, "--start", SPAN["start"], "--end", SPAN["end"]]
    assert cli("init", tmp_path, *flags, "--provider", server.url).status == 0
    text = (tmp_path / "study.toml").read_text()
    assert tomllib.loads(text)["download"]["provider"] == server.url
    (tmp_path / "study.toml").write_text('stages = ["download", "correlate"]\n' + text)
    server.fault = lambda name, x: (
        (name, x.get("station")) == ("dataselect", "C") and (500, {}, b"")
    )
    outcomes = [seisgpu.run(tmp_path, backend="cpu")["status"].tolist()]
    server.fault = lambda *_: None
    outcomes += [seisgpu.run(tmp_path, backend="cpu")["status"].tolist() for _ in range(2)]
    assert outcomes == [["done"] * 2, ["done"] * 2, ["up to date"] * 2]
    assert len(seisgpu.read(tmp_path / "results" / "ccf.h5")) == 3


def test_init_adds_a_download_to_a_preset(tmp_path):
    path = seisgpu.init(
        tmp_path, "rf-dispersion", region=(110, 120, 35, 42), provider="http://127.0.0.1:1"
    )
    study = tomllib.loads(path.read_text())
    assert (study["stages"][0], study["download"]["events"]) == ("download", True)
    with pytest.raises(InputError, match="`start` is needed"):
        seisgpu.run(path, dry_run=True)


def test_providers_names_are_understood_without_a_connection():
    assert fdsn.checked_provider("geofon") == "GEOFON"
    assert fdsn.checked_provider("IRIS") == fdsn.checked_provider("earthscope")
    assert fdsn.checked_provider("http://127.0.0.1:1/fdsnws/") == "http://127.0.0.1:1"
    with pytest.raises(InputError, match=r"no provider GEOPHON.*GEOFON"):
        fdsn.checked_provider("GEOPHON")
    with pytest.raises(InputError, match="begins with http"):
        fdsn.checked_provider("ftp://127.0.0.1")
    named = DownloadSettings.parse(SPAN | {"networks": "XX"})
    own = DownloadSettings.parse(SPAN | {"networks": "XX", "provider": "http://127.0.0.1:1"})
    assert (named.catalogue_provider, own.catalogue_provider) == ("USGS", own.provider)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"region": None}, "Say which stations"),
        ({"region": "39,42,115,118"}, "west,east,south,north"),
        ({"region": "0,1,0,1"}, "lists no such channel"),
        ({"networks": "XX&minlat=0"}, "cannot hold"),
        ({"start": "2200-01-01", "end": "2200-01-02"}, "not yet past"),
        ({"start": "2020-06-01", "end": "2020-06-01"}, "No record came.*3 no data"),
        ({"events": True}, "No day or earthquake"),
    ],
)
def test_what_cannot_be_fetched_is_explained(server, tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        fetch(server, tmp_path, **settings)


def test_a_login_in_the_address_is_refused_unseen(server, tmp_path):
    with pytest.raises(InputError, match="must not hold a login") as refusal:
        address = server.url.replace("//", "//{}:{}@".format(*LOGIN))
        seisgpu.download(tmp_path, provider=address, networks="XX", **SPAN)
    assert LOGIN[1] not in str(refusal.value)
