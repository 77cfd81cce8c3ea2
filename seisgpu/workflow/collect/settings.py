"""What `collect` lets users choose."""

from typing import Literal, Self

from pydantic import model_validator

from seisgpu.data.correlations import COMPONENTS
from seisgpu.settings import Interval, Names, Periods, Settings, setting


class CollectSettings(Settings):
    kind: Literal["auto", "stacks", "receiver-functions"] = setting(
        "auto", "What traces for an .h5 output are."
    )
    columns: Names = setting(
        (),
        "Names for the columns of files without a header, as in period_s,phase_km_s,skip. "
        "A receiver function's are time_s,radial.",
    )
    periods_s: Periods | None = setting(
        None,
        "Tables: the periods that a DSurfTomo file counts, if its .in file is not beside it; "
        "or the one period of a file without that column.",
        unit="s",
    )
    wave: Literal["rayleigh", "love"] | None = setting(
        None, "Tables: the wave, where the files do not say. Default: rayleigh."
    )
    velocity: Literal["phase", "group"] | None = setting(
        None, "Tables: the velocity, where the files do not say. Default: the program's usual one."
    )
    component: str = setting("ZZ", "Stacks: what a file holds that names no component.")
    band_s: Interval | None = setting(
        None, "Stacks: the periods that they hold. Default: from their spectra.", unit="s"
    )
    stack_type: Literal["auto", "correlation", "green", "derivative"] = setting(
        "auto", "Stacks: C, the Green's function -dC/dt, or dC/dt."
    )
    reverse_lags: bool = setting(
        False, "Stacks: positive lag in the files is travel from the second station, as in yam."
    )
    keep_signs: bool = setting(
        False, "Stacks: leave the radial components' signs and names as the files have them."
    )
    slowness_header: str | None = setting(
        None, "Receiver functions: the SAC header of the slowness. Default: the program's."
    )
    slowness: float | None = setting(
        None, "Receiver functions in columns: the slowness, in s/km or s/degree.", gt=0
    )
    gauss: float | None = setting(
        None, "Receiver functions: the Gaussian, where the files do not say.", ge=0.1, le=50
    )
    phase: Literal["P", "S"] = setting(
        "P", "Receiver functions in columns: the incident wave. S is in true time and sign."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.component.upper() not in COMPONENTS:
            raise ValueError(f"--component is one of {','.join(COMPONENTS)}.")
        if self.band_s is not None and self.band_s[0] <= 0:
            raise ValueError("--band must be above zero, as in 5,50.")
        return self
