"""Receiver functions in SAC files, whichever program wrote them."""

import math
import os
import re
from typing import Any, NamedTuple

import numpy as np

from seisgpu.data.receiver_functions import SLOWNESS_RANGE_S_KM
from seisgpu.errors import InputError
from seisgpu.geometry import geodesic, wrap_longitude
from seisgpu.io.archive.sac import HEADER_BYTES, parse_header, rate_of, reference_time_s
from seisgpu.io.files import ByteFile
from seisgpu.receiver.moveout import move_out

Header = dict[str, Any]

NOT_RADIAL = "not a radial component"
_KM_PER_DEGREE = 111.195
# Slowness in these units is told from its size, so only where the values cannot be s/km.
_OTHER_UNITS = ((_KM_PER_DEGREE, 0.035), (6371.0, 0.035))
_IASP91_SURFACE_VP = 5.8
# Where each program keeps the slowness and the Gaussian. Others are taken to do as we do.
_SLOWNESS_HEADERS = {"rf": "user1", "cps": "user4", "ears": "user2", "funclab": "user1"}
_GAUSS_HEADERS = {"rf": "gauss", "cps": "user0", "funclab": "user0"}
_EARS_LEAD_S = 10.0
EVENT_HEADERS = {
    "event_lat": "evla",
    "event_lon": "evlo",
    "depth_km": "evdp",
    "magnitude": "mag",
    "distance_deg": "gcarc",
}
_RADIAL_NAME = re.compile(r"\.(ri|eqr|itr|rfr)$", re.IGNORECASE)
_OTHER_NAME = re.compile(r"\.([tz]i|eq[tz]|it[tz]|rf[tz])$", re.IGNORECASE)
_LETTER_IN_NAME = re.compile(r"[._](?:[BHES][HL])?([RQTZL])(?:\.sac)?$", re.IGNORECASE)


class SacTrace(NamedTuple):
    samples: np.ndarray
    start_s: float  # from P
    delta_s: float
    slowness_s_km: float
    back_azimuth_deg: float
    gauss: float  # NaN if the header does not say
    program: str  # "rf", "seispy", "cps", "ears", "funclab", "seisgpu" or ""
    is_q: bool
    position: tuple[float, float, float]  # lat, lon, elevation_m
    phase: str
    is_unscaled: bool  # our own export of another program's traces
    details: dict[str, Any]  # of the event, the rotation and the file, by the store's column names


def header_of(stats: Any) -> Header:
    """Of an ObsPy trace that was read from SAC, and may have been cut or resampled since."""
    header = {
        name: value if isinstance(value, str) else np.asarray(value).item()
        for name, value in stats.get("sac", {}).items()
    }
    header |= {"knetwk": stats.network, "kstnm": stats.station, "kcmpnm": stats.channel}
    header = {name: x for name, x in header.items() if x not in ("", -12345, "-12345")}
    if math.isfinite(reference_s := reference_time_s(header)):
        header["b"] = round(stats.starttime.timestamp - reference_s, 5)
    return header | {"delta": stats.delta}


def read_header(path: str) -> Header | None:
    with ByteFile(path) as file:
        header = parse_header(file.read(0, HEADER_BYTES))
    return header and header.fields | {"byte_order": header.byte_order}


def station_of(header: Header, path: str) -> str:
    """NET.STA; where the header names no station, the file's folder does."""
    station = header.get("kstnm") or os.path.basename(os.path.dirname(path))
    return f"{header['knetwk']}.{station}" if "knetwk" in header else station


def component_of(header: Header, path: str) -> str:
    """R, Q or another letter. Deconvolution programs often copy an input's header unchanged."""
    if _RADIAL_NAME.search(path):
        return "R"
    if _OTHER_NAME.search(path):
        return "T"
    channel = header.get("kcmpnm", "").upper()
    if channel.startswith(("RAD", "TRANS", "VERT")):
        return channel[0]
    if code := re.fullmatch(r"[A-Z]{0,2}([RQTZLNE12])([^A-Z0-9].*)?", channel):
        return code[1]
    if letter := _LETTER_IN_NAME.search(path):
        return letter[1].upper()
    if "cmpaz" in header and "baz" in header and header.get("cmpinc") == 90:
        return "R" if abs((header["cmpaz"] - header["baz"]) % 180 - 90) > 45 else "T"
    return "R"


def phase_of(header: Header) -> str:
    return (
        "S" if header.get("kuser1" if _program(header) == "rf" else "ka", "").endswith("S") else "P"
    )


def holds_conversions(header: Header, path: str) -> bool:
    """P converts to S on the radial, and S to P on the vertical."""
    return component_of(header, path) in ("RQ" if phase_of(header) == "P" else "ZL")


def read_trace(path: str, slowness_header: str | None) -> SacTrace:
    """One radial trace. The InputError of a file that cannot be used is a reason to count by."""
    header = read_header(path)
    if header is None:
        raise InputError("not a SAC file")
    with ByteFile(path) as file:
        raw = file.read(HEADER_BYTES, 4 * header["npts"])
    if len(raw) < 4 * header["npts"] or header["npts"] < 8:
        raise InputError("truncated")
    samples = np.frombuffer(raw, f"{header['byte_order']}f4").astype(np.float32)
    return trace_of(header, samples, path, slowness_header)


