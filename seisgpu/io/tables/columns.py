"""The columns that seisgpu knows, and what else people call them."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

# Spellings of a unit, without punctuation, and the factor that takes them to ours.
_KM = {"km": 1.0, "m": 1e-3}
_M = {"m": 1.0, "meters": 1.0, "metres": 1.0, "masl": 1.0, "km": 1e3}
_KM_S = {"kms": 1.0, "kmsec": 1.0, "kmps": 1.0, "kms1": 1.0, "ms": 1e-3, "mps": 1e-3}
_S = dict.fromkeys(("s", "sec", "seconds"), 1.0)
_DEG = dict.fromkeys(("deg", "degree", "degrees", "dd", "wgs84"), 1.0)
_LAT = _DEG | dict.fromkeys(("n", "degn", "degreesnorth"), 1.0) | {"s": -1.0}
_LON = _DEG | dict.fromkeys(("e", "dege", "degreeseast"), 1.0) | {"w": -1.0}
_DENSITY = {"gcm3": 1.0, "gcc": 1.0, "gmcc": 1.0, "kgm3": 1e-3}


def _errors_of(*names: str) -> str:
    words = ("sigma", "std", "sd", "stdev", "err", "error", "unc", "uncertainty")
    return " ".join(f"{name}{word} {word}{name}" for name in names for word in words)


def _at_end(number: int, *names: str) -> str:
    side, role = ("a", "source") if number == 1 else ("b", "receiver")
    return " ".join(f"{name}{number} {name}{side} {role}{name}" for name in names)


# Synonyms are written as headings are compared: in lower case, letters and digits only.
TEXT_COLUMNS = {
    "network": "net networkcode netcode knetwk 台网",
    "station": "sta stn stat stationcode stacode stationid kstnm 台站 台站代码",
    "station1": _at_end(1, "station", "sta", "stn"),
    "station2": _at_end(2, "station", "sta", "stn"),
    "location": "loc locationcode locid",
    "channel": "cha chan channelcode",
    "site": "siteid node",
    "wave": "wavetype",
    "status": "",
    "time": "timeutc utc utctime origin origintime origintimeutc datetime datetimeutc eventtime "
    "otime timestamp 发震时刻 时间",
    "date": "origindate eventdate 日期",
    "start": "starttime startdate",
    "end": "endtime enddate",
}
NUMERIC_COLUMNS: dict[str, tuple[str, dict[str, float]]] = {
    "lat": ("latitude 纬度", _LAT),
    "lon": ("longitude long lng 经度", _LON),
    "lat1": (_at_end(1, "lat", "latitude"), _LAT),
    "lon1": (_at_end(1, "lon", "longitude", "long"), _LON),
    "lat2": (_at_end(2, "lat", "latitude"), _LAT),
    "lon2": (_at_end(2, "lon", "longitude", "long"), _LON),
    "elevation_m": ("elevation elev ele altitude alt stel 高程 海拔", _M),
    "azimuth_deg": ("azimuth cmpaz", _DEG),
    "dip_deg": ("dip", _DEG),
    "distance_km": ("distance dist 距离", _KM),
    "period_s": ("period periods per 周期", _S),
    "frequency_hz": ("freqhz fhz frequencieshz 频率hz", {"hz": 1.0}),
    "phase_km_s": ("phase phasevelocity phasevel phasespeed phv phvel vphase cphase 相速度", _KM_S),
    "group_km_s": ("group groupvelocity groupvel groupspeed grv grvel vgroup ugroup 群速度", _KM_S),
    "phase_sigma": (_errors_of("phase", "phasevelocity", "phasevel", "phv", "c"), _KM_S),
    "group_sigma": (_errors_of("group", "groupvelocity", "groupvel", "grv", "u"), _KM_S),
    "snr": ("signaltonoise signaltonoiseratio 信噪比", {}),
    "zh": ("zhratio", {}),
    "zh_sigma": (_errors_of("zh", "zhratio"), {}),
    "hv": ("hvratio hoverv", {}),
    "hv_sigma": (_errors_of("hv", "hvratio"), {}),
    "count": ("", {}),
    "polarity": ("", {}),
    "clock_s": ("clock clockerror clockoffset", _S),
    "misorientation_deg": ("misorientation", _DEG),
    "h_km": ("mohodepth crustalthickness", _KM),
    "h_sigma": (_errors_of("h", "moho"), _KM),
    "kappa": ("vpvs vpvsratio κ", {}),
    "kappa_sigma": (_errors_of("kappa", "vpvs", "k"), {}),
    "poisson": ("poissonratio poissonsratio", {}),
    "depth_km": ("depth dep evdp focaldepth 深度 震源深度", _KM),
    "magnitude": ("mag 震级", {}),
    "thickness_km": ("thickness thick thk layerthickness 厚度", _KM),
    "vp_km_s": ("vp pvelocity pwavevelocity", _KM_S),
    "vs_km_s": ("vs svelocity swavevelocity shearvelocity", _KM_S),
    "density_g_cm3": ("density rho dens 密度", _DENSITY),
    "qp": ("qalpha", {}),
    "qs": ("qbeta qmu", {}),
    "format_version": ("", {}),
}
# Headings that mean a column only when it is needed and nothing else gives it, the likeliest first.
_WHEN_REQUIRED = {
    "station": "code stationname staname name site id 台站名",
    "lat": "stla stationlat stationlatitude evla eventlat eventlatitude",
    "lon": "stlo stationlon stationlongitude evlo eventlon eventlongitude",
    "time": "date",
    "period_s": "t ts",
    "frequency_hz": "frequency freq frequencies f 频率",
    "thickness_km": "h hkm",
    "h_km": "h moho mohokm thickness thicknesskm",
    "kappa": "k",
}
# And those that mean it whenever one of these other columns is there.
_BESIDE = {
    "phase_km_s": ({"period_s", "frequency_hz"}, "c ckms"),
    "group_km_s": ({"period_s", "frequency_hz"}, "u ukms"),
    "magnitude": ({"time"}, "mw ms mb m"),
}


class Column(NamedTuple):
    name: str
    factor: float = 1.0  # from the heading's unit to ours


def _squashed(heading: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading).casefold())


@cache
def _known() -> dict[str, Column]:
    known: dict[str, Column] = {}
    for name, synonyms in TEXT_COLUMNS.items():
        known |= dict.fromkeys((name, *synonyms.split()), Column(name))
    for name, (synonyms, units) in NUMERIC_COLUMNS.items():
        for stem in (_squashed(name), *synonyms.split()):
            for unit, factor in ({"": 1.0} | units).items():
                # `lats` and `lons` are plurals; only a unit set apart says south or west.
                known.setdefault(
                    stem + unit if factor > 0 else f"{stem} {unit}", Column(name, factor)
                )
    return known


def known_column(heading: str) -> Column | None:
    apart = re.sub(r"[\W_]+", " ", heading.casefold()).strip()
    return _known().get(apart) or _known().get(_squashed(heading))


def is_recognised(heading: str) -> bool:
    loose = (word for words in _WHEN_REQUIRED.values() for word in words.split())
    return bool(known_column(heading)) or _squashed(heading) in loose


def unit_factor(name: str, unit: str) -> float | None:
    """From a unit as people write it to that of one of our columns, or None if it is not one."""
    units = NUMERIC_COLUMNS[name][1] if name in NUMERIC_COLUMNS else {}
    return units.get("deg" if unit.strip("()[] ") == "°" else _squashed(unit))


def headings_with_units(headings: Sequence[str], cells: Sequence[str]) -> list[str] | None:
    """The headings with each cell as its unit, or None if the cells are not a row of units."""
    joined, found = [], False
    for heading, cell in zip(headings, cells, strict=True):
        column = known_column(heading)
        factor = unit_factor(column.name, cell) if column else None
        if column and factor and column.factor in (1, factor):
            found = True
            joined.append(heading if factor == column.factor else f"{column.name} ({cell})")
        elif column and column.name in NUMERIC_COLUMNS and _squashed(cell):
            return None
        else:
            joined.append(heading if column or not _squashed(cell) else f"{heading} ({cell})")
    return joined if found else None


def name_columns(headings: Sequence[str], required: Sequence[str]) -> list[Column]:
    """Our name for each heading. Two headings may get the same name."""
    plain = [re.sub(r"\W+", "_", heading.casefold()).strip("_") for heading in headings]
    columns = []
    is_of_paths = any(x and x.name in ("station2", "lat2") for x in map(known_column, headings))
    for heading, own_name in zip(headings, plain, strict=True):
        column = known_column(heading)
        # A synonym yields to the column that has our very name.
        yields = column and column.name != own_name and column.name in plain
        # A source is a path's first end only in a table that has a second.
        yields = yields or (own_name.startswith("source") and not is_of_paths)
        columns.append(column if column and not yields else Column(own_name))
    squashed = [_squashed(heading) for heading in headings]

    def fill(name: str, synonyms: str) -> None:
        found = [squashed.index(word) for word in synonyms.split() if word in squashed]
        found = [at for at in found if columns[at].name not in required]
        if found and all(column.name != name for column in columns):
            columns[found[0]] = Column(name)

    for name in required:
        fill(name, _WHEN_REQUIRED.get(name, ""))
    names = {column.name for column in columns}
    is_of_curves = "period_s" in required or names & {"phase_km_s", "group_km_s", "zh", "hv"}
    if is_of_curves and "period_s" not in names:
        fill("frequency_hz", _WHEN_REQUIRED["frequency_hz"])
    for name, (companions, synonyms) in _BESIDE.items():
        if any(column.name in companions for column in columns):
            fill(name, synonyms)
    return columns
