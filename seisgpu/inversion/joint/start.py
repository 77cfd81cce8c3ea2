"""Starting models for the linearised inversion."""

import numpy as np

from seisgpu.compute import Backend
from seisgpu.inversion.joint.layer_grid import Start, elastic_layers
from seisgpu.inversion.joint.likelihood import ReceiverFit
from seisgpu.inversion.settings import InvertSettings
from seisgpu.inversion.sites import Centre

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
        """All combinations of sediment thickness, its Vs, Moho depth and Vp/Vs, the best first."""
        trials = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 4)
        base_km, soft, moho_km, kappa = trials.T
        one = np.ones(len(trials))
        layers = elastic_layers(
            np.column_stack([base_km, np.maximum(moho_km - base_km, 0), one]),
            np.column_stack([soft, vs[1] * one, vs[2] * one]),
            np.column_stack([kappa, kappa, settings.start_mantle_kappa * one]),
        )
        left = fit.residuals(fit.spectra(layers, backend))
        return trials[np.argsort((left.mean**2).sum(axis=1) + (left.contrasts**2).sum(axis=1))]

    axes = _crust_axes(centre, settings)
    crust = [float(np.median(axis)) for axis in axes]
    for _ in range(2):
        base_km, soft = ranked(_SEDIMENT_KM, _SEDIMENT_VS_KM_S, *crust)[0, :2]
        crusts = ranked(base_km, soft, *axes)[:, 2:]
        crust = list(crusts[0])
    starts = [Start(min(settings.start_sediment_km, crust[0] / 2), crust[0], crust[1], vs)]
    while settings.start_search and len(crusts) and len(starts) <= _RIVALS:
        starts.append(Start(base_km, crusts[0, 0], crusts[0, 1], (soft, *vs[1:])))
        crusts = crusts[np.abs(crusts[:, 0] - crusts[0, 0]) > _RIVAL_DISTANCE_KM]
    return starts


def _crust_axes(centre: Centre, settings: InvertSettings) -> tuple[np.ndarray, np.ndarray]:
    if np.isfinite(centre.kappa):
        return np.array([centre.moho_km]), np.array([centre.kappa])
    middle_km = settings.moho_km if np.isnan(centre.moho_km) else centre.moho_km
    reach_km = settings.moho_range_km
    low, high = _ANY_MOHO_KM if middle_km is None else (middle_km - reach_km, middle_km + reach_km)
    return np.arange(max(low, min(high, _THINNEST_CRUST_KM)), high + 1e-6, _MOHO_STEP_KM), _KAPPAS
