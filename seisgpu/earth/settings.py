"""Settings of the forward model."""

from typing import Literal

from seisgpu.settings import Periods, Settings, setting

Wave = Literal["rayleigh", "love"]


class ForwardSettings(Settings):
    periods_s: Periods = setting(..., "Periods, as a list or a range such as 6:40:2.", unit="s")
    wave: Wave = setting("rayleigh", "The surface wave.")
    mode: int = setting(0, "The mode: 0 is the fundamental, 1 the first overtone.", ge=0, le=100)
    flat: bool = setting(False, "A flat, elastic Earth: no flattening, and Q is ignored.")
    reference_period_s: float = setting(
        1.0, "Period at which the velocities of a model with Q hold.", unit="s", gt=0
    )
    impossible: Literal["refuse", "nan"] = setting(
        "refuse", "An impossible model stops the call, or gets NaN and the reason as its status."
    )
