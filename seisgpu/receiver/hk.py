"""One station's crustal thickness and Vp/Vs: by the stack, or where that fails by the waveforms."""

from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from seisgpu.compute.backend import Backend
from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.receiver.basin_search import RINGING, basin_estimate
from seisgpu.receiver.hk_estimate import APART, Estimate, stack_estimate
from seisgpu.receiver.hk_stack import Stack, levelled, phase_times_s
from seisgpu.receiver.hk_table import estimate_cells
from seisgpu.receiver.selection import OTHER_AZIMUTH, REJECTED, RejectedTraces, chosen_traces
from seisgpu.receiver.settings import HkSettings
from seisgpu.receiver.stacks import stack_bins

TOO_FEW, OTHER_GAUSS = "too few receiver functions", "no trace of that Gaussian"
ALL_REJECTED, NO_AZIMUTH = "every trace is on the list of rejects", "no trace from those azimuths"
NO_PLACE, TOO_SHORT = "no coordinates for CRUST1.0", "traces end before the multiples"
UNCORRECTED, UNSEEN = "sediment seems to deepen H", "the traces do not show the given sediment"
FORCED = "--accept overrules the status"

_NOTABLE_BIAS_KM = 0.7
_VISIBLE_PS_S = 0.4  # sediment that delays Ps this much delays the first pulse too
_SHORTEST_S = 12.0
_SHOWN_TRACES = 16
_SIGNS_GAUSS = 1.0
_SIGNS_STEP_S = 0.05
_LEAST_DELAY_S = 0.22  # less than this is seen on hard rock too


class Portrait(NamedTuple):
    """What a station's figure shows."""

    best: np.ndarray  # H and κ
    confidence: np.ndarray
    h_km: np.ndarray
    kappa: np.ndarray
    surface: np.ndarray  # (thickness, Vp/Vs)
    time_s: np.ndarray
    slowness_s_km: np.ndarray
    radial: np.ndarray  # means of traces of like slowness: (slowness, time)
    phases_s: np.ndarray  # (slowness, phase), as the best model has them


class SedimentSigns(NamedTuple):
    delay_s: float  # of the first pulse: slow sediment turns P vertical, and Ps takes its place
    ringing: float  # the depth of the autocorrelation's trough

    def has_sediment(self, settings: HkSettings) -> bool:
        return self.delay_s > min(_LEAST_DELAY_S, settings.max_delay_s)

    def rings(self, settings: HkSettings) -> bool:
        is_resonant = self.has_sediment(settings) and self.ringing > settings.max_ringing
        return self.delay_s > settings.max_delay_s or is_resonant


def sediment_signs(traces: ReceiverFunctions) -> SedimentSigns:
    """Measured on the mean trace at one low Gaussian, so that the traces' own does not matter."""
    near = (traces.time_s > -10) & (traces.time_s < 25)
    mean, length = levelled(traces.radial)[:, near].mean(axis=0), 4 * int(near.sum())
    omega = 2 * np.pi * np.fft.rfftfreq(length, traces.delta_s)
    widening = max(_SIGNS_GAUSS**-2 - traces.gauss.min() ** -2, 0)
    spectrum = np.fft.rfft(mean, length) * np.exp(-widening * omega**2 / 4)
    fine = max(length, round(length * traces.delta_s / _SIGNS_STEP_S))
    lag_s = np.arange(fine) * length * traces.delta_s / fine
    time_s, smooth = lag_s + traces.time_s[near][0], np.fft.irfft(spectrum, fine)
    # A water level or a high-pass digs troughs on both sides of P, and the Earth only after it.
    troughs = np.minimum(np.interp(-np.abs(time_s), time_s, smooth, left=0), 0)
    own = np.fft.irfft(np.abs(np.fft.rfft(smooth - troughs)) ** 2, fine)
    early = (time_s > -1) & (time_s < 6)
    return SedimentSigns(
        float(time_s[early][np.argmax(smooth[early])]),
        float(max(0, -own[lag_s < 10].min() / own[0])),
    )


