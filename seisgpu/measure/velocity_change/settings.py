"""What `dvv` lets users choose."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from seisgpu.settings import Names, Numbers, Settings, setting

MAX_WINDOWS = 20


def _flattened(value: Any) -> Any:
    is_nested = isinstance(value, list | tuple) and all(isinstance(x, list | tuple) for x in value)
    return [number for ends in value for number in ends] if is_nested else value


def _as_text(value: Any) -> Any:
    """TOML and Python give dates as objects."""
    return [str(x) for x in value] if isinstance(value, list | tuple) else value


Intervals = Annotated[Numbers, BeforeValidator(_flattened)]
Dates = Annotated[Names, BeforeValidator(_as_text)]


class DvvSettings(Settings):
    band_s: Intervals | None = setting(
        None,
        "Shortest and longest period; or several bands, as 1,2,2,5. Default: the store's two "
        "shortest octaves.",
        unit="min_s,max_s",
    )
    coda_s: Intervals | None = setting(
        None,
        "First and last lag of the coda; or one window for each band, or several for one. "
        "Default: 20 of the longest periods, from two after the direct wave.",
        unit="first_s,last_s",
    )
    method: Literal["stretching", "mwcs"] = setting(
        "stretching", "Stretching, or moving-window cross-spectra."
    )
    velocity_km_s: float | None = setting(
        None,
        "Speed of the slowest direct wave, for the default coda. Default: 2, or 1 below 3 s, or "
        "0.3 below 0.5 s.",
        unit="km/s",
        gt=0,
    )
    moving_days: float = setting(
        0, "Length of a moving stack, centred on each sub-stack. 0 takes them singly.", ge=0
    )
    reference: Dates = setting(
        (), "First and last day of the reference, as 2020-01-01,2020-06-30. Default: all."
    )
    components: Names = setting((), "Components, as in ZZ,RR. Default: all that have sub-stacks.")
    select: Names = setting((), "Stations, with * and ?. A pair needs one. Default: all.")
    max_distance_km: float | None = setting(None, "Longest path.", unit="km", ge=0)
    lags: Literal["both", "positive", "negative"] = setting(
        "both", "The sides to measure. One alone cannot tell a clock from a velocity."
    )
    max_dvv: float = setting(2.0, "Largest change that is sought.", unit="percent", gt=0, le=10)
    max_clock_s: float | None = setting(
        None,
        "Largest clock error that is sought. 0 trusts the clocks. Default: the longest period.",
        unit="s",
        ge=0,
    )
    min_coherence: float = setting(
        0.3, "Least correlation with the reference, once it is stretched.", ge=0, le=1
    )
    window_s: float | None = setting(
        None, "mwcs: length of the windows. Default: 3 of the longest periods.", unit="s", gt=0
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        for flag, ends, example in (("band", self.band_s, "5,10"), ("coda", self.coda_s, "50,200")):
            if ends is None:
                continue
            is_paired = len(ends) % 2 == 0 and 0 < len(ends) <= 2 * MAX_WINDOWS
            if not is_paired or any(not 0 <= a < b for a, b in _in_twos(ends)):
                raise ValueError(
                    f"--{flag} is 1 to {MAX_WINDOWS} pairs of rising numbers, as in {example}."
                )
        if self.band_s and min(self.band_s) == 0:
            raise ValueError("--band must be above zero, as in 5,10.")
        if len({len(x) for x in (self.band_s, self.coda_s) if x} - {2}) > 1:
            raise ValueError("--coda needs one window, or as many as --band has bands.")
        self.reference_span()
        return self

    def reference_span(self) -> tuple[np.datetime64, np.datetime64] | None:
        """From its first moment to just past its last."""
        if not self.reference:
            return None
        try:
            first, last = (np.datetime64(x.replace(" ", "T").rstrip("Z")) for x in self.reference)
            if first <= last and np.datetime64("1900") < first < np.datetime64("2200"):
                return first.astype("datetime64[s]"), (last + 1).astype("datetime64[s]")
        except ValueError:
            pass
        raise ValueError("--reference is two dates in order, as in 2020-01-01,2020-06-30.")

    def windows(
        self, stored_band_s: tuple[float, float]
    ) -> list[tuple[tuple[float, float], tuple[float, float] | None]]:
        """Each band with its coda, which is None where it follows from the distance."""
        usual = stored_band_s[0], min(stored_band_s[1], 4 * stored_band_s[0])
        codas = _in_twos(self.coda_s) if self.coda_s else [None]
        bands = _in_twos(self.band_s or usual)
        count = max(len(bands), len(codas))
        return list(
            dict.fromkeys((bands[x % len(bands)], codas[x % len(codas)]) for x in range(count))
        )


def _in_twos(ends: tuple[float, ...]) -> list[tuple[float, float]]:
    return list(zip(ends[::2], ends[1::2], strict=True))
