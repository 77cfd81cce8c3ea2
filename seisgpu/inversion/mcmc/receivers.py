"""What the samplers need for receiver functions, and what they report of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.polynomial.polynomial import polyval

from seisgpu.compute import Backend
from seisgpu.earth.receiver_synthetics import RUN_ROWS
from seisgpu.inversion.models.parameterisation import Parameterisation
from seisgpu.inversion.models.zones import Structure, structure_for
from seisgpu.inversion.observations.receiver_likelihood import ReceiverFit, ReceiverResult
from seisgpu.inversion.observations.sites import Site
from seisgpu.inversion.settings import InvertSettings

_CRUST_VP_VS = (1.6, 2.0)
_LEAST_DENSITY = 1.5  # as in kernels/layering.hpp


def joint_structure(sites: Sequence[Site], settings: InvertSettings) -> Structure:
    """A crust in thinner layers, and with room for the Vp/Vs that multiples measure.

    Receiver functions reach the Moho however short the curves' periods are.
    """
    if settings.structure == "auto" or settings.sampler == "linear":
        settings = settings.model_copy(update={"structure": "crustal"})
    structure = structure_for(sites, settings)
    zones = [
        replace(zone, layer_pairs=2 * zone.layer_pairs, vp_vs=settings.crust_vp_vs or _CRUST_VP_VS)
        if zone.name == "crust" and not structure.is_shallow
        else zone
        for zone in structure.zones
    ]
    stretch = (-settings.rf_stretch, settings.rf_stretch)
    return replace(structure, zones=tuple(zones), rf_stretch=stretch)


class ReceiverTerms:
    """The receiver-function part of each site's likelihood. A site may have none."""

    def __init__(self, sites: Sequence[Site], model: Parameterisation, error: float) -> None:
        self.model = model
        self.fits = {
            index: ReceiverFit.of(stacks, error)
            for index, site in enumerate(sites)
            for stacks in (site.station.groups.values() if site.station else ())
        }
        # The top of the mantle is the half-space. Its layers are thick, and the step between two
        # of them could pose as the Moho.
        zones = [zone for zone in model.structure.zones if zone.name != "mantle"]
        self._bottom = sum(len(zone.layers()[0]) for zone in zones)
        self._rows = {
            site: fit.table(self._bottom, self._stretch) for site, fit in self.fits.items()
        }
        self.width = max(map(len, self._rows.values()), default=1)
        self.scratch_rows = max((RUN_ROWS + 2 * x.sizes[0] for x in self.fits.values()), default=0)

    def tables(self, sites: Sequence[int]) -> np.ndarray:
        """(site, width), as kernels/receiver_misfit.hpp reads them; zeros for no stacks."""
        tables = np.zeros((len(sites), self.width), np.float32)
        for table, site in zip(tables, sites, strict=True):
            row = self._rows.get(site, np.empty(0))
            table[: len(row)] = row
        return tables

    def fingerprint(self, site: int) -> bytes:
        return self._rows[site].tobytes() if site in self._rows else b""

    def result(self, site: int, values: np.ndarray, backend: Backend) -> ReceiverResult | None:
        """The mean prediction of the samples `values`, (model, parameter)."""
        if site not in self.fits:
            return None
        fit = self.fits[site]
        return fit.result(fit.spectra(self.layers(values), backend))

    def layers(self, values: np.ndarray) -> np.ndarray:
        """(model, layer, 4): the layers that receiver functions see."""
        seen = slice(self._bottom + 1)
        terms, laws = self.model.layer_terms[seen], self.model.laws[seen]
        thickness_km, vs, ratio, _ = (terms[..., :-1] @ values.T + terms[..., -1:]).transpose(
            1, 2, 0
        )
        thickness_km = np.maximum(thickness_km, 0) * (1 + values[:, self._stretch, None])
        vp_law, density_law = laws[..., ::-1].transpose(1, 2, 0)
        vp = polyval(vs, vp_law, tensor=False) + ratio * vs
        density = np.maximum(polyval(vp, density_law, tensor=False), _LEAST_DENSITY)
        return np.stack([thickness_km, vp, vs, density], axis=-1)

    @property
    def _stretch(self) -> int:
        return self.model.names.index("rf_stretch")
