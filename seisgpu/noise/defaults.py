"""The settings that follow from the rate and the array.

None depends on the number of days, so a store that grows equals one made in a single run.
"""

import math
from typing import Any

from seisgpu.data.records import DAY_S
from seisgpu.errors import InputError
from seisgpu.geometry import SMALL_ARRAY_KM
from seisgpu.noise.settings import CorrelateSettings
from seisgpu.progress import log

_SHORTEST_PERIOD_SAMPLES = 4
_LONGEST_PERIOD_SAMPLES = 80
_LONGEST_PERIOD_S = 80.0
_WINDOW_PERIODS = 45
_LEAST_WINDOW_PERIODS = 2
_LEAST_WINDOW_SAMPLES = 32
_TAIL_PERIODS = 8  # after the slowest arrival: its coda, and the noise window of the SNR
_WINDOWS_S = (2, 5, 10, 20, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 21600, 43200)
_RATES_HZ = (2, 5, 10, 20, 25, 50, 100, 200, 250, 500, 1000)
_DAILY_SUBSTACK_BYTES = 4e6
_KEPT_SUBSTACK_BYTES = 500e6


def _round_up(value: float) -> float:
    """To the next of a few round numbers a decade, so that one more station seldom changes it."""
    decade = 10.0 ** math.floor(math.log10(value))
    steps = (1, 1.2, 1.4, 1.6, 2, 2.5, 3, 4, 5, 6, 7, 8, 9, 10)
    return float(f"{next(s for s in steps if s * decade >= value * (1 - 1e-9)) * decade:.3g}")


def _band_s(rate_hz: float, aperture_km: float) -> tuple[float, float]:
    # Two wavelengths at 1 km/s: even slow ground allows no longer period on this array.
    held_s = min(_round_up(max(aperture_km / 2, 1e-6)), _LONGEST_PERIOD_S)
    return _SHORTEST_PERIOD_SAMPLES / rate_hz, max(_LONGEST_PERIOD_SAMPLES / rate_hz, held_s)


def _for_small_array(
    given: CorrelateSettings, aperture_km: float, recorded_hz: float
) -> CorrelateSettings:
    """A rate and band for an array that holds no wave of the usual band, unless either is given.

    Smaller arrays sense slower ground, so periods shrink more slowly than the array does: 0.04 to
    1.4 s at 50 m, 0.16 to 4 s at 1 km, and 0.4 to 12 s at 10 km.
    """
    if "rate_hz" in given.model_fields_set or not 0 < aperture_km < SMALL_ARRAY_KM:
        return given
    if given.band_s or given.normalise_band_s:  # these were checked against the usual rate
        return given
    wanted_hz = 22 * aperture_km**-0.45
    rate_hz = min(next((x for x in _RATES_HZ if x >= wanted_hz), 1000), float(f"{recorded_hz:.3g}"))
    if rate_hz <= given.rate_hz:
        return given
    band_s = _SHORTEST_PERIOD_SAMPLES / rate_hz, _round_up(max(4 * aperture_km**0.4, 24 / rate_hz))
    return given.model_copy(update={"rate_hz": float(rate_hz), "band_s": band_s})


def _slowest_km_s(shortest_period_s: float) -> float:
    """Short periods sample slow, shallow ground."""
    return min(max(0.75 * math.sqrt(shortest_period_s), 0.15), 1.5)


def _window_and_lag_s(
    given: CorrelateSettings, band_s: tuple[float, ...], aperture_km: float
) -> tuple[float, float]:
    crossing_s = aperture_km / _slowest_km_s(band_s[0])
    lag_s = given.max_lag_s or _round_up(crossing_s + _TAIL_PERIODS * band_s[1])
    wanted_s = max(_WINDOW_PERIODS * band_s[1], 2 * lag_s)
    window_s = given.window_s or next((s for s in _WINDOWS_S if s >= wanted_s - 1e-6), DAY_S)
    if given.substack_hours:
        window_s = min(window_s, round(3600 * given.substack_hours))
    least_s = max(_LEAST_WINDOW_PERIODS * band_s[1], _LEAST_WINDOW_SAMPLES / given.rate_hz)
    if window_s < least_s:
        raise InputError(
            f"A --window of {window_s:g} s is too short for periods up to {band_s[1]:g} s at "
            f"{given.rate_hz:g} Hz. Give at least {least_s:g} s, or a shorter --band."
        )
    if given.max_lag_s is None and lag_s > window_s / 2:
        log.warning("The lag is cut from %g s to half the window. Lengthen --window.", lag_s)
        lag_s = window_s / 2
    if lag_s >= window_s:
        raise InputError(
            f"--max-lag ({lag_s:g} s) must be under --window ({window_s:g} s). Change either."
        )
    if lag_s * given.rate_hz < 1:
        raise InputError(f"--max-lag ({lag_s:g} s) is under one sample. Give a longer one.")
    return float(window_s), lag_s


def complete_settings(
    given: CorrelateSettings,
    aperture_km: float,
    pairs: int,
    has_horizontals: bool,
    recorded_hz: float = math.inf,
) -> CorrelateSettings:
    """`given` with the defaults worked out for `pairs` pairs, the longest `aperture_km` apart.

    `recorded_hz` is the rate that most stations record at.
    """
    given = _for_small_array(given, aperture_km, recorded_hz)
    band_s = given.band_s or _band_s(given.rate_hz, aperture_km)
    if (weighed := given.normalise_band_s) and (weighed[0] >= band_s[1] or weighed[1] <= band_s[0]):
        raise InputError(
            f"--normalise-band lies outside the band of {band_s[0]:g} to {band_s[1]:g} s. "
            "Move it inside, or widen --band."
        )
    if given.components == "ZNE" and not has_horizontals:
        log.warning("No station has horizontal components, so only ZZ is made.")
    components = (given.components or "ZNE") if has_horizontals else "Z"
    if components == "Z" and given.substack_components != ("ZZ",):
        raise InputError("Only ZZ is made, so --substack-components can only be ZZ.")
    window_s, lag_s = _window_and_lag_s(given, band_s, aperture_km)
    substack_bytes = pairs * 8 * lag_s * given.rate_hz
    asked_for = given.stack != "linear" or bool(given.substack_days or given.substack_hours)
    defaults: dict[str, Any] = {
        "normalise_window_s": round(1.6 * band_s[1], 9),
        "whiten_width_hz": 0.5 / band_s[1],
        "substacks": asked_for or substack_bytes <= _KEPT_SUBSTACK_BYTES,
        "substack_days": 1
        if given.substack_hours or substack_bytes <= _DAILY_SUBSTACK_BYTES
        else 5,
    }
    chosen = {"components": components, "band_s": band_s, "window_s": window_s, "max_lag_s": lag_s}
    missing = {name: value for name, value in defaults.items() if getattr(given, name) is None}
    return given.model_copy(update=chosen | missing)