def measure_station(
    traces: ReceiverFunctions,
    sediment: np.ndarray | None,
    settings: HkSettings,
    backend: Backend,
    rejects: RejectedTraces | None = None,
) -> tuple[dict[str, Any], Portrait | None]:
    """A row of the table. `sediment` is (layer, 4), perhaps with no layer; None if not known."""
    chosen, fates = chosen_traces(traces, settings, rejects)
    row = {name: getattr(traces, name) for name in ("station", "lat", "lon", "elevation_m")}
    row |= {"count": len(chosen), "vp_km_s": settings.vp_km_s, "vp_sigma": settings.vp_sigma}
    row["rejected"] = fates[REJECTED]
    ranges = np.reshape(settings.back_azimuth_deg or (0, 360), (-1, 2))
    row["back_azimuths"] = ", ".join(f"{first:g} to {last:g}" for first, last in ranges)
    if len(chosen) < settings.min_count:
        return row | {"status": _why_too_few(fates)}, None
    if sediment is None:
        return row | {"status": NO_PLACE}, None
    if chosen.time_s[-1] < _SHORTEST_S:
        return row | {"status": TOO_SHORT}, None
    stacked = stack_estimate(Stack(chosen, sediment, settings, backend), sediment, settings)
    best = _best_estimate(chosen, stacked, settings, backend)
    best = replace(best, vp_error=settings.vp_sigma * _vp_slopes(chosen, best, settings.vp_km_s))
    note = _note(chosen, best)
    if settings.accept and best.status != "ok":
        note, best = f"{FORCED}: {best.status}", replace(best, status="ok")
    row |= estimate_cells(best, stacked) | {"gauss": chosen.gauss[0]}
    return row | {"note": note}, _portrait(chosen, best, settings)


def _why_too_few(fates: Counter[str]) -> str:
    if fates["ok"] or not fates:
        return TOO_FEW
    if fates.keys() == {REJECTED}:
        return ALL_REJECTED
    return NO_AZIMUTH if fates.keys() <= {REJECTED, OTHER_AZIMUTH} else OTHER_GAUSS


def _vp_slopes(traces: ReceiverFunctions, estimate: Estimate, vp_km_s: float) -> np.ndarray:
    """How H and κ change with the assumed Vp: the traces fix the crust's P and S times."""
    level = np.mean(traces.slowness_s_km**2) * vp_km_s**2  # the squared sine of P's angle
    crust_km, kappa = estimate.h_km - estimate.sediment[:, 0].sum(), estimate.kappa
    return np.array([crust_km, -level * (kappa**2 - 1) / kappa]) / (vp_km_s * (1 - level))


def _note(traces: ReceiverFunctions, estimate: Estimate) -> str | None:
    """What is doubtful about a stack that is accepted."""
    if estimate.status != "ok" or estimate.method != "stack" or traces.is_q:
        return None
    if not len(estimate.sediment):
        return UNCORRECTED if estimate.bias[0] > _NOTABLE_BIAS_KM else None
    is_slow = phase_times_s(estimate.sediment, traces.slowness_s_km)[:, 0].mean() > _VISIBLE_PS_S
    return UNSEEN if is_slow and sediment_signs(traces).delay_s < _LEAST_DELAY_S / 2 else None


def _portrait(traces: ReceiverFunctions, estimate: Estimate, settings: HkSettings) -> Portrait:
    ranks = np.argsort(np.argsort(traces.slowness_s_km))
    shown = stack_bins(replace(traces, transverse=None), ranks * _SHOWN_TRACES // len(traces))
    thickness_km, vp = estimate.h_km - estimate.sediment[:, 0].sum(), settings.vp_km_s
    layers = np.vstack([estimate.sediment[:, :3], [thickness_km, vp, vp / estimate.kappa]])
    phases_s = phase_times_s(layers, shown.slowness_s_km)
    kept = (traces.time_s > -4) & (traces.time_s < max(30, phases_s.max() + 5))
    return Portrait(
        np.array([estimate.h_km, estimate.kappa]),
        np.array(settings.confidence),
        *estimate.axes,
        estimate.surface,
        *(traces.time_s[kept], shown.slowness_s_km, shown.radial[:, kept], phases_s),
    )


def _best_estimate(
    traces: ReceiverFunctions, stacked: Estimate, settings: HkSettings, backend: Backend
) -> Estimate:
    if traces.is_q:  # with direct P gone, the signs mean nothing and the model does not apply
        return stacked
    signs = sediment_signs(traces)
    has_sediment, rings = signs.has_sediment(settings), signs.rings(settings)
    if settings.basin_fit == "never":
        return replace(stacked, status=RINGING) if rings else stacked
    may_help = has_sediment or (stacked.status != "ok" and signs.delay_s > _LEAST_DELAY_S / 2)
    if settings.basin_fit == "auto" and not may_help:
        return stacked
    fitted = basin_estimate(traces, stacked.sediment, settings, backend)
    if rings or settings.basin_fit == "always":
        return fitted
    return _under_mild_sediment(stacked, fitted)


def _under_mild_sediment(stacked: Estimate, fitted: Estimate) -> Estimate:
    """An uncorrected stack stands, as others would publish it, if the fit finds the same Moho."""
    offset = np.array([stacked.h_km - fitted.h_km, stacked.kappa - fitted.kappa])
    agree, biased = (np.abs(offset) <= APART).all(), replace(stacked, bias=tuple(offset))
    if fitted.status != "ok":
        return biased if agree or stacked.status != "ok" else fitted
    # Correcting the times leaves the sediment's echoes on Ps, which the fit allows for.
    if len(stacked.sediment) or stacked.status != "ok" or not agree:
        return fitted
    return biased
