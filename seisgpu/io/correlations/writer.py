"""Writes a correlation store from stacks that `correlate` did not make."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from seisgpu.data.correlations import WINDOW_COLUMNS
from seisgpu.io.correlations.rows import KIND, VERSION
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.safe.hdf5 import new_hdf5

_PAIR_COLUMNS = ("distance_km", "azimuth_deg", "back_azimuth_deg", "max_lag_s", "two_sided")


@contextmanager
def new_store(
    path: PathLike,
    pairs: pd.DataFrame,
    lags_s: np.ndarray,
    band_s: tuple[float, float],
    settings: Mapping[str, Any],
    *,
    components: Sequence[str],
    substack_components: Sequence[str] = (),
    substack_starts: np.ndarray | None = None,
) -> Iterator[Callable[[str, int | slice, Any], None]]:
    """Yield `put(dataset, rows, values)`, which fills these pairs' rows. The file appears whole.

    The datasets are `pairs/days`, `pairs/windows`, `linear/ZZ` and so on. Values for
    `substacks/windows` and `substacks/ZZ` have the sub-stack as their first axis.
    """
    ends = {x: np.concatenate([pairs[x + "1"], pairs[x + "2"]]) for x in ("station", "lat", "lon")}
    names, first, index = np.unique(
        ends["station"].astype(str), return_index=True, return_inverse=True
    )
    count, lags = len(pairs), len(lags_s)
    shapes = {"pairs/days": (count,), "pairs/windows": (count, len(WINDOW_COLUMNS))}
    shapes |= {f"linear/{name}": (count, lags) for name in components}
    is_subdaily = substack_starts is not None and substack_starts.dtype != "datetime64[D]"
    is_plain = not is_subdaily and "ZZ" in components and (index[:count] != index[count:]).all()
    with new_hdf5(path, KIND, 1 if is_plain else VERSION, settings) as file:
        file.attrs["band_s"] = band_s
        file["lag_s"] = lags_s
        file.put("stations/station", names)
        file["stations/lat"], file["stations/lon"] = ends["lat"][first], ends["lon"][first]
        file["pairs/station1"], file["pairs/station2"] = index.astype(np.int32).reshape(2, -1)
        for name in pairs.columns.intersection(_PAIR_COLUMNS):
            file[f"pairs/{name}"] = pairs[name].to_numpy()
        if substack_starts is not None:
            file["substacks/start_day"] = substack_starts.astype("datetime64[D]").astype(np.int64)
            if is_subdaily:
                file["substacks/start_s"] = substack_starts.astype("datetime64[s]").astype(np.int64)
            shapes["substacks/windows"] = (len(substack_starts), count, len(WINDOW_COLUMNS))
            for name in substack_components:
                shapes[f"substacks/{name}"] = (len(substack_starts), count, lags)
        datasets = {
            name: file.create_dataset(name, shape, "<f4" if name[-2:].isupper() else "<i4")
            for name, shape in shapes.items()
        }

        def put(name: str, rows: int | slice, values: Any) -> None:
            datasets[name][(slice(None), rows) if name.startswith("substacks") else rows] = values

        yield put
