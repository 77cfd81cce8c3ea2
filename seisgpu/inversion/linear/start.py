"""Starting models for the linearised inversion."""

from collections.abc import Iterator

import numpy as np

from seisgpu.compute import Backend
from seisgpu.inversion.linear.layer_grid import Start, elastic_layers
from seisgpu.inversion.observations.receiver_likelihood import ReceiverFit
from seisgpu.inversion.observations.sites import Centre
from seisgpu.inversion.settings import InvertSettings

_ANY_MOHO_KM = (15.0, 75.0)
_THINNEST_CRUST_KM = 5.0
_MOHO_STEP_KM = 0.5
_KAPPAS = np.arange(1.6, 2.001, 0.02)
_RIVALS = 3
_RIVAL_DISTANCE_KM = 5.0
_SEDIMENT_KM = np.append(0, np.geomspace(0.1, 8, 48))
_SEDIMENT_VS_KM_S = np.geomspace(0.5, 3.1, 20)


def starting_models(
    fit: ReceiverFit, centre: Centre, settings: InvertSettings, backend: Backend
) -> list[Start]:
    """The model of the settings and, with `start_search`, others whose sediment fits the stacks.

    Moho depth and Vp/Vs are the site's own from H-kappa, or else those that fit best. A boundary
    within the crust can fit better than the Moho, so rival depths are tried too.
    """
    vs = settings.start_vs_km_s

    def ranked(*axes: np.ndarray | float) -> np.ndarray:
        """Rows of sediment thickness, its Vs, Moho depth, Vp/Vs and misfit, the best first."""
        trials = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 4)
        base_km, soft, moho_km, kappa = trials.T
        one = np.ones(len(trials))
        layers = elastic_layers(
            np.column_stack([base_km, np.maximum(moho_km - base_km, 0), one]),
            np.column_stack([soft, vs[1] * one, vs[2] * one]),
            np.column_stack([kappa, kappa, settings.start_mantle_kappa * one]),
        )
        left = fit.residuals(fit.spectra(layers, backend))
        misfit = (left.mean**2).sum(axis=1) + (left.contrasts**2).sum(axis=1)
        return np.column_stack([trials, misfit])[misfit.argsort()]

    def refined(crust: np.ndarray) -> np.ndarray:
        """The best sediment over a Moho depth and Vp/Vs, and then the crusts under that."""
        return ranked(*ranked(_SEDIMENT_KM, _SEDIMENT_VS_KM_S, *crust)[0, :2], *axes)

    # A basin hides the Moho's pulses, and on bare rock a false basin can mimic them. So one search
    # begins with the sediment and the other with the crust.
    axes = _crust_axes(centre, settings)
    basin = refined(refined(np.array([np.median(axis) for axis in axes]))[0, 2:4])
    rock = refined(ranked(0, vs[0], *axes)[0, 2:4])
    best, other = sorted((basin, rock), key=lambda trials: trials[0, -1])
    moho_km, kappa = best[0, 2:4].tolist()
    starts = [Start(min(settings.start_sediment_km, moho_km / 2), moho_km, kappa, vs)]
    if settings.start_search:
        for base_km, soft, moho_km, kappa, _ in np.array([*_rivals(best), other[0]]).tolist():
            starts.append(Start(base_km, moho_km, kappa, (soft, *vs[1:]), base_km > 0))
    return list(dict.fromkeys(starts))


def _rivals(trials: np.ndarray) -> Iterator[np.ndarray]:
    """The best of ranked trials, and the next best whose Moho lies well apart."""
    for _ in range(_RIVALS):
        if len(trials):
            yield trials[0]
            trials = trials[np.abs(trials[:, 2] - trials[0, 2]) > _RIVAL_DISTANCE_KM]


def _crust_axes(centre: Centre, settings: InvertSettings) -> tuple[np.ndarray, np.ndarray]:
    if np.isfinite(centre.kappa):
        return np.array([centre.moho_km]), np.array([centre.kappa])
    middle_km = settings.moho_km if np.isnan(centre.moho_km) else centre.moho_km
    reach_km = settings.moho_range_km
    low, high = _ANY_MOHO_KM if middle_km is None else (middle_km - reach_km, middle_km + reach_km)
    return np.arange(max(low, min(high, _THINNEST_CRUST_KM)), high + 1e-6, _MOHO_STEP_KM), _KAPPAS
