"""Periods to measure, which users may give as frequencies, and those that stacks can hold."""

from typing import Any

from pydantic import model_validator

from seisgpu.data.stacks import Stacks
from seisgpu.settings import Periods, Settings, setting

MAX_PERIODS = 500
_MIN_SAMPLES_PER_PERIOD = 2.3


class PeriodChoice(Settings):
    periods_s: Periods | None = setting(None, "Periods to measure, as 8,10,12 or 8:30:2.", unit="s")
    frequencies_hz: Periods | None = setting(
        None, "The same as frequencies, in place of periods.", unit="Hz"
    )

    @model_validator(mode="after")
    def _check_periods(self) -> Any:
        if self.periods_s and self.frequencies_hz:
            raise ValueError("--periods and --frequencies say the same thing. Give one of them.")
        if len(self.wanted_s) > MAX_PERIODS:
            raise ValueError(f"--periods holds at most {MAX_PERIODS} values: use a larger step.")
        return self

    @property
    def wanted_s(self) -> tuple[float, ...]:
        """The periods, rising. None were given if this is empty."""
        given = self.periods_s or (float(f"{1 / hz:.8g}") for hz in self.frequencies_hz or ())
        return tuple(sorted(set(given)))


def measurable_periods_s(stacks: Stacks) -> tuple[float, float]:
    shortest, longest = _MIN_SAMPLES_PER_PERIOD * stacks.delta_s, stacks.lags_s[-1] / 3
    if stacks.band_s is None:
        return shortest, longest
    return max(shortest, stacks.band_s[0] / 1.4), min(longest, stacks.band_s[1] * 1.6)
