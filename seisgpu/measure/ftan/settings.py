"""What `dispersion` lets users choose."""

from typing import Literal, Self

from pydantic import model_validator

from seisgpu.settings import Interval, Periods, Settings, setting

MAX_PERIODS = 500


class DispersionSettings(Settings):
    periods_s: Periods = setting(..., "Periods to measure, as 8,10,12 or 8:30:2.", unit="s")
    wave: Literal["rayleigh", "love"] = setting("rayleigh", "Rayleigh on ZZ, or Love on TT.")
    min_snr: float = setting(8.0, "Least envelope peak over the RMS of trailing noise.", ge=0)
    min_wavelengths: float = setting(3.0, "Shortest path, in wavelengths.", ge=0)
    group_window_km_s: Interval | None = setting(
        None, "Slowest and fastest group velocity. Default: from the array.", unit="km/s"
    )
    alpha: float | None = setting(
        None, "Sharpness of the Gaussian filters. Default: from each travel time.", ge=6, le=200
    )
    noise_window_s: float | None = setting(
        None, "Length of the trailing noise. Default: 40 periods.", unit="s", gt=0
    )
    stack_type: Literal["auto", "correlation", "green", "derivative"] = setting(
        "auto", "What other programs' files hold: C, the Green's function -dC/dt, or dC/dt."
    )
    reference_error: float = setting(
        3.0, "How far paths may differ from --reference (one sigma).", unit="percent", gt=0, le=50
    )
    second_pass: bool | None = setting(
        None,
        "Make maps from the first picks and count cycles again against them. "
        "Default: where enough paths are ambiguous.",
    )
    max_phase_residual_s: float | None = setting(
        None, "Largest phase travel-time residual against the maps.", unit="s", gt=0
    )
    max_group_residual_s: float | None = setting(
        None, "Largest group travel-time residual against the maps.", unit="s", gt=0
    )
    faulty: Literal["correct", "drop"] = setting(
        "correct", "With --diagnosis: mend the faults that can be mended, or drop the station."
    )
    source_speed_km_s: float | None = setting(
        None,
        "A persistent source spoils one lag where its apparent speed is under this. "
        "Default: 1.5 times the group velocity.",
        unit="km/s",
        gt=0,
    )
    source_period_s: float | None = setting(
        None,
        "Longest period that a persistent source spoils. Default: from the diagnosis.",
        unit="s",
        gt=0,
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.periods_s) > MAX_PERIODS:
            raise ValueError(f"--periods holds at most {MAX_PERIODS} values: use a larger step.")
        if self.group_window_km_s is not None and self.group_window_km_s[0] <= 0:
            raise ValueError("--group-window must be above zero, as in 1.5,5.")
        return self
