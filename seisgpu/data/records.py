"""What the stages know of an archive: its stations, a choice among its records, clean samples."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from seisgpu.settings import Names, Settings, setting

if TYPE_CHECKING:
    import pandas as pd

DAY_S = 86400
Motion = Literal["displacement", "velocity", "acceleration"]


@dataclass(frozen=True)
class Station:
    name: str  # NET.STA, or STA where no file names a network
    lat: float
    lon: float  # in [-180, 180)
    elevation_m: float  # NaN if unknown
    components: str  # those of "ZNE" that its channels can give
    rate_hz: float  # of its fastest channel


def places_of(stations: Iterable[Station]) -> "pd.DataFrame":
    """`station`, `lat` and `lon`: the form in which stations' positions pass between stages."""
    import pandas as pd

    return pd.DataFrame(
        [(x.name, x.lat, x.lon) for x in stations], columns=["station", "lat", "lon"]
    )


@dataclass(frozen=True)
class Record:
    """One station's span on the target time grid. Invalid samples are zero."""

    samples: np.ndarray  # float32 (component, sample)
    valid: np.ndarray  # bool (component, sample)
    reasons: tuple[str, ...]  # for each component, the main cause of invalid samples, or ""


def day_label(day: int) -> str:
    """The UTC date of a day counted from 1970-01-01."""
    return (date(1970, 1, 1) + timedelta(days=int(day))).isoformat()


def _seconds(text: str) -> float:
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _check_time(value: Any) -> str:
    try:
        _seconds(str(value))
    except ValueError:
        raise ValueError("write a UTC time as 2005-04-30 or 2005-04-30T12:00:00") from None
    return str(value)


Time = Annotated[str, BeforeValidator(_check_time)]


class Selection(Settings):
    """Which of an archive's records to use."""

    start: Time | None = setting(None, "First day or time to use (UTC).", unit="date")
    end: Time | None = setting(None, "Last day to use, or the time to stop (UTC).", unit="date")
    select: Names = setting((), "Stations to use, as STA or NET.STA, with * and ?. Default: all.")
    exclude: Names = setting((), "Stations to leave out, written as for --select.")
    channels: Names = setting(
        (), "Channels to use, the preferred first, as in HH?,BH?. Default: every seismometer's."
    )
    locations: Names = setting(
        (), "Location codes to use, the preferred first; -- is the empty code. Default: all."
    )

    @property
    def span_s(self) -> tuple[float, float]:
        """The selected times in seconds since 1970. An end without an hour includes its day."""
        start_s = _seconds(self.start) if self.start else -np.inf
        if not self.end:
            return start_s, np.inf
        return start_s, _seconds(self.end) + DAY_S * (len(self.end) <= len("2005-04-30"))

    @model_validator(mode="after")
    def _check_span(self) -> Self:
        if not self.span_s[0] < self.span_s[1]:
            raise ValueError(f"--end {self.end} is not after --start {self.start}. Swap them.")
        return self
