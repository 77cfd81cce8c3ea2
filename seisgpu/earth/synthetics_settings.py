"""Settings of synthetic receiver functions."""

from typing import Self

from pydantic import model_validator

from seisgpu.settings import Interval, Numbers, Settings, setting

MAX_SAMPLES = 100_000


class SyntheticsSettings(Settings):
    slowness_s_km: Numbers = setting(
        (0.06,), "P slownesses, as a list or a range such as 0.04:0.08:0.01.", unit="s/km"
    )
    gauss: float = setting(2.5, "The a of the Gaussian exp(-ω²/4a²).", ge=0.01, le=1000)
    window_s: Interval = setting((-10.0, 60.0), "First and last time, from P.", unit="s")
    rate_hz: float = setting(20.0, "Sampling rate.", unit="Hz", gt=0)

    @model_validator(mode="after")
    def _has_samples(self) -> Self:
        if not self.slowness_s_km:
            raise ValueError("--slowness needs at least one value, such as 0.06.")
        if not 1 <= (self.window_s[1] - self.window_s[0]) * self.rate_hz < MAX_SAMPLES:
            raise ValueError(f"A trace has 2 to {MAX_SAMPLES} samples. Change --window or --rate.")
        return self
