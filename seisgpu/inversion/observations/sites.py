"""A site's observations, checked and arranged by wave and period."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from seisgpu.errors import InputError
from seisgpu.inversion.observations.receiver_stacks import Station
from seisgpu.inversion.settings import InvertSettings

WAVES = ("rayleigh", "love")
OBSERVABLES = ("phase", "group", "zh")
VALUE_COLUMNS = ("phase_km_s", "group_km_s", "zh")
SIGMA_COLUMNS = ("phase_sigma", "group_sigma", "zh_sigma")
MAX_PERIODS = 400
_LIMITS = {
    "period_s": (1e-3, 500),
    "phase_km_s": (0.02, 8),
    "group_km_s": (0.01, 8),
    "zh": (0, 1e6),
}


@dataclass(frozen=True)
class Curve:
    """One wave's data. `value` and `sigma` are (period, observable), NaN where there is none."""

    period_s: np.ndarray
    value: np.ndarray
    sigma: np.ndarray
    unknown_noise: np.ndarray  # (observable): whether `sigma` is known only up to a factor

    def usual_phase_km_s(self) -> np.ndarray:
        """A rough phase velocity at each period, from whichever velocity there is."""
        for column, factor in ((0, 1.0), (1, 1.1)):
            known = np.isfinite(self.value[:, column])
            if known.any():
                return factor * np.interp(
                    self.period_s, self.period_s[known], self.value[known, column]
                )
        return np.clip(1.5 * self.period_s**0.3, 0.3, 4.0)


@dataclass(frozen=True)
class Centre:
    """What is known of a site beforehand. NaN is unknown."""

    moho_km: float = np.nan
    sediment_km: float = np.nan
    water_km: float = np.nan
    kappa: float = np.nan  # the crust's Vp/Vs, which starts the linearised inversion


@dataclass(frozen=True)
class Site:
    """A site with a `fault` has no curves, and is reported and skipped."""

    name: str
    lat: float
    lon: float
    curves: dict[str, Curve] = field(default_factory=dict)
    centre: Centre = Centre()
    fault: str = ""
    station: Station | None = None  # every site has one in a run with receiver functions


def sites_from_curves(table: pd.DataFrame, settings: InvertSettings) -> list[Site]:
    """Sites in the table's order. It has `site`, `lat`, `lon`, `wave` and `period_s`."""
    numbers = table.reindex(columns=["lat", "lon", "period_s", *VALUE_COLUMNS, *SIGMA_COLUMNS])
    rows, wave = numbers.to_numpy(float), table["wave"].to_numpy(str)
    sites = []
    for name, index in table.groupby("site", sort=False).indices.items():
        placed = rows[index, :2][np.isfinite(rows[index, :2]).all(axis=1)]
        lat, lon = placed[0] if len(placed) else (np.nan, np.nan)
        try:
            if abs(lat) > 90:
                raise InputError(f"latitude {lat:g} is impossible")
            sites.append(Site(str(name), lat, lon, _curves(rows[index, 2:], wave[index], settings)))
        except InputError as fault:
            sites.append(Site(str(name), np.nan if abs(lat) > 90 else lat, lon, fault=str(fault)))
    return sites


def _curves(rows: np.ndarray, wave: np.ndarray, settings: InvertSettings) -> dict[str, Curve]:
    """`rows` hold a period, three values and three errors."""
    if unknown := set(wave) - set(WAVES):
        raise InputError(f"wave '{min(unknown)}' is neither rayleigh nor love")
    weights = np.array([settings.phase_weight, settings.group_weight, settings.zh_weight])
    rows[:, 1:4][:, weights == 0] = np.nan
    has_data = ~np.isnan(rows[:, 1:4]).all(axis=1)
    rows, wave = rows[has_data], wave[has_data]
    _check_values(rows, wave)
    curves = {name: _merged(rows[wave == name], settings) for name in WAVES if name in wave}
    periods = [len(curve.period_s) for curve in curves.values()]
    if sum(periods) < settings.min_periods:
        raise InputError(f"fewer than {settings.min_periods} periods (--min-periods)")
    if max(periods) > MAX_PERIODS:
        raise InputError(f"more than {MAX_PERIODS} periods: average neighbouring ones")
    return curves


def _check_values(rows: np.ndarray, wave: np.ndarray) -> None:
    if np.isnan(rows[:, 0]).any():
        raise InputError("a value has no period_s")
    for values, (column, (low, high)) in zip(rows.T, _LIMITS.items(), strict=False):
        if (wrong := (values <= low) | (values > high)).any():
            raise InputError(
                f"{column} {values[wrong][0]:g} is outside {low:g} to {high:g}: "
                "check the unit, and leave a missing value empty"
            )
    given = ~np.isnan(rows[:, 1:4])
    for sigma, present, column in zip(rows[:, 4:].T, given.T, SIGMA_COLUMNS, strict=True):
        if (present & ((sigma <= 0) | np.isinf(sigma))).any():
            raise InputError(f"{column} must be above zero and finite, or empty")
    if (given[:, 2] & (wave == "love")).any():
        raise InputError("a Love wave has no Z/H")


def _merged(rows: np.ndarray, settings: InvertSettings) -> Curve:
    """Repeats of a period become their weighted mean, which leaves the likelihood's shape alone."""
    value, sigma = rows[:, 1:4], rows[:, 4:]
    given = ~np.isnan(value)
    stated = (given & ~np.isnan(sigma)).any(axis=0)
    assumed = value * [settings.phase_error, settings.group_error, settings.zh_error]
    weight = np.where(given, np.where(np.isnan(sigma), assumed, sigma) ** -2.0, 0)
    period_s, slot = np.unique(rows[:, 0].round(6), return_inverse=True)
    total, weighted = np.zeros((2, len(period_s), 3))
    np.add.at(total, slot, weight)
    np.add.at(weighted, slot, weight * np.nan_to_num(value))
    total[total == 0] = np.nan
    unknown = ~stated if settings.noise_scale is None else np.full(3, settings.noise_scale)
    return Curve(period_s, weighted / total, total**-0.5, unknown)
