"""What the pairs say together: the network's mean dv/v, and each station's clock."""

import numpy as np
import pandas as pd

_LEAST_SIGMA_PERCENT = 1e-5
_LEAST_PARTNERS = 2
_SMOOTHING_STEPS = 5
_ROWS_AT_ONCE = 200_000


def network_mean(table: pd.DataFrame) -> pd.DataFrame:
    """The accepted pairs' weighted mean at each time, of each component and band.

    Its uncertainty is the larger of the formal one and that from the pairs' scatter.
    """
    keys = [name for name in ("band", "component", "time") if name in table]
    # An uncertainty that is small by chance must not give its pair the whole weight.
    floor = max(0.3 * np.nan_to_num(table["dvv_sigma"].median()), _LEAST_SIGMA_PERCENT)
    parts = []
    for first in range(0, len(table), _ROWS_AT_ONCE):
        rows = table.iloc[first : first + _ROWS_AT_ONCE]
        rows = rows.loc[rows["status"] == "ok", [*keys, "dvv_percent", "dvv_sigma", "coherence"]]
        dvv, sigma = (rows[name].astype(float) for name in ("dvv_percent", "dvv_sigma"))
        w = 1 / sigma.fillna(floor).clip(lower=floor) ** 2
        terms = {"count": 1, "w": w, "wx": w * dvv, "formal": (w * sigma) ** 2, "ww": w * w}
        terms |= {"wwx": w * w * dvv, "wwxx": (w * dvv) ** 2}
        parts.append(rows[[*keys, "coherence"]].assign(**terms).groupby(keys).sum())
    sums = pd.concat(parts).groupby(keys).sum()
    mean, count = sums["wx"] / sums["w"], sums["count"]
    scatter = sums["wwxx"] - 2 * mean * sums["wwx"] + mean**2 * sums["ww"]
    variance = np.maximum(sums["formal"], scatter * count / np.maximum(count - 1, 1))
    columns = {"dvv_percent": mean, "dvv_sigma": np.sqrt(variance) / sums["w"]}
    means = pd.DataFrame(columns | {"coherence": sums["coherence"] / count}).round(6)
    return means.assign(count=count, status="ok").reset_index()


def station_clocks(table: pd.DataFrame) -> pd.DataFrame:
    """How late each station's stamps read, in s on (time, station): the median of its partners."""
    ends, stations = pd.factorize(pd.concat([table["station1"], table["station2"]]), sort=True)
    first, second = ends.reshape(2, -1)
    steps, times = pd.factorize(table["time"], sort=True)
    late_s = table["clock_s"].to_numpy(np.float32)
    is_timed = (table["status"] == "ok").to_numpy() & np.isfinite(late_s) & (first != second)
    cells = np.concatenate([(steps * len(stations) + end)[is_timed] for end in (first, second)])
    by_cell = pd.Series(np.concatenate([-late_s[is_timed], late_s[is_timed]])).groupby(cells)
    medians = by_cell.median().where(by_cell.count() >= _LEAST_PARTNERS)
    grid = medians.reindex(range(len(times) * len(stations))).to_numpy().reshape(len(times), -1)
    return pd.DataFrame(grid, times, stations).dropna(how="all").dropna(axis=1, how="all")


def drifting_clocks(clocks: pd.DataFrame, least_s: float) -> dict[str, float]:
    """By how much those clocks move that move well beyond their scatter, and the others' motion."""
    if len(clocks) < _SMOOTHING_STEPS:
        return {}
    smooth = clocks.rolling(_SMOOTHING_STEPS, center=True, min_periods=3).median()
    moves_s, scatter_s = smooth.max() - smooth.min(), clocks.diff().abs().median()
    is_drifting = (moves_s > 6 * scatter_s) & (moves_s > max(least_s, 1.5 * moves_s.median()))
    return moves_s[is_drifting].to_dict()
