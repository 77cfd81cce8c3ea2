"""What `download` lets users choose."""

import os
import re
from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from seisgpu.data.records import Selection, Time
from seisgpu.settings import Interval, Names, Numbers, setting

_CODE = re.compile(r"[A-Za-z0-9_*?.-]{1,40}")

FileName = Annotated[
    str, BeforeValidator(lambda x: os.fspath(x) if isinstance(x, os.PathLike) else x)
]


class DownloadSettings(Selection):
    start: Time = setting(..., "First day or time (UTC).", unit="date")
    end: Time = setting(..., "Last day, or the time to stop (UTC).", unit="date")
    provider: str = setting(
        "EARTHSCOPE", "An FDSN service: a name that ObsPy knows, or an address.", unit="name|url"
    )
    region_deg: Numbers | None = setting(
        None, "West, east, south and north of the stations. It may cross 180.", unit="w,e,s,n"
    )
    networks: Names = setting((), "Network codes, with * and ?. Default: all.")
    channels: Names = setting(
        ("BH?", "HH?", "EH?", "SH?", "LH?"),
        "Channels, the preferred first. Each station gives one sensor. LH? is 1 Hz, and small.",
    )
    events: bool = setting(False, "Fetch a catalogue, and a window of each earthquake in it.")
    continuous: bool | None = setting(None, "Fetch whole days. Default: unless --events is given.")
    event_provider: str | None = setting(
        None,
        "The service of the catalogue. Default: --provider if that is an address, or else USGS.",
        unit="name|url",
    )
    min_magnitude: float = setting(5.5, "Smallest earthquake.")
    distance_deg: Interval = setting((10.0, 160.0), "Nearest and farthest event.", unit="min,max")
    window_s: Interval | None = setting(
        None,
        "An earthquake's window, from P, as -100,200. Default: from before the origin to after "
        "the surface waves.",
        unit="first_s,last_s",
    )
    credentials: FileName | None = setting(
        None,
        "A file that holds USER:PASSWORD, for restricted data. Default: SEISGPU_FDSN_USER and "
        "SEISGPU_FDSN_PASSWORD in the environment.",
        unit="path",
    )
    max_size: float = setting(100.0, "Refuse a download of more than this.", unit="GB", gt=0)
    connections: int = setting(3, "Requests at once.", ge=1, le=10)
    retries: int = setting(3, "Further tries of a request that fails.", ge=0, le=20)
    timeout_s: float = setting(120.0, "How long to wait for a reply.", unit="s", gt=0, le=3600)
    ask_again: bool = setting(False, "Ask again for what an earlier run was told does not exist.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if "@" in self.provider + (self.event_provider or ""):
            raise ValueError("A provider's address must not hold a login. Give --credentials.")
        if self.region_deg is not None:
            check_region(self.region_deg)
        elif not (self.networks or self.select):
            raise ValueError("Say which stations: give --region, --networks or --select.")
        for flag in ("networks", "select", "channels", "locations"):
            if odd := [code for code in getattr(self, flag) if not _CODE.fullmatch(code)]:
                raise ValueError(f"--{flag} cannot hold {odd[0]!r}. Give codes, with * and ?.")
        if not self.channels:
            raise ValueError("--channels is empty. Give codes, as in BH?,HH?.")
        if not (self.events or self.wants_days):
            raise ValueError("There is nothing to fetch. Give --continuous or --events.")
        return self

    @property
    def wants_days(self) -> bool:
        return not self.events if self.continuous is None else self.continuous

    @property
    def catalogue_provider(self) -> str:
        """Many named data centres list only their own region's earthquakes, or none."""
        return self.event_provider or (self.provider if "://" in self.provider else "USGS")


def check_region(region_deg: tuple[float, ...]) -> None:
    west, east, south, north = region_deg if len(region_deg) == 4 else (0, 0, 0, 0)
    if not (-90 <= south < north <= 90 and west != east and max(abs(west), abs(east)) <= 360):
        raise ValueError("--region is west,east,south,north in degrees, as in 110,120,35,42.")
