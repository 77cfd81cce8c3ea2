"""Small archives of a ground motion that is known in closed form, written by ObsPy."""

import numpy as np
from obspy import Stream, Trace, UTCDateTime
from obspy.core.inventory import Channel, Inventory, Network, Response, Station

from seisgpu.io.archive import open_archive

# The span crosses midnight and a new year.
START_S = UTCDateTime("2020-12-31T23:00:00").timestamp
SPAN_S = 7200
BAND_S = (5.0, 50.0)
AXES = {"Z": (0, -90), "N": (0, 0), "E": (90, 0)}
POLES = [-0.148 + 0.148j, -0.148 - 0.148j]
GAIN = 1e9
ORDER_OF_UNITS = {"M": 0, "M/S": 1, "M/S**2": 2}

_rng = np.random.default_rng(5)
_HZ = _rng.uniform(0.022, 0.195, 8)
_VELOCITY = 1e-5 * np.exp(2j * np.pi * _rng.random((3, 8)))  # up, north, east
_LARGEST = np.abs(_VELOCITY[0]).sum()


def _waves(amplitudes, time_s):
    phase = 2 * np.pi * _HZ[:, None] * time_s + np.angle(amplitudes)[:, None]
    return np.abs(amplitudes) @ np.cos(phase)


def ground(components="ZNE", rate_hz=1.0):
    """The true velocity over the span, (component, sample)."""
    time_s = np.arange(SPAN_S * rate_hz) / rate_hz
    return np.array([_waves(_VELOCITY["ZNE".index(name)], time_s) for name in components])


def _sensor(hz):
    s = 2j * np.pi * hz
    return s * s / ((s - POLES[0]) * (s - POLES[1]))


def trace(
    channel="LHZ",
    *,
    station="A",
    location="",
    rate_hz=1.0,
    since_s=0.0,
    until_s=SPAN_S,
    axis=None,
    gain=GAIN,
    units="M/S",
):
    """Counts of a 30 s sensor along an axis (azimuth, dip), with an offset."""
    azimuth, dip = np.radians(axis or AXES[channel[-1]])
    along = [-np.sin(dip), np.cos(dip) * np.cos(azimuth), np.cos(dip) * np.sin(azimuth)] @ _VELOCITY
    transfer = gain * _sensor(_HZ) / abs(_sensor(1.0))
    transfer *= (2j * np.pi * _HZ) ** (ORDER_OF_UNITS[units] - 1)
    time_s = since_s + np.arange(round((until_s - since_s) * rate_hz)) / rate_hz
    codes = {"network": "XX", "station": station, "location": location, "channel": channel}
    timing = {"sampling_rate": rate_hz, "starttime": UTCDateTime(START_S + since_s)}
    return Trace(np.rint(_waves(along * transfer, time_s) + 5e5).astype(np.int32), codes | timing)


def epoch(
    code="LHZ", *, location="", axis=None, gain=GAIN, units="M/S", since_s=None, until_s=None
):
    """A channel's metadata to match `trace`; `gain=None` leaves out the response."""
    azimuth, dip = axis or AXES[code[-1]]
    channel = Channel(code, location, 40, 116, 50, 0, azimuth=azimuth, dip=dip)
    channel.start_date = UTCDateTime(0 if since_s is None else START_S + since_s)
    channel.end_date = None if until_s is None else UTCDateTime(START_S + until_s)
    if gain:
        channel.response = Response.from_paz(
            [0j, 0j], POLES, gain, input_units="M/S", output_units="COUNTS",
            normalization_factor=1 / abs(_sensor(1.0)),
        )  # fmt: skip
        channel.response.response_stages[0].input_units = units
        channel.response.instrument_sensitivity.input_units = units
    return channel


def inventory(*channels, station="A", lat=40, lon=116):
    for channel in channels:
        channel.latitude, channel.longitude = lat, lon
    return Inventory([Network("XX", [Station(station, lat, lon, 50, channels=list(channels))])])


def write(path, *traces, format="MSEED", **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    Stream(list(traces)).write(str(path), format=format, **options)
    return path


def read(data, stations=None, components="Z", *, station="XX.A", rate_hz=1.0, **options):
    reader = open_archive(data, stations, **options).reader(station)
    return reader.read(START_S, round(SPAN_S * rate_hz), rate_hz, BAND_S, components)


def error(record, components="Z", *, rate_hz=1.0, breaks_s=()):
    """The largest error over the largest possible value, 400 s or more from any break."""
    time_s = np.arange(record.valid.shape[1]) / rate_hz
    near = np.abs(time_s[:, None] - [0, SPAN_S, *breaks_s]).min(axis=1) < 400
    compared = record.valid & ~near
    assert compared.any(axis=1).all()
    assert np.isfinite(record.samples).all()
    assert not record.samples[~record.valid].any()
    return np.abs(record.samples - ground(components, rate_hz))[compared].max() / _LARGEST
