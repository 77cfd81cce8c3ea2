"""The linearised inversion's model: thin layers of fixed thickness, whose Vs is unknown."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from seisgpu.earth import prem
from seisgpu.inversion.models.zones import Structure
from seisgpu.inversion.settings import InvertSettings

_FINE_TOP_KM = 3.0
_GROWTH = 1.3
_DEEPEST_KM = 1200.0
_PREM_LAYERS = 8
# How far Vs may be from its start, in km/s, at depths given as fractions of the Moho's.
_FREEDOM = ((0.0, 0.2, 1.1, 2.0), (1.0, 0.4, 0.4, 0.15))


@dataclass(frozen=True)
class Start:
    sediment_km: float
    moho_km: float
    kappa: float
    vs_km_s: tuple[float, ...]  # of sediment, crust and mantle
    has_basement: bool = False  # a sharp base of the sediment, which smoothing leaves alone


def elastic_layers(thickness_km: np.ndarray, vs: np.ndarray, kappa: np.ndarray) -> np.ndarray:
    """(..., layer, 4). Soft sediment follows the mudrock line, and density Birch's law."""
    vp = np.maximum(kappa * vs, 1.36 + 1.16 * vs)
    return np.stack(np.broadcast_arrays(thickness_km, vp, vs, 0.77 + 0.32 * vp), axis=-1)


class LayerGrid:
    def __init__(self, start: Start, structure: Structure, settings: InvertSettings) -> None:
        self.start = start
        self.edges_km = _edges(start.moho_km, structure.depth_km, settings)
        basement = np.abs(self.edges_km[1:] - start.sediment_km).argmin() + 1
        if start.has_basement:
            self.edges_km[basement] = start.sediment_km
        self.thickness_km = np.diff(self.edges_km)
        self.middle_km = self.edges_km[:-1] + self.thickness_km / 2
        sediment, crust, mantle = start.vs_km_s
        in_mantle = self._share_below(start.moho_km)
        upper = sediment + (crust - sediment) * self._share_below(start.sediment_km)
        self.start_vs = upper + (mantle - upper) * in_mantle
        self._kappa = start.kappa + (settings.start_mantle_kappa - start.kappa) * in_mantle
        self._below = _prem_below(structure) if settings.below == "prem" else np.empty((0, 4))
        self._anelastic = settings.attenuation and not settings.flat
        second = np.diff(np.eye(len(self.middle_km)), 2, axis=0)
        if start.has_basement:
            second = second[(second[:, basement - 1] == 0) | (second[:, basement] == 0)]
        self.roughening = second / settings.roughness_km_s
        self.freedom_km_s = np.interp(self.middle_km / start.moho_km, *_FREEDOM)
        self.freedom_km_s *= np.interp(
            self.middle_km / start.moho_km,
            (1.1, 2.0),
            (1, settings.mantle_freedom_km_s / _FREEDOM[1][-1]),
        )
        self.precision = self.roughening.T @ self.roughening + np.diag(self.freedom_km_s**-2.0)

    def _share_below(self, depth_km: float) -> np.ndarray:
        return np.clip((self.edges_km[1:] - depth_km) / self.thickness_km, 0, 1)

    def layers(self, vs: np.ndarray) -> np.ndarray:
        """(model, layer, 4) for Vs on (model, layer); the last layer serves as the half-space."""
        return elastic_layers(self.thickness_km, vs, self._kappa)

    def deep_layers(self, vs: np.ndarray) -> np.ndarray:
        """The same for surface waves: with what lies below, and with Qp and Qs if they count."""
        below = np.broadcast_to(self._below, (len(vs), *self._below.shape))
        layers = np.concatenate([self.layers(vs), below], axis=1)
        if not self._anelastic:
            return layers
        steps = prem.loss_steps()
        middle_km = layers[0, :, 0].cumsum() - layers[0, :, 0] / 2
        quality = 1 / ((middle_km[:, None] > steps[:, 0]) @ steps[:, 1:])
        return np.concatenate([layers, np.broadcast_to(quality, (len(vs), *quality.shape))], axis=2)


def _edges(moho_km: float, base_km: float, settings: InvertSettings) -> np.ndarray:
    edges, thickness_km = [0.0], settings.layer_km
    while edges[-1] < base_km:
        if edges[-1] > moho_km + settings.moho_search_km:
            thickness_km = min(
                _GROWTH * thickness_km, max(settings.mantle_layer_km, settings.layer_km)
            )
        edges.append(edges[-1] + thickness_km / (2 if edges[-1] < _FINE_TOP_KM else 1))
    return np.array(edges)


def _prem_below(structure: Structure) -> np.ndarray:
    top_km = structure.depth_km
    base_km = np.clip(1.4 * structure.longest_wavelength_km, top_km + 50, _DEEPEST_KM)
    edges = pairwise(np.geomspace(top_km, base_km, _PREM_LAYERS + 1))
    return np.array([(base - top, *prem.mantle_at((top + base) / 2)) for top, base in edges])
