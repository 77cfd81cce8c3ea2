"""Correlation stores made from arrays, for testing the stages that read them."""

import numpy as np

from seisgpu.data.correlations import WINDOW_COLUMNS
from seisgpu.io.correlations.rows import lay_out


def write_store(path, correlations, *, weighted=None, substacks=None, **settings):
    """Store `Correlations` as linear stacks, with `weighted` by component and ZZ `Substacks`."""
    pairs = correlations.pairs
    ends = {
        name: np.concatenate([pairs[name + "1"], pairs[name + "2"]])
        for name in ("station", "lat", "lon")
    }
    names, first, index = np.unique(
        ends["station"].astype(str), return_index=True, return_inverse=True
    )
    windows = np.asarray(pairs.get("windows", np.full(len(pairs), 240)))
    tables = {
        "lag_s": correlations.lags_s,
        "stations/station": names,
        "stations/lat": ends["lat"][first],
        "stations/lon": ends["lon"][first],
        "pairs/station1": index[: len(pairs)],
        "pairs/station2": index[len(pairs) :],
        "pairs/days": np.asarray(pairs.get("days", -(-windows // 24))),
        "pairs/windows": np.stack([pairs.get(name, windows) for name in WINDOW_COLUMNS], axis=1),
    }
    for name in ("distance_km", "azimuth_deg", "back_azimuth_deg"):
        tables[f"pairs/{name}"] = pairs[name].to_numpy()
    for group, data in (("linear", correlations.data), ("weighted", weighted or {})):
        tables |= {f"{group}/{name}": np.float32(traces) for name, traces in data.items()}
    if substacks is not None:
        tables["substacks/start_day"] = substacks.starts.astype("datetime64[D]").astype(int)
        tables["substacks/windows"] = np.repeat(substacks.windows.T[..., None], 4, axis=2)
        tables["substacks/ZZ"] = np.float32(substacks.data).swapaxes(0, 1)
        settings["substack_days"] = substacks.days
    delta_s = correlations.delta_s
    band_s = correlations.band_s or (4 * delta_s, 80 * delta_s)
    defaults = {"rate": 1 / delta_s, "band": band_s, "stack": "tfpws" if weighted else "linear"}
    lay_out(path, defaults | settings, {"band_s": band_s}, tables, {})
    return path
