"""What `ccp` lets users choose."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from seisgpu.geometry import geodesic
from seisgpu.receiver.settings import TraceSelection
from seisgpu.settings import Interval, Numbers, setting

MAX_DEPTHS = 4000
MAX_PROFILES = 26
USUAL_MOHO_KM = (20.0, 80.0)


class CcpSettings(TraceSelection):
    grid_deg: float | None = setting(
        None,
        "Spacing of the nodes. Default: half the stations' spacing, and at most 0.1 degree on a "
        "regional array.",
        unit="degrees",
        ge=1e-4,
        le=10,
    )
    max_depth_km: float | None = setting(
        None, "Base of the image. Default: 100 km; for S, 200 km.", unit="km", gt=0, le=1000
    )
    depth_step_km: float | None = setting(
        None, "Step in depth. Default: a 200th of --max-depth.", unit="km", gt=0, le=20
    )
    datum: Literal["surface", "sea-level"] = setting(
        "surface", "What depth is measured from. surface: the stations' elevations, smoothed."
    )
    phase: Literal["P", "S"] | None = setting(
        None, "Which receiver functions to image. Default: P if there are any."
    )
    vp_vs: float = setting(
        1.75, "Vp/Vs of the crust, for a 3-D model that has no Vp.", ge=1.4, le=2.5
    )
    period_s: float | None = setting(
        None,
        "The period that sets the Fresnel zone. Default: 2π over the traces' Gaussian.",
        unit="s",
        gt=0,
        le=100,
    )
    radius_km: float | None = setting(
        None, "One radius for all depths, in place of the Fresnel zone's.", unit="km", gt=0, le=1000
    )
    min_radius_km: float | None = setting(
        None,
        "Least radius, which can bridge the gaps between stations. Default: 0.75 of --grid.",
        unit="km",
        gt=0,
        le=1000,
    )
    taper: bool = setting(True, "Weight each trace by its distance from the node.")
    profile_deg: Numbers = setting(
        (),
        "Lines to stack along, each as lat1,lon1,lat2,lon2. Default: the array's long axis.",
        unit="degrees",
    )
    swath_km: float | None = setting(
        None,
        "Width of the strip that is projected on a profile. Default: twice the stations' spacing.",
        unit="km",
        ge=0,
        le=2000,
    )
    moho_range_km: Interval | None = setting(
        None,
        "Depths in which the Moho is picked. Default: within 12 km of a 3-D model's, or 20 to 80.",
        unit="min_km,max_km",
    )
    min_count: int = setting(5, "Fewest traces behind a Moho pick.", unit="N", ge=2)
    max_rival: float = setting(
        0.8, "Largest height of another peak, as a share of the Moho's.", gt=0, le=1
    )
    piercing_depth_km: float | None = setting(
        None, "Depth of the piercing points. Default: the median Moho.", unit="km", ge=0
    )
    bootstrap: int = setting(100, "Resamplings of the traces.", unit="N", ge=20, le=2000)
    seed: int = setting(0, "Seed of the resampling.", unit="N", ge=0)

    @property
    def profiles(self) -> np.ndarray:
        """(profile, 4)."""
        return np.reshape(self.profile_deg, (-1, 4))

    def depths_km(self, phase: str) -> tuple[float, float]:
        """The base of the image, and the step."""
        deepest_km = self.max_depth_km or (100.0 if phase == "P" else 200.0)
        step_km = self.depth_step_km or deepest_km / 200
        if not 4 <= deepest_km / step_km <= MAX_DEPTHS:
            raise ValueError(
                f"An image has 4 to {MAX_DEPTHS} depths. Change --depth-step or --max-depth."
            )
        return deepest_km, step_km

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        depths = [self.depths_km(phase) for phase in self.phase or "PS"]
        if len(self.profile_deg) % 4 or len(self.profile_deg) > 4 * MAX_PROFILES:
            raise ValueError(
                "--profile takes lat1,lon1,lat2,lon2: four numbers for each line, up to "
                f"{MAX_PROFILES}."
            )
        for ends in self.profiles:
            if np.abs(ends[::2]).max() > 90 or not 0 < geodesic(*ends).distance_km < 15_000:
                raise ValueError("--profile needs two different places. Give lat1,lon1,lat2,lon2.")
        if self.moho_range_km and not 0 <= self.moho_range_km[0] < depths[-1][0]:
            raise ValueError("--moho-range must start between 0 and --max-depth.")
        return self
