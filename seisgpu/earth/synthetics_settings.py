"""Settings of synthetic receiver functions."""

from typing import Any, Literal, Self

from pydantic import model_validator

from seisgpu.settings import Interval, Numbers, Settings, setting

MAX_SAMPLES = 100_000


class SyntheticsSettings(Settings):
    slowness_s_km: Numbers = setting(
        (0.06,),
        "Slownesses, as a list or a range such as 0.04:0.08:0.01. For S the default is 0.1.",
        unit="s/km",
    )
    phase: Literal["P", "S"] = setting("P", "The incident wave.")
    rotate: Literal["zrt", "lqt"] | None = setting(
        None, "lqt turns Z and R to take the direct wave off the trace. Default: zrt; for S, lqt."
    )
    surface_vs_km_s: float | None = setting(
        None,
        "lqt: the Vs that sets the angle. Default: that of each model's top layer.",
        unit="km/s",
        gt=0,
        le=5,
    )
    gauss: float = setting(2.5, "The a of the Gaussian exp(-ω²/4a²).", ge=0.01, le=1000)
    window_s: Interval = setting(
        (-10.0, 60.0), "First and last time, from the direct wave.", unit="s"
    )
    rate_hz: float = setting(20.0, "Sampling rate.", unit="Hz", gt=0)

    @property
    def is_lqt(self) -> bool:
        return self.rotate == "lqt" or (self.rotate is None and self.phase == "S")

    @model_validator(mode="before")
    @classmethod
    def _slowness_of_s(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {"slowness_s_km": (0.1,)} | given if given.get("phase") == "S" else given

    @model_validator(mode="after")
    def _has_samples(self) -> Self:
        if not self.slowness_s_km:
            raise ValueError("--slowness needs at least one value, such as 0.06.")
        if not 1 <= (self.window_s[1] - self.window_s[0]) * self.rate_hz < MAX_SAMPLES:
            raise ValueError(f"A trace has 2 to {MAX_SAMPLES} samples. Change --window or --rate.")
        return self
