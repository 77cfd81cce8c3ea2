"""What `diagnose` lets users choose."""

from typing import Self

from pydantic import model_validator

from seisgpu.settings import Interval, Settings, setting


class DiagnoseSettings(Settings):
    min_pairs: int = setting(3, "Fewest pairs that must agree before a station is blamed.", ge=3)
    clock_limit_s: float | None = setting(
        None,
        "Smallest clock error that is a fault. Default: a tenth of the band's shortest period.",
        unit="s",
        gt=0,
    )
    azimuth_limit_deg: float = setting(
        10.0, "Smallest turn of the horizontals that is a fault.", unit="degrees", gt=0, le=180
    )
    phase_limit_deg: float = setting(
        15.0, "Smallest error in the response's phase that is a fault.", unit="degrees", gt=0, le=90
    )
    max_clock_s: float | None = setting(
        None,
        "Largest clock error to search for. Default: a quarter of the longest lag.",
        unit="s",
        gt=0,
    )
    group_window_km_s: Interval | None = setting(
        None, "Slowest and fastest group velocity. Default: from the array.", unit="km/s"
    )
    source: bool = setting(True, "Search for a persistent localised source.")
    source_band_s: Interval | None = setting(
        None, "Periods at which to search for it. Default: all.", unit="s,s"
    )
    min_events: int = setting(3, "Fewest earthquakes whose P must agree on a polarity.", ge=1)
    response: bool | None = setting(
        None, "Remove the response from event records. Default: where it is known."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = {"--group-window": self.group_window_km_s, "--source-band": self.source_band_s}
        for flag, interval in given.items():
            if interval is not None and interval[0] <= 0:
                raise ValueError(f"{flag} takes two numbers above zero.")
        return self
