"""Means of moveout-corrected receiver functions, by slowness or by back-azimuth; and harmonics."""

from dataclasses import replace

import numpy as np
import pandas as pd

from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.receiver.moveout import move_out
from seisgpu.receiver.settings import RfSettings

_SECTOR_DEG = 10.0
# A fit is refused if its worst combination of terms is this much less well known than its best.
_WORST_CONDITION = 12.0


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
    if traces.is_q:
        table["incidence_deg"] = [traces.incidence_deg[rows].mean() for rows in members]
    return replace(traces, radial=means(traces.radial), transverse=transverse, table=table)


def harmonics(
    traces: ReceiverFunctions, slowness_s_km: float
) -> tuple[ReceiverFunctions, ReceiverFunctions]:
    """R and T each as a sum of 1, cos φ, sin φ, cos 2φ and sin 2φ of the back-azimuth; the errors.

    A row is a term, named by the table's `order` and `is_sine`. An order is left out if the
    back-azimuths cannot tell it from the others.
    """
    traces = traces.take(np.isfinite(traces.back_azimuth_deg))
    azimuth, sectors = np.radians(traces.back_azimuth_deg), traces.back_azimuth_deg // _SECTOR_DEG
    _, sector, crowd = np.unique(sectors, return_inverse=True, return_counts=True)
    root_weights = crowd[sector, None] ** -0.25  # what a crowded sector shares is not noise
    order, is_sine = np.array([0, 1, 1, 2, 2]), np.array([0, 0, 1, 0, 1])
    design = np.cos(np.outer(azimuth, order) - is_sine * np.pi / 2)
    terms = next(
        (
            n
            for n in (5, 3)
            if len(traces) > n and np.linalg.cond(design[:, :n] * root_weights) < _WORST_CONDITION
        ),
        min(len(traces), 1),
    )
    design = design[:, :terms]
    solver = np.linalg.pinv(design * root_weights) * root_weights.T
    freedom = len(traces) / (len(traces) - terms) if len(traces) > terms else np.nan

    def fitted(data: np.ndarray | None) -> tuple[np.ndarray | None, ...]:
        if data is None:
            return None, None
        moved = move_out(data, traces.time_s, traces.slowness_s_km, slowness_s_km)
        values = solver @ moved
        sigma = np.sqrt(freedom * solver**2 @ (moved - design @ values) ** 2)
        return values.astype(np.float32), sigma.astype(np.float32)

    table = pd.DataFrame({"order": order[:terms], "is_sine": is_sine[:terms]}).assign(
        slowness_s_km=slowness_s_km,
        back_azimuth_deg=np.nan,
        gauss=traces.gauss.max(initial=0),
        count=len(traces),
        status="ok",
    )
    values, sigma = (
        replace(traces, radial=radial, transverse=transverse, table=table)  # type: ignore[arg-type]
        for radial, transverse in zip(fitted(traces.radial), fitted(traces.transverse), strict=True)
    )
    return values, sigma


def standard_stacks(
    traces: ReceiverFunctions, settings: RfSettings | None = None
) -> dict[str, ReceiverFunctions]:
    """The stacks that the store keeps, of the accepted traces."""
    settings = settings or RfSettings.parse({"phase": traces.phase})
    traces, reference = traces.accepted(), settings.reference_slowness_s_km
    by_azimuth = traces.back_azimuth_deg // settings.azimuth_bin_deg
    terms, errors = harmonics(traces, reference)
    return {
        "harmonics": terms,
        "harmonics_sigma": errors,
        "all": stack_bins(traces, np.zeros(len(traces)), reference),
        "slowness": stack_bins(traces, traces.slowness_s_km // settings.slowness_bin_s_km),
        "back_azimuth": stack_bins(traces, by_azimuth, reference),
    }
