"""What a stack's path says of it: its stations, component and date."""

import math
import re
from datetime import UTC, datetime
from pathlib import Path

_COMPONENT = re.compile(r"[ZRTNE]{2}")
_CHANNELS = re.compile(
    r"(?:[A-Z][HLNP])?([ZRTNE])(?:_\d\d)?[-_. ]?(?:[A-Z][HLNP])?([ZRTNE])(?:_\d\d)?"
)
_FILLERS = re.compile(r"(?i)^(cor|x?corr?|ccf?|n?cf|egf|stack(ed)?|sym|s|[zrt]{2})$")
_FORMATS = r"(\.(sac|dat|txt|csv|gz|m?seed|ms|h5|hdf5)(_\w+)?)*$"
_SUFFIXES = re.compile(rf"(?i)(\.[ZRTNE]{{2}})?{_FORMATS}")
_DATE = re.compile(
    r"(?<![^\W_])(?P<year>19[6-9]\d|20\d\d)"
    r"(?:(?P<mark>[-_.]?)(?P<month>[01]\d)(?P=mark)(?P<day>[0-3]\d)|[-_.](?P<jday>[0-3]\d\d))"
    r"(?:[T_.](?P<hour>[0-2]\d)[-_:]?(?P<minute>[0-5]\d)(?:[-_:]?(?P<second>[0-5]\d))?)?(?![^\W_])"
)
# STACKS/filter/001_DAYS/ZZ/pair/date.MSEED and STACKS/filter/REF/ZZ/pair.MSEED
_MSNOISE = re.compile(r"(?:/(\d\d))?/(?:(\d{3}_DAYS)/[ZRTNE]{2}/[^/]+|REF/[ZRTNE]{2})/[^/]+$")


def stations_in(path: str) -> tuple[str, str]:
    """From the file's name or, where that is only a date, its folder's. Empty if not found."""
    stem = _SUFFIXES.sub("", Path(path).name, count=1)
    names = split_pair(_DATE.sub("", stem))
    if names[0] or not _DATE.search(stem):
        return names
    return split_pair(Path(path).parent.name)


def split_pair(text: str) -> tuple[str, str]:
    words = [word.strip(".") for word in re.split(r"[-_:]", text)]
    words = [word for word in words if word and not _FILLERS.match(word)]
    if len(words) == 4 and max(len(words[0]), len(words[2])) <= 2:
        words = [".".join(words[:2]), ".".join(words[2:])]
    names = [".".join(word.split(".")[:2]) for word in words]  # without a location code
    return (names[0], names[1]) if len(names) == 2 else ("", "")


def component_of_channels(channels: str) -> str:
    """ZR from ZR, BHZ-BHR or bhz_00_bhr_00. Empty if they are not two channels."""
    pair = _CHANNELS.fullmatch(channels.upper())
    return pair[1] + pair[2] if pair else ""


def component_in(path: str, channel: str = "") -> str:
    if component := component_of_channels(channel):
        return component
    file = Path(path)
    stem = _DATE.sub("", re.sub(f"(?i){_FORMATS}", "", file.name, count=1)).rstrip("._-")
    last = re.split(r"[._-]", stem)[-1]
    words = [last.upper() if re.fullmatch("[zrt]{2}", last) else last, file.parent.name]
    if _DATE.search(f"{file.parent.name}/{file.name}"):
        words.append(file.parent.parent.name)
    for word in words:
        if _COMPONENT.fullmatch(word):
            return word
    return 2 * channel[-1].upper() if channel.upper().endswith(("Z", "R", "T")) else ""


def time_in(path: str) -> float:
    """The date in the file's name or its folder's, in seconds since 1970; NaN if there is none."""
    file = Path(path)
    if not (found := _DATE.search(file.name) or _DATE.fullmatch(file.parent.name)):
        return math.nan
    year, hour, minute, second = (int(found[x] or 0) for x in ("year", "hour", "minute", "second"))
    try:
        month, day = int(found["month"] or 1), int(found["day"] or 1)
        start = datetime(year, month, day, hour, minute, second, tzinfo=UTC)
    except ValueError:
        return math.nan
    return start.timestamp() + 86400 * (int(found["jday"] or 1) - 1)


def msnoise_series(path: str) -> str | None:
    """Which of MSNoise's filters and moving stacks a file belongs to; None outside its tree."""
    found = _MSNOISE.search(Path(path).as_posix())
    return found and f"{found[1] or '01'}/{found[2] or 'REF'}"
