"""What the report's pager needs of each path: its picks, and a short copy of its stack."""

import base64
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seisgpu.errors import InputError
from seisgpu.io.results import read_result
from seisgpu.io.tables.cells import written_text
from seisgpu.io.tables.rejects import read_rejects
from seisgpu.workflow.plot.paths import PAIR, completed, rows_among, stacks_of

MOST_PATHS = 1500  # of each wave, at about 2 kB each
_MOST_SAMPLES = 700  # a side
_SAMPLES_PER_PERIOD = 3.5


def review_data(tables: Sequence[Path], rejects: Path | None) -> dict[str, Any]:
    """From tables of paths, and the standing list that they were measured with."""
    rules = [
        {
            "names": [row.station1, row.station2],
            "cells": [written_text(x) for x in (row.station1, row.station2, row.wave, row.note)],
            "wave": row.wave,
            "min": row.period_min_s or None,
            "max": None if math.isinf(row.period_max_s) else row.period_max_s,
        }
        for row in read_rejects(rejects).rows
    ]
    return {"waves": [_wave(completed(read_result(path))) for path in tables], "rules": rules}


def _wave(table: pd.DataFrame) -> dict[str, Any]:
    """The paths least like the array come first, and are the ones kept if there are too many."""
    period_s, speeds = np.unique(table["period_s"]), ["phase_km_s", "group_km_s"]
    kept = table[table["status"] == "ok"]
    usual = kept.groupby("period_s")[speeds].transform("median")
    oddness = (kept[speeds] / usual - 1).abs().mul([1, 0.5]).max(axis=1)
    by_pair = table.assign(oddness=oddness).groupby(PAIR)
    pairs = by_pair.agg({"distance_km": "first", "source": "max", "oddness": "max"})
    count = len(pairs)
    pairs = pairs.sort_values("oddness", ascending=False, kind="stable")[:MOST_PATHS]
    limits = (kept if len(kept) else table)[speeds].stack().dropna().quantile([0.005, 0.995])
    window_km_s = (limits * [0.7, 1.2]).fillna({0.005: 0.5, 0.995: 5.0}).tolist()
    band_s = [0.85 * period_s[0], 1.15 * period_s[-1]]
    statuses = list(dict.fromkeys(["ok", *table["status"].unique()]))
    columns = ["phase_km_s", "group_km_s", "phase_cycles", "status"]
    picks = table.assign(status=pd.Index(statuses).get_indexer(table["status"]))
    picks = picks.drop_duplicates([*PAIR, "period_s"]).set_index([*PAIR, "period_s"])[columns]
    wanted = pd.MultiIndex.from_tuples([(*pair, x) for pair in pairs.index for x in period_s])
    values = picks.reindex(wanted).to_numpy(float).reshape(len(pairs), len(period_s), -1)
    traces = dict(_traces(pairs.reset_index(), table, band_s, window_km_s[0]))
    medians = kept.groupby("period_s")["phase_km_s"].median().reindex(period_s)
    return {
        "name": table["wave"].iloc[0],
        "count": count,
        "periods": period_s.tolist(),
        "band": band_s,
        "window": window_km_s,
        "median": _listed(medians.to_numpy()),
        "statuses": statuses,
        "paths": [
            {
                "names": list(pair),
                "cells": [written_text(name) for name in pair],
                "km": float(distance_km),
                **dict(
                    zip(("phase", "group", "cycles", "status"), map(_listed, own.T), strict=True)
                ),
                **traces.get(at, {}),
            }
            for at, ((pair, distance_km), own) in enumerate(
                zip(pairs["distance_km"].fillna(0).items(), values, strict=True)
            )
        ],
    }


def _listed(values: np.ndarray) -> list[float | None]:
    return [float(f"{x:.4g}") if math.isfinite(x) else None for x in values.tolist()]


def _traces(
    pairs: pd.DataFrame, table: pd.DataFrame, band_s: list[float], slowest_km_s: float
) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each stack that can still be read, whitened and resampled, at a byte a sample."""
    from scipy.fft import irfft, rfft
    from scipy.ndimage import uniform_filter1d

    for source, own in pairs[pairs["source"] != ""].groupby("source"):
        with suppress(InputError), stacks_of(str(source), table) as stacks:
            middle = len(stacks.lags_s) // 2
            for at, row in zip(own.index, rows_among(stacks, own), strict=True):
                reach_s = 1.2 * own["distance_km"][at] / slowest_km_s + 3 * band_s[1]
                if row < 0 or not reach_s > 0:
                    continue
                half = min(middle, math.ceil(reach_s / stacks.delta_s))
                trace = np.nan_to_num(
                    stacks.read(np.array([row]))[0, middle - half : middle + half]
                )
                span_s = 2 * half * stacks.delta_s
                length = 2 * min(
                    half, _MOST_SAMPLES, math.ceil(span_s / 2 * _SAMPLES_PER_PERIOD / band_s[0])
                )
                spectrum = rfft(trace.astype(float))[: length // 2 + 1]
                hz = np.maximum(np.arange(len(spectrum)), 0.1) / span_s
                level = uniform_filter1d(np.abs(spectrum), max(3, length // 16))
                gain = ((1 + (hz * band_s[0]) ** 16) * (1 + (hz * band_s[1]) ** -8.0)) ** -0.5
                trace = irfft(spectrum * gain / (level + 0.02 * level.max() + 1e-300), length)
                samples = np.rint(127 * trace / (np.abs(trace).max() or 1)).astype(np.int8)
                yield (
                    at,
                    {
                        "step": span_s / length,
                        "trace": base64.b64encode(samples.tobytes()).decode(),
                    },
                )
