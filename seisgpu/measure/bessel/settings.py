"""What `spac` lets users choose."""

from typing import Literal, Self

from pydantic import model_validator

from seisgpu.measure.periods import PeriodChoice
from seisgpu.settings import Interval, Names, setting

COMPONENTS_OF_WAVE = {"rayleigh": ("ZZ", "ZR", "RZ", "RR"), "love": ("TT",)}


class SpacSettings(PeriodChoice):
    wave: Literal["rayleigh", "love"] = setting(
        "rayleigh", "Rayleigh on ZZ and the radial components, or Love on TT."
    )
    modes: int | None = setting(
        None, "How many modes to report: 1 is the fundamental alone. Default: all.", ge=1, le=8
    )
    components: Names = setting(
        (), "Components to use, of ZZ, ZR, RZ and RR. Default: all that agree with the first."
    )
    velocity_km_s: Interval | None = setting(
        None, "Slowest and fastest phase velocity. Default: any.", unit="km/s"
    )
    max_distance_km: float | None = setting(
        None, "Longest pair to use. Default: any.", unit="km", gt=0
    )
    reach: float = setting(
        6.0,
        "Pairs fade out of the image beyond this many wavelengths. More sharpens its ridges, "
        "if the ground is even.",
        ge=1,
    )
    radius_km: float | None = setting(
        None, "Measure sub-arrays of this radius, in place of the whole array.", unit="km", gt=0
    )
    step_km: float | None = setting(
        None, "Distance between sub-arrays. Default: their radius.", unit="km", gt=0
    )
    min_snr: float = setting(3.0, "Least amplitude of a mode, over its error.", ge=0)
    max_error: float = setting(10.0, "Largest error of a pick (one sigma).", unit="percent", gt=0)
    stack_type: Literal["auto", "correlation", "green", "derivative"] = setting(
        "auto", "What other programs' files hold: C, the Green's function -dC/dt, or dC/dt."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        allowed = COMPONENTS_OF_WAVE[self.wave]
        if not {name.upper() for name in self.components} <= set(allowed):
            raise ValueError(f"--components of {self.wave} waves are {', '.join(allowed)}.")
        if self.velocity_km_s is not None and not 0 < self.velocity_km_s[0] < 10:
            raise ValueError("--velocity is in km/s and above zero, as in 0.1,1.5.")
        if self.step_km and not self.radius_km:
            raise ValueError("--step spaces the sub-arrays. Give their --radius too.")
        return self
