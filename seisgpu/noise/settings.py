"""What `correlate` lets users choose."""

import os
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from seisgpu.compute.memory import parse_size
from seisgpu.data.correlations import COMPONENTS
from seisgpu.data.records import DAY_S, Selection
from seisgpu.noise.stacking import METHODS
from seisgpu.settings import Interval, Names, setting

_LEAST_PERIOD_SAMPLES = 2.5  # resampling leaves nothing shorter flat


def _check_components(names: tuple[str, ...]) -> tuple[str, ...]:
    wanted = {name.upper() for name in names}
    if not wanted or wanted - set(COMPONENTS):
        raise ValueError(f"choose from {', '.join(COMPONENTS)}")
    return tuple(name for name in COMPONENTS if name in wanted)


def _upper(value: Any) -> Any:
    return value.upper() if isinstance(value, str) else value


Size = Annotated[int, BeforeValidator(lambda x: parse_size(x) if isinstance(x, str) else x)]
FileName = Annotated[str, BeforeValidator(lambda x: str(x) if isinstance(x, os.PathLike) else x)]
Components = Annotated[Names, AfterValidator(_check_components)]
if TYPE_CHECKING:
    StackMethod = str
else:
    StackMethod = Literal[*METHODS]


class CorrelateSettings(Selection):
    min_distance_km: float = setting(0.0, "Shortest distance of a pair.", unit="km", ge=0)
    max_distance_km: float | None = setting(
        None, "Longest distance of a pair. Default: any.", unit="km", gt=0
    )
    pairs: FileName | None = setting(
        None, "A table of the pairs to correlate: station1, station2. Default: all.", unit="file"
    )
    self: bool = setting(
        False, "Also correlate each station with itself, without whitening. R is north, T east."
    )
    components: Annotated[Literal["Z", "ZNE"], BeforeValidator(_upper)] | None = setting(
        None, "Z gives ZZ; ZNE gives nine components. Default: ZNE if a station has them."
    )
    response: bool = setting(True, "Remove the instrument response.")
    rate_hz: float = setting(
        1.0,
        "Sampling rate to work at. Without it or a band, an array under 12 km across gets a "
        "higher one that suits its size.",
        unit="Hz",
        ge=0.01,
        le=1000,
    )
    band_s: Interval | None = setting(
        None,
        "Shortest and longest period passed in full. Default: 4 to 80 s at 1 Hz; at higher "
        "rates, from 4 samples to what the array's width can hold.",
        unit="s,s",
    )
    window_s: float | None = setting(
        None,
        "Length of a window. Default: 45 longest periods, and at least twice the lag.",
        unit="s",
        gt=0,
        le=DAY_S,
    )
    overlap: float = setting(0.0, "Share of a window that the next one repeats.", ge=0, le=0.9)
    max_gap_s: float = setting(0.0, "Missing time that a window may hold.", unit="s", ge=0)
    max_lag_s: float | None = setting(
        None,
        "Longest lag. Default: slow waves across the array, and 8 longest periods more.",
        unit="s",
        gt=0,
        lt=DAY_S,
    )
    normalise: Literal["running-mean", "one-bit", "phase", "none"] = setting(
        "running-mean", "Time normalisation, with weights that a station's components share."
    )
    normalise_band_s: Interval | None = setting(
        None,
        "Periods whose running mean is the weight. Default: the larger of the whole band's and "
        "its earthquake part's (15 to 50 s at 1 Hz).",
        unit="s,s",
    )
    normalise_window_s: float | None = setting(
        None, "Length of the running mean. Default: 1.6 longest periods.", unit="s", gt=0, le=DAY_S
    )
    normalise_floor: float = setting(
        2.0,
        "Least weight, in medians of the day. 0 is the usual published form, which biases Z/H.",
        ge=0,
        le=1000,
    )
    whiten: bool = setting(True, "Divide by the components' mean smoothed amplitude spectrum.")
    whiten_width_hz: float | None = setting(
        None, "Width of that smoothing. Default: half the lowest frequency.", unit="Hz", ge=0
    )
    stack: StackMethod = setting(
        "linear",
        "A phase-weighted or robust stack of the sub-stacks, made beside the linear one.",
    )
    power: float = setting(2.0, "Exponent of the coherence in a phase-weighted stack.", gt=0, le=10)
    substacks: bool | None = setting(
        None, "Keep sub-stacks. Default: unless the stack is linear and each is over 500 MB."
    )
    substack_days: int | None = setting(
        None,
        "Days in a sub-stack. Default: 1 if a sub-stack is under 4 MB, else 5.",
        unit="days",
        ge=1,
        le=100_000,
    )
    substack_hours: float | None = setting(
        None,
        "Hours in a sub-stack, for ones shorter than a day, which they must divide.",
        unit="hours",
        gt=0,
        le=24,
    )
    substack_components: Components = setting(
        ("ZZ",), "Components that get sub-stacks, and with them the --stack."
    )
    append: bool = setting(
        False, "Add to the store, keeping its settings and the days that the input no longer has."
    )
    memory: Size | None = setting(
        None,
        "Memory for each process, as in 8GB. Default: half of what is free.",
        unit="size",
        gt=0,
    )

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        for flag, band_s in (("--band", self.band_s), ("--normalise-band", self.normalise_band_s)):
            if band_s and not (band_s[0] > 0 and band_s[1] <= DAY_S / 4):
                raise ValueError(f"{flag} takes periods above 0 and up to {DAY_S / 4:g} s.")
            if band_s and band_s[0] * self.rate_hz < _LEAST_PERIOD_SAMPLES - 1e-9:
                raise ValueError(
                    f"{flag} takes periods in seconds, and {band_s[0]:g} s is too short for "
                    f"{self.rate_hz:g} Hz. Start it at {_LEAST_PERIOD_SAMPLES / self.rate_hz:g} s, "
                    f"or give a --rate of at least {_LEAST_PERIOD_SAMPLES / band_s[0]:g}."
                )
        if self.max_distance_km is not None and self.max_distance_km < self.min_distance_km:
            raise ValueError("--max-distance is under --min-distance. Swap them.")
        if hours := self.substack_hours:
            seconds = round(3600 * hours)
            if not seconds or abs(3600 * hours - seconds) > 0.5 or DAY_S % seconds:
                raise ValueError("--substack-hours must divide the day, as 0.5, 1, 6 and 12 do.")
            if self.substack_days not in (None, 1) or self.substacks is False:
                raise ValueError(
                    "--substack-hours goes with neither --substack-days nor --no-substacks."
                )
            if (self.window_s or 0) > seconds:
                raise ValueError("--window is longer than --substack-hours. Change either.")
        if self.stack != "linear" and self.substacks is False:
            raise ValueError(f"--stack {self.stack} is made of sub-stacks. Drop --no-substacks.")
        return self
