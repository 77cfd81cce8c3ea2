"""Choosing events for a station, with the reason for each one that is left out."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from seisgpu.events.settings import EventSelection
from seisgpu.geometry import geodesic
from seisgpu.progress import Counts

KM_PER_DEGREE = 111.195

# The setting that decides each reason.
FLAGS = {
    "outside the chosen dates": "--start and --end",
    "magnitude too small": "--min-magnitude",
    "too deep": "--max-depth",
    "too near": "--distance",
    "too far": "--distance",
}


def select_events(
    events: pd.DataFrame, lat: float, lon: float, settings: EventSelection
) -> pd.DataFrame:
    """The events as seen from one place, all of them, with `status` ok or the first failed test.

    Adds `distance_km`, `distance_deg`, `back_azimuth_deg` and `azimuth_deg` (at the event).
    """
    path = geodesic(events["lat"].to_numpy(), events["lon"].to_numpy(), lat, lon)
    distance_deg = path.distance_km / KM_PER_DEGREE
    failures = [
        ~events["time_s"].between(*settings.span_s),
        # Catalogues in single precision hold 5.6 as 5.5999999.
        events["magnitude"] < settings.min_magnitude - 1e-4,
        events["depth_km"] > settings.max_depth_km,
        distance_deg < settings.distance_deg[0],
        distance_deg > settings.distance_deg[1],
    ]
    return events.assign(
        distance_km=path.distance_km,
        distance_deg=distance_deg,
        back_azimuth_deg=path.back_azimuth_deg,
        azimuth_deg=path.azimuth_deg,
        status=np.select(failures, list(FLAGS), "ok"),
    )


def explain_counts(counts: Mapping[str, int], flags: Mapping[str, str]) -> str:
    """For the message of a stage left with nothing: each reason, its count and its setting."""
    return Counts(counts).explain({why: f"see {flag}" for why, flag in {**FLAGS, **flags}.items()})
