"""Means of moveout-corrected receiver functions, by slowness or by back-azimuth."""

from dataclasses import replace

import numpy as np
import pandas as pd

from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.receiver.moveout import move_out
from seisgpu.receiver.settings import RfSettings


def stack_bins(
    traces: ReceiverFunctions, bins: np.ndarray, slowness_s_km: float | None = None
) -> ReceiverFunctions:
    """One mean for each bin number that occurs, in rising order; a negative number is left out.

    Traces are moved out to `slowness_s_km`, or else to their bin's mean. A bin should hold one
    Gaussian. The table gains `count`.
    """
    members = [np.flatnonzero(bins == number) for number in np.unique(bins[bins >= 0])]
    slowness = traces.slowness_s_km
    targets = [
        slowness[rows].mean() if slowness_s_km is None else slowness_s_km for rows in members
    ]

    def means(data: np.ndarray) -> np.ndarray:
        stacked = np.empty((len(members), data.shape[1]), np.float32)
        for mean, rows, target in zip(stacked, members, targets, strict=True):
            mean[:] = move_out(data[rows], traces.time_s, slowness[rows], target).mean(axis=0)
        return stacked

    directions = np.exp(1j * np.radians(traces.back_azimuth_deg))
    table = pd.DataFrame(
        {
            "slowness_s_km": np.array(targets, float),
            "back_azimuth_deg": np.angle([directions[x].sum() for x in members], deg=True) % 360,
            "gauss": np.array([traces.gauss[rows[0]] for rows in members], float),
            "count": np.array([len(rows) for rows in members], int),
            "status": "ok",
        }
    )
    transverse = None if traces.transverse is None else means(traces.transverse)
    return replace(traces, radial=means(traces.radial), transverse=transverse, table=table)


def standard_stacks(
    traces: ReceiverFunctions, settings: RfSettings
) -> dict[str, ReceiverFunctions]:
    """The stacks that the store keeps, of the accepted traces."""
    traces, reference = traces.accepted(), settings.reference_slowness_s_km
    by_azimuth = traces.back_azimuth_deg // settings.azimuth_bin_deg
    return {
        "all": stack_bins(traces, np.zeros(len(traces)), reference),
        "slowness": stack_bins(traces, traces.slowness_s_km // settings.slowness_bin_s_km),
        "back_azimuth": stack_bins(traces, by_azimuth, reference),
    }