def trace_of(
    header: Header, samples: np.ndarray, path: str, slowness_header: str | None
) -> SacTrace:
    if not np.isfinite(samples).all() or samples.min() == samples.max():
        raise InputError("samples are constant or not numbers")
    program, delta_s = _program(header), 1 / rate_of(header["delta"])
    if (phase := phase_of(header)) == "S" and program not in ("rf", "seispy", "seisgpu"):
        raise InputError("an S receiver function whose conventions of time and sign are unknown")
    if phase == "S" and program == "rf":  # which reverses their time, but not their sign
        samples = -samples
    if program == "ears":
        header = {"a": header.get("b", 0.0) + _EARS_LEAD_S} | header
    time_s = header.get("b", 0.0) + delta_s * np.arange(len(samples))
    time_s -= _onset_s(header, program, samples, time_s)
    peak = np.argmax(np.abs(samples))
    if not 1e-3 < abs(samples[peak]) < 100 and not program and abs(time_s[peak]) > 2:
        raise InputError("a raw record, not a receiver function")
    slowness_s_km = _slowness_s_km(header, program, slowness_header)
    if program == "rf" and "kuser2" in header:
        samples, slowness_s_km = _undo_moveout(samples, time_s, slowness_s_km, header)
    gauss = header.get(gauss_header := _GAUSS_HEADERS.get(program, "user1"), math.nan)
    elevation_m = header.get("stel", math.nan)
    elevation_m *= 1000 if program == "funclab" and abs(elevation_m) < 9 else 1
    is_q = component_of(header, path) in "QL"
    details = {name: header.get(key, math.nan) for name, key in EVENT_HEADERS.items()}
    details["time_s"] = header.get("origin_s", reference_time_s(header) + header.get("o", math.nan))
    details["file"] = os.path.basename(path) or math.nan
    if is_q and program in ("rf", "seisgpu"):
        details["incidence_deg"] = header.get("user0" if program == "rf" else "user5", math.nan)
    lat, lon = header.get("stla", math.nan), float(wrap_longitude(header.get("stlo", math.nan)))
    return SacTrace(
        samples,
        float(time_s[0]),
        delta_s,
        slowness_s_km,
        _back_azimuth_deg(header),
        round(gauss, 4) if 0.1 <= gauss <= 50 and slowness_header != gauss_header else math.nan,
        program,
        is_q,
        (lat, lon, elevation_m),
        phase,
        header.get("kuser1") == "unscaled",
        details,
    )


def _is_slowness(value: float) -> bool:
    return SLOWNESS_RANGE_S_KM[0] <= value <= SLOWNESS_RANGE_S_KM[1]


def _program(header: Header) -> str:
    labels = {"rf": "rf", "Ray Para": "seispy", "Rftn": "cps", "seisgpu": "seisgpu"}
    if header.get("kuser0") in labels:
        return labels[header["kuser0"]]
    if header.get("kuser2") == "rayparam":
        return "ears"
    if _is_slowness(header.get("user4", 0)) and header.get("user0", 0) >= 0.2:
        return "cps"
    if header.get("user0", 0) >= 0.2 and 0.035 <= header.get("user1", 0) / 6371 <= 0.125:
        return "funclab"  # the Gaussian, and the slowness in s/radian
    # rf labels only what its own `rf` method made. Its slowness and incidence agree in any file.
    incidence_s_km = math.sin(math.radians(header.get("user0", 0))) / _IASP91_SURFACE_VP
    stated_s_km = header.get("user1", 0) / _KM_PER_DEGREE
    return "rf" if stated_s_km > 0.03 and abs(incidence_s_km / stated_s_km - 1) < 0.01 else ""


def _onset_s(header: Header, program: str, samples: np.ndarray, time_s: np.ndarray) -> float:
    """The time of P: header `a` or zero. A pick copied from the raw record is often left in `a`."""
    choices = [0.0] if program == "cps" or "a" not in header else [header["a"], 0.0]
    choices = [at_s for at_s in choices if time_s[0] - 1e-3 <= at_s < time_s[-1]]
    if program in ("rf", "ears") and choices:
        return choices[0]
    sizes = [np.abs(samples[np.abs(time_s - at_s) <= 2]).max(initial=0) for at_s in choices]
    if choices:
        onset_s = choices[int(np.argmax(sizes))]
        if onset_s > time_s[0] + 1e-3 or abs(samples[0]) > 0.3 * np.abs(samples).max():
            return onset_s
    raise InputError("P is neither at time zero nor at header a")


def _slowness_s_km(header: Header, program: str, chosen: str | None) -> float:
    name = chosen or _SLOWNESS_HEADERS.get(program, "user0")
    if name not in header:
        raise InputError(f"no slowness in header {name}")
    value = header[name]
    if _is_slowness(value):
        return value
    if chosen or program in ("rf", "funclab"):
        for km_per_unit, least_s_km in _OTHER_UNITS:
            if least_s_km <= value / km_per_unit <= SLOWNESS_RANGE_S_KM[1]:
                return value / km_per_unit
    raise InputError(f"impossible slowness in header {name}")


def _undo_moveout(
    samples: np.ndarray, time_s: np.ndarray, reference_s_km: float, header: Header
) -> tuple[np.ndarray, float]:
    """rf's moveout overwrites the slowness, but leaves the angle of incidence."""
    true_s_km = math.sin(math.radians(header.get("user0", 0))) / _IASP91_SURFACE_VP
    if header["kuser2"] != "Ps" or not _is_slowness(true_s_km):
        raise InputError("corrected for moveout in a way that cannot be undone")
    return move_out(samples[None], time_s, reference_s_km, true_s_km)[0], true_s_km


def _back_azimuth_deg(header: Header) -> float:
    ends = [header.get(name) for name in ("stla", "stlo", "evla", "evlo")]
    if "baz" in header or None in ends:
        return header.get("baz", math.nan) % 360
    return float(geodesic(*ends).azimuth_deg)  # type: ignore[arg-type]
