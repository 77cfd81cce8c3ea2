"""What `dispersion` lets users choose."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from seisgpu.measure.periods import PeriodChoice
from seisgpu.settings import Interval, Names, setting


def _upper(value: Any) -> Any:
    return value.upper() if isinstance(value, str) else value


class DispersionSettings(PeriodChoice):
    wave: Literal["rayleigh", "love"] = setting("rayleigh", "Rayleigh on ZZ, or Love on TT.")
    component: Annotated[Literal["ZZ", "RR", "TT"], BeforeValidator(_upper)] | None = setting(
        None, "RR measures Rayleigh waves on the radials. Default: ZZ, or TT for Love waves."
    )
    lags: Literal["both", "positive", "negative"] = setting(
        "both", "The lags to measure. Positive is travel from station 1 to station 2."
    )
    select: Names = setting(
        (), "Stations or pairs (NET.STA_NET.STA) to measure, with * and ?. Default: all."
    )
    min_snr: float = setting(8.0, "Least envelope peak over the RMS of trailing noise.", ge=0)
    min_wavelengths: float = setting(
        3.0, "Shortest path for frequency-time analysis, in wavelengths.", ge=0
    )
    short_paths: bool | None = setting(
        None,
        "Measure phase alone on shorter paths, down to one wavelength, from the spectrum's zero "
        "crossings. Default: where the array's spectra fit a Bessel function, unless the shortest "
        "path is given.",
    )
    keep_group: bool = setting(
        True, "Accept a group velocity whose phase velocity has an ambiguous count of cycles."
    )
    array_curve: bool = setting(
        True, "Use the modes and the beam of all pairs together to guide and check each pick."
    )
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
        if self.component and (self.component == "TT") != (self.wave == "love"):
            raise ValueError("Love waves are on TT, and Rayleigh waves on ZZ or RR. Change --wave.")
        if self.group_window_km_s is not None and self.group_window_km_s[0] <= 0:
            raise ValueError("--group-window must be above zero, as in 1.5,5.")
        return self

    @property
    def measured_component(self) -> str:
        return self.component or ("TT" if self.wave == "love" else "ZZ")

    @property
    def uses_crossings(self) -> bool:
        """Whoever sets a shortest path expects no pick on a shorter one."""
        is_usual = "min_wavelengths" not in self.model_fields_set
        return is_usual if self.short_paths is None else self.short_paths
