"""Receiver functions as a term of the samplers' likelihood."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from seisgpu.compute import Backend, constants
from seisgpu.inversion.models.parameterisation import Parameterisation
from seisgpu.inversion.observations.receiver_likelihood import ReceiverFit, ReceiverResult
from seisgpu.inversion.observations.sites import Site

_SPARE_FLOATS = 8  # that the kernel may read past a table's end


class ReceiverTerms:
    """The tables of kernels/receiver_misfit.hpp for some sites. A site may have no stacks."""

    def __init__(self, sites: Sequence[Site], model: Parameterisation, error: float) -> None:
        self.model = model
        self.fits = {
            index: ReceiverFit.of(stacks, error)
            for index, site in enumerate(sites)
            for stacks in (site.station.groups.values() if site.station else ())
        }
        # For P the top of the mantle is the half-space: its layers are thick, and the step between
        # two of them could pose as the Moho. S is recorded for the mantle's own steps.
        zones = model.structure.zones
        moho = sum(len(zone.layer_edges) - 1 for zone in zones if zone.name != "mantle")
        base = sum(len(zone.layer_edges) - 1 for zone in zones)
        self.bottoms = {"P": moho, "S": max(moho, base - 1) if "mantle" in model.rough else moho}
        self._rows = {site: x.table(self.bottoms, self._stretch) for site, x in self.fits.items()}
        self._length = max(map(len, self._rows.values()), default=0) + _SPARE_FLOATS
        phases = [phase for fit in self.fits.values() for phase in fit.phases]
        motion = constants("receiver_misfit").MOTION_ROWS
        self.rows = max((motion + sum(x.operator.shape) for x in phases), default=0)

    def arguments(self, sites: Sequence[int]) -> dict[str, Any]:
        """The kernel's, on the host. A site with no stacks has zeros."""
        tables = np.zeros((len(sites), self._length), np.float32)
        for table, site in zip(tables, sites, strict=True):
            row = self._rows.get(site, np.empty(0))
            table[: len(row)] = row
        return {"receivers": tables, "receivers_length": self._length}

    def fingerprint(self, site: int) -> bytes:
        return self._rows[site].tobytes() if site in self._rows else b""

    def spectra(
        self, site: int, layers: np.ndarray, values: np.ndarray, backend: Backend
    ) -> list[np.ndarray]:
        """Each phase's, for the kernel's `layers` of the parameters `values`."""
        seen = layers[..., :4].copy()
        seen[..., 0] *= 1 + values[:, self._stretch, None]
        return [
            phase.spectra(seen[:, : self.bottoms[phase.stacks.phase] + 1], backend)
            for phase in self.fits[site].phases
        ]

    def residuals(
        self, site: int, layers: np.ndarray, values: np.ndarray, backend: Backend
    ) -> np.ndarray:
        """Of the stacks' mean, whitened, as (model, value)."""
        if site not in self.fits:
            return np.empty((len(layers), 0))
        with np.errstate(all="ignore"):  # an impossible model has NaN, which the fit leaves out
            return self.fits[site].residuals(self.spectra(site, layers, values, backend)).mean

    def result(
        self, site: int, layers: np.ndarray, values: np.ndarray, backend: Backend
    ) -> ReceiverResult | None:
        """The mean prediction of some models."""
        if site not in self.fits:
            return None
        return self.fits[site].result(self.spectra(site, layers, values, backend))

    @property
    def _stretch(self) -> int:
        return self.model.names.index("rf_stretch")
