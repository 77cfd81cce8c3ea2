"""A site's observations, checked and arranged by wave, mode and period."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from seisgpu.errors import InputError
from seisgpu.inversion.observations.kinds import KINDS, WAVES, Branch, Curve
from seisgpu.inversion.observations.receiver_stacks import StackedStation
from seisgpu.inversion.settings import InvertSettings

VALUE_COLUMNS = tuple(kind.column for kind in KINDS)
SIGMA_COLUMNS = tuple(f"{kind.name}_sigma" for kind in KINDS)
MAX_PERIODS = 400
MAX_MODE = 10
_LIMITS = {"period_s": (1e-3, 500)} | {kind.column: kind.limits for kind in KINDS}


@dataclass(frozen=True)
class Centre:
    """What is known of a site beforehand. NaN is unknown."""

    moho_km: float = np.nan
    sediment_km: float = np.nan
    water_km: float = np.nan
    ice_km: float = np.nan
    kappa: float = np.nan  # the crust's Vp/Vs, which starts the linearised inversion
    reference: np.ndarray | None = None  # ([depth in km, Vs], point)


@dataclass(frozen=True)
class Site:
    """A site with a `fault` has no curves, and is reported and skipped."""

    name: str
    lat: float
    lon: float
    curves: dict[Branch, Curve] = field(default_factory=dict)
    centre: Centre = Centre()
    fault: str = ""
    station: StackedStation | None = None  # every site has one in a run with receiver functions


def sites_from_curves(table: pd.DataFrame, settings: InvertSettings) -> list[Site]:
    """Sites in the table's order. It has `site`, `lat`, `lon`, `wave` and `period_s`."""
    numbers = table.reindex(columns=["lat", "lon", "period_s", *VALUE_COLUMNS, *SIGMA_COLUMNS])
    rows, wave = numbers.to_numpy(float), table["wave"].to_numpy(str)
    mode = table.reindex(columns=["mode"])["mode"].astype(float).fillna(0).to_numpy(int)
    sites = []
    for name, index in table.groupby("site", sort=False).indices.items():
        placed = rows[index, :2][np.isfinite(rows[index, :2]).all(axis=1)]
        lat, lon = placed[0] if len(placed) else (np.nan, np.nan)
        try:
            if abs(lat) > 90:
                raise InputError(f"latitude {lat:g} is impossible")
            sites.append(
                Site(
                    str(name),
                    lat,
                    lon,
                    _curves(rows[index, 2:], wave[index], mode[index], settings),
                )
            )
        except InputError as fault:
            sites.append(Site(str(name), np.nan if abs(lat) > 90 else lat, lon, fault=str(fault)))
    return sites


def _curves(
    rows: np.ndarray, wave: np.ndarray, mode: np.ndarray, settings: InvertSettings
) -> dict[Branch, Curve]:
    """`rows` hold a period, three values and three errors."""
    if unknown := set(wave) - set(WAVES):
        raise InputError(f"wave '{min(unknown)}' is neither rayleigh nor love")
    rows[:, 1:4][:, [kind.weight(settings) == 0 for kind in KINDS]] = np.nan
    shortest_s, longest_s = settings.period_range_s or (-np.inf, np.inf)
    has_data = ~(
        np.isnan(rows[:, 1:4]).all(axis=1) | (rows[:, 0] < shortest_s) | (rows[:, 0] > longest_s)
    )
    has_data &= mode <= (np.inf if settings.max_mode is None else settings.max_mode)
    rows, wave, mode = rows[has_data], wave[has_data], mode[has_data]
    _check_values(rows, wave, mode)
    if not settings.stated_errors:
        rows[:, 4:] = np.nan
    branches = [Branch(name, int(x)) for name in WAVES for x in np.unique(mode[wave == name])]
    curves = {x: _merged(rows[(wave == x.wave) & (mode == x.mode)], settings) for x in branches}
    periods = [len(curve.period_s) for curve in curves.values()]
    if sum(periods) < settings.min_periods:
        raise InputError(f"fewer than {settings.min_periods} periods (--min-periods)")
    if max(periods) > MAX_PERIODS:
        raise InputError(f"more than {MAX_PERIODS} periods: average neighbouring ones")
    return curves


def _check_values(rows: np.ndarray, wave: np.ndarray, mode: np.ndarray) -> None:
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
    if (given[:, 2] & (mode > 0)).any():
        raise InputError("Z/H is fitted for the fundamental mode only: leave an overtone's empty")
    if ((mode < 0) | (mode > MAX_MODE)).any():
        raise InputError(f"mode runs from 0, the fundamental, to {MAX_MODE}: see --max-mode")


def _merged(rows: np.ndarray, settings: InvertSettings) -> Curve:
    """Repeats of a period become their weighted mean, which leaves the likelihood's shape alone."""
    value, sigma = rows[:, 1:4], rows[:, 4:]
    given = ~np.isnan(value)
    stated = (given & ~np.isnan(sigma)).any(axis=0)
    assumed = value * [kind.usual_error(settings) for kind in KINDS]
    weight = np.where(given, np.where(np.isnan(sigma), assumed, sigma) ** -2.0, 0)
    period_s, slot = np.unique(rows[:, 0].round(6), return_inverse=True)
    total, weighted = np.zeros((2, len(period_s), 3))
    np.add.at(total, slot, weight)
    np.add.at(weighted, slot, weight * np.nan_to_num(value))
    total[total == 0] = np.nan
    unknown = ~stated & settings.stated_errors
    if settings.noise_scale is not None:
        unknown[:] = settings.noise_scale
    return Curve(period_s, weighted / total, total**-0.5, unknown)
