"""Settings of the forward model."""

from typing import Literal

from seisgpu.settings import Periods, Settings, setting

Wave = Literal["rayleigh", "love"]


class ForwardSettings(Settings):
    periods_s: Periods = setting(..., "Periods, as a list or a range such as 6:40:2.", unit="s")
    wave: Wave = setting("rayleigh", "The surface wave, always in its fundamental mode.")
    flat: bool = setting(False, "A flat, elastic Earth: no flattening, and Q is ignored.")
    reference_period_s: float = setting(
        1.0, "Period at which the velocities of a model with Q hold.", unit="s", gt=0
    )
