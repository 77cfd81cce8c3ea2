"""What every metadata format is turned into."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from datetime import date

from seisgpu.signal.response import Response, ResponseStage

_METRES = {"M": 1.0, "CM": 1e-2, "MM": 1e-3, "UM": 1e-6, "NM": 1e-9}
_TIME = re.compile(
    r"(\d{4})(?:[-/](\d\d?)[-/](\d\d?)|[,.]\s*(\d{1,3}))?"
    r"(?:[T ,.]+(\d\d?)(?:[:.](\d\d?)(?:[:.](\d\d?(?:\.\d*)?))?)?)?[\s,]*(?:([+-])(\d\d):?(\d\d))?"
)


@dataclass(frozen=True)
class Epoch:
    """What holds for a station or a channel over a time. NaN is unknown; an empty code is any."""

    network: str
    station: str
    location: str | None = None  # None is any, since the empty location is a code of its own
    channel: str | None = None  # None for the station as a whole
    start_s: float = -math.inf
    end_s: float = math.inf
    lat: float = math.nan
    lon: float = math.nan
    elevation_m: float = math.nan
    azimuth_deg: float = math.nan
    dip_deg: float = math.nan
    response: Response | None = None

    @property
    def has_position(self) -> bool:
        """Latitude and longitude both zero is how many programs write 'unknown'."""
        return abs(self.lat) <= 90 and -360 <= self.lon <= 360 and bool(self.lat or self.lon)


def time_s(text: str | None, default: float) -> float:
    """An ISO or SEED time in seconds since 1970. Fields may overflow, as in 16:60:60."""
    match = _TIME.match((text or "").strip())
    if not match or match[1] == "0000":
        return default
    year, month, day, day_of_year, hour, minute, second, sign, zone_h, zone_min = match.groups()
    days = (date(int(year), min(max(int(month or 1), 1), 12), 1) - date(1970, 1, 1)).days
    days += int(day or day_of_year or 1) - 1
    zone_s = int(f"{sign}1") * (int(zone_h) * 3600 + int(zone_min) * 60) if sign else 0
    return (
        days * 86400 + int(hour or 0) * 3600 + int(minute or 0) * 60 + float(second or 0) - zone_s
    )


def number(text: str | None) -> float:
    """The number that a text starts with, or NaN."""
    try:
        return float((text or "").split()[0])
    except (ValueError, IndexError):
        return math.nan


def location_code(text: str) -> str:
    return text.strip(" -?")


def unfold_fir(coefficients: list[float], symmetry: str) -> list[float]:
    """All of a filter's taps, of which a symmetric one lists only half."""
    if symmetry in ("B", "ODD"):
        return coefficients + coefficients[-2::-1]
    return coefficients + coefficients[::-1] if symmetry in ("C", "EVEN") else coefficients


def ground_response(
    stages: list[ResponseStage],
    units: str,
    sensitivity: float = math.nan,
    sensitivity_hz: float = math.nan,
    *,
    flaw: str = "",
    remark: str = "",
) -> Response | None:
    """A response, or None if it has no gain or its input is not ground motion."""
    name = re.sub(r"[\s()*^]", "", f"{units.upper()} ".split(" - ")[0])
    name = re.sub(r"METERS?|METRES?", "M", re.sub(r"SECONDS?|SEC", "S", name)).replace("PER", "/")
    match = re.fullmatch(r"([CMUN]?M)(?:(/S|\.?S-1)|(/S2|/S/S|\.?S-2))?", name)
    if not match:
        return None
    # A digital stage that states no rate does not decimate, so it shares the next one's.
    for stage, following in zip(stages[-2::-1], stages[::-1], strict=False):
        if math.isnan(stage.input_rate_hz):
            stage.input_rate_hz = following.input_rate_hz
    order = 2 if match[3] else 1 if match[2] else 0
    response = Response(
        tuple(stages), order, _METRES[match[1]], sensitivity, sensitivity_hz, flaw, remark
    )
    return response if flaw or math.isfinite(response.scale) else None


class NumberedStages:
    """Collects a response from SEED's numbered stages, where stage 0 is the overall sensitivity."""

    def __init__(self) -> None:
        self._stages: dict[int, ResponseStage] = {}
        self.units: dict[int, str] = {}
        self.symmetry: dict[int, str] = {}
        self.counted: Counter[tuple[int, str]] = Counter()  # the rows promised for a stage's lists

    def __getitem__(self, sequence: int) -> ResponseStage:
        return self._stages.setdefault(sequence, ResponseStage())

    def response(self, channel_units: str = "") -> Response | None:
        flaws = [
            f"counts {count} rows of {name} in stage {sequence} and lists {listed}"
            for (sequence, name), count in self.counted.items()
            if (listed := len(getattr(self[sequence], name))) < count
        ]
        for sequence, symmetry in self.symmetry.items():
            self[sequence].numerator = unfold_fir(self[sequence].numerator, symmetry)
        overall = self[0] if self[0].poles else self._stages.pop(0)
        stages = [self._stages[sequence] for sequence in sorted(self._stages)]
        units = self.units[min(self.units)] if self.units else channel_units
        remark = "states no overall sensitivity, so it may be cut short" * math.isnan(overall.gain)
        flaw = flaws[0] if flaws else ""
        return ground_response(
            stages, units, overall.gain, overall.gain_hz, flaw=flaw, remark=remark
        )
