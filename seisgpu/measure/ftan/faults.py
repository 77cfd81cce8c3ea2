"""What a diagnosis of the stations means for their paths."""

from dataclasses import replace

import numpy as np
import pandas as pd

from seisgpu.data.stacks import Stacks
from seisgpu.geometry import geodesic
from seisgpu.measure.ftan.plan import Spoiling
from seisgpu.measure.ftan.settings import DispersionSettings
from seisgpu.signal.narrowband import transform_length

_MAX_TURN_DEG = 30.0  # beyond this, TT holds more than a third as much Rayleigh power as Love
_USUAL_SOURCE_PERIOD_S = 18.0


def apply_diagnosis(
    stacks: Stacks, diagnosis: pd.DataFrame, settings: DispersionSettings
) -> tuple[Stacks, np.ndarray]:
    """The stacks with polarity and clocks mended, and a mask of pairs that cannot be."""
    stations = diagnosis.drop_duplicates("station", keep="last").set_index("station")
    usual = {"polarity": 1.0, "clock_s": 0.0, "misorientation_deg": 0.0, "status": "ok"}
    stations = stations.assign(**{k: v for k, v in usual.items() if k not in stations}).fillna(
        usual
    )
    action = (stations["status"] == "ok").map({True: "correct", False: "drop"})
    action = stations["action"].fillna(action) if "action" in stations else action
    gain = stations["polarity"]
    if settings.wave == "love":
        gain = np.cos(np.radians(stations["misorientation_deg"]))
    is_mended = action == "correct"
    is_faulty = (action == "drop") | (is_mended & (gain.abs() < np.cos(np.radians(_MAX_TURN_DEG))))
    if settings.faulty == "drop":
        is_faulty |= is_mended & ((stations["status"] != "ok") | (gain < 0))

    def at_ends(values: pd.Series) -> np.ndarray:
        ends = (values.astype(float).reindex(stacks.pairs[f"station{end}"]) for end in "12")
        return np.nan_to_num(np.array(list(ends)))

    sign = np.prod(1 - 2 * at_ends(is_mended & (gain < 0)), axis=0)
    late_s = np.diff(at_ends(stations["clock_s"] * is_mended), axis=0)[0]
    # A folded stack has mixed the two lags, and a large shift leaves no lags to move back.
    is_lost = (late_s != 0) & ~stacks.column("two_sided", True)
    is_lost |= np.abs(late_s) > stacks.lags_s[-1] / 2
    return _mended(stacks, sign, late_s * ~is_lost), at_ends(is_faulty).any(axis=0) | is_lost


def _mended(stacks: Stacks, sign: np.ndarray, late_s: np.ndarray) -> Stacks:
    length = transform_length(len(stacks.lags_s) + np.abs(late_s).max() / stacks.delta_s)
    frequency_hz = np.fft.rfftfreq(length, stacks.delta_s)

    def read(rows: np.ndarray) -> np.ndarray:
        traces = stacks.read(rows) * sign[rows, None].astype(np.float32)
        moved = np.flatnonzero(late_s[rows])
        advance = np.exp(2j * np.pi * np.outer(late_s[rows][moved], frequency_hz))
        spectra = np.fft.rfft(traces[moved], length) * advance
        traces[moved] = np.fft.irfft(spectra, length)[:, : traces.shape[1]]
        return traces

    return replace(stacks, read=read)


def spoiling_in(
    diagnosis: pd.DataFrame, pairs: pd.DataFrame, settings: DispersionSettings
) -> Spoiling | None:
    """The persistent source's arrivals, where the diagnosis located one."""
    source = diagnosis.reindex(columns=["source_lat", "source_lon", "source_period_s"])
    source = source.dropna(subset=["source_lat", "source_lon"]).fillna(_USUAL_SOURCE_PERIOD_S)
    if source.empty:
        return None
    lat, lon, period_s = source.iloc[0].astype(float)
    first, second = (
        geodesic(lat, lon, pairs[f"lat{end}"], pairs[f"lon{end}"]).distance_km for end in "12"
    )
    return Spoiling(np.nan_to_num(second - first), settings.source_period_s or period_s)
