"""What `zh` lets users choose: for noise, for earthquakes, and for their comparison."""

from typing import Literal, Self

from pydantic import model_validator

from seisgpu.events.surface_waves import SurfaceWaveSelection
from seisgpu.settings import Interval, Periods, Settings, setting

MAX_PERIODS = 200
NORMALISED_APART = (
    "ZZ and RR have the same noise, as when a program normalises or whitens each component alone. "
    "That pulls Z/H towards 1: do not invert it unless the components shared their weights."
)


class ZhSettings(Settings):
    """The criteria that noise and earthquakes share."""

    periods_s: Periods = setting(..., "Periods to measure, as 10,14,20 or 10:24:2.", unit="s")
    min_snr: float = setting(8.0, "Least envelope peak over the noise's RMS, on Z and R.", ge=0)
    min_correlation: float = setting(
        0.8, "Least correlation of Z with R, once their quarter cycle is removed.", ge=0, le=1
    )
    min_count: int | None = setting(
        None,
        "Fewest values at a station and period. Default: 20, or a quarter of the most that a "
        "station could have if that is less, but at least 3.",
        ge=1,
    )
    max_scatter: float = setting(
        15.0, "Largest standard deviation of those values.", unit="percent", gt=0
    )
    min_periods: int | None = setting(
        None,
        "Fewest periods that a station must keep. Default: 5, or half of those that any station "
        "keeps if that is less.",
        ge=1,
    )
    outlier_sigmas: float = setting(
        4.0, "Leave out values so many robust deviations from the median. 0 keeps all.", ge=0
    )
    sigma_factor: float = setting(1.5, "The uncertainty, in standard deviations.", gt=0)

    @model_validator(mode="after")
    def _check_periods(self) -> Self:
        if len(self.periods_s) > MAX_PERIODS:
            raise ValueError(f"--periods holds at most {MAX_PERIODS} values: use a larger step.")
        if 0 < self.outlier_sigmas < 2:
            raise ValueError(
                "--outlier-sigmas under 2 would cut good values. Give 0, or 2 or more."
            )
        return self

    @property
    def rising_periods_s(self) -> tuple[float, ...]:
        return tuple(sorted(set(self.periods_s)))


class NoiseZhSettings(ZhSettings):
    min_wavelengths: float = setting(3.0, "Noise: shortest path, in wavelengths.", ge=0)
    group_window_km_s: Interval | None = setting(
        None, "Noise: slowest and fastest group velocity. Default: from the array.", unit="km/s"
    )
    noise_window_s: float | None = setting(
        None, "Noise: length of the trailing noise. Default: 30 periods.", unit="s", gt=0
    )
    min_shared_windows: float = setting(
        0.8, "Noise: least share of a pair's windows that hold the horizontals.", gt=0, le=1
    )
    faulty: Literal["correct", "drop"] = setting(
        "correct", "With --diagnosis: mend polarity, steady clocks and azimuths, or drop stations."
    )

    @model_validator(mode="after")
    def _check_window(self) -> Self:
        if self.group_window_km_s is not None and self.group_window_km_s[0] <= 0:
            raise ValueError("--group-window must be above zero, as in 1.5,5.")
        return self


class ComparisonSettings(Settings):
    max_difference: float = setting(
        10.0,
        "With --compare: largest RMS difference at a station, unless its errors explain more.",
        unit="percent",
        gt=0,
    )
    combine: bool = setting(
        True,
        "With --compare: average the two kinds. Without it the values are those of noise, and "
        "earthquakes only reject stations.",
    )


class EarthquakeZhSettings(ComparisonSettings, ZhSettings, SurfaceWaveSelection):
    distance_deg: Interval = setting((10.0, 140.0), "Nearest and farthest event.", unit="min,max")
    max_depth_km: float = setting(
        100.0, "Deepest event. An event that has no depth is kept.", unit="km", ge=0
    )
    response: bool = setting(True, "Earthquakes: remove instrument responses.")
    max_misorientation_deg: float = setting(
        15.0,
        "Earthquakes: largest mean angle between a station's waves and their great circles.",
        unit="degrees",
        gt=0,
        le=180,
    )
