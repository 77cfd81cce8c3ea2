"""The sites' posteriors: a prior and a term for each kind of data, for kernels/posterior.hpp."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from seisgpu.compute import Backend, DeviceArray, constants
from seisgpu.earth import prem
from seisgpu.inversion.mcmc.chains import IMPOSSIBLE, Chains
from seisgpu.inversion.mcmc.curve_terms import CurveTerms
from seisgpu.inversion.mcmc.receiver_terms import ReceiverTerms
from seisgpu.inversion.mcmc.sampler import Population, standing_population
from seisgpu.inversion.models.prior import Prior
from seisgpu.inversion.observations.sites import Site
from seisgpu.inversion.settings import InvertSettings

_LANES = 16


class Prediction(NamedTuple):
    curves: np.ndarray  # (model, curve, slot, observable)
    layers: np.ndarray  # (model, layer, [thickness, Vp, Vs, density, 1/Qp, 1/Qs]), with no water
    log_likelihood: np.ndarray  # (model,)


class Posterior:
    """A `Target` of the sampler. Sites are known by their index in `sites` and in the prior."""

    def __init__(
        self, sites: Sequence[Site], prior: Prior, settings: InvertSettings, backend: Backend
    ) -> None:
        self.sites, self.prior = sites, prior
        model, field = prior.model, constants("layering")
        self.curves = CurveTerms(sites, settings)
        self.receivers = ReceiverTerms(sites, model, settings.rf_error)
        self._bounds = prior.table()
        layers, losses, (affine, counts) = (
            model.layer_table(),
            prem.loss_steps(),
            model.affine_table(),
        )
        self._layer_count = layers.shape[1]
        counts |= {
            "PARAMETERS": len(model.names),
            "LAYER_COUNT": self._layer_count,
            "LOSS_STEPS": len(losses) * (settings.attenuation and not settings.flat),
            "SPHERICAL": not settings.flat,
            "WATER_AT": model.names.index("water_km"),
        }
        rough = np.append(model.rough_table(), 0)  # a device takes no empty array
        tables = {"layer_table": layers, "affine": affine, "losses": losses, "rough": rough}
        tables = {name: table.astype(np.float32) for name, table in tables.items()}
        tables["model"] = np.array(
            [counts[x.name] for x in field.ModelField if x.name in counts], np.int32
        )
        self._model_bytes = b"".join(table.tobytes() for table in tables.values())
        self._tables = {name: backend.upload(table) for name, table in tables.items()}
        self._rows = (
            len(model.names) + 1 + counts["EDGE_COUNT"]
            + len(model.rough) * constants("nodes").MOST_TREND_ORDERS
            + self._layer_count * (2 + (field.CHAIN_LAYER_FIELDS | 1))
            + self.curves.count * self.curves.slots
            + max(self.curves.rows, self.receivers.rows)
        )  # fmt: skip

    def fingerprint(self, site: int) -> bytes:
        """All the numbers that define one site's posterior."""
        data = (term.fingerprint(site) for term in (self.curves, self.receivers))
        return b"".join([self._model_bytes, self._bounds[site].tobytes(), *data])

    def launch(self, backend: Backend, sites: dict[int, Chains], population: Population) -> None:
        predicted = self._launch(backend, sites, population)[0]
        # Frozen after the warm-up, so that sampling sees one fixed likelihood.
        warming = [
            (row, run) for row, run in enumerate(sites.values()) if run.settling and run.rounds
        ]
        curves = backend.download(predicted) if warming else np.empty(0)
        for row, run in warming:
            best = run.state[:, -1].argmax()
            if run.state[best, -1] > IMPOSSIBLE and curves[row, best, 0, 0, 0] > 0:
                run.memory = self.curves.usual_curves(curves[row, best])

    def residuals(
        self, backend: Backend, sites: dict[int, Chains], population: Population
    ) -> list[np.ndarray]:
        has_stacks = any(site in self.receivers.fits for site in sites)
        curves, layers = map(backend.download, self._launch(backend, sites, population, has_stacks))
        found = [self.curves.residuals(*own) for own in zip(sites, curves, strict=True)]
        states = backend.download(population.start) if has_stacks else ()
        for row, (site, own) in enumerate(zip(sites, states, strict=False)):
            left = self.receivers.residuals(
                site, layers[row], self.prior.values(site, own), backend
            )
            found[row] = np.hstack([found[row], left])
        return found

    def predict(self, backend: Backend, site: int, run: Chains, states: np.ndarray) -> Prediction:
        """What states, (model, width), give."""
        count = len(states)
        start = np.resize(states, (1, -(-count // _LANES) * _LANES, states.shape[1]))
        population = standing_population(backend, run, start)
        found = (
            *self._launch(backend, {site: run}, population, keeps_layers=True),
            population.trace,
        )
        curves, layers, trace = (backend.download(array)[0, :count] for array in found)
        curves = curves.swapaxes(-1, -2).copy()
        curves[..., 2] = np.abs(np.tan(curves[..., 2]))
        return Prediction(curves, layers, trace[:, 0, -1])

    def _launch(
        self,
        backend: Backend,
        sites: dict[int, Chains],
        population: Population,
        keeps_layers: bool = False,
    ) -> tuple[DeviceArray, DeviceArray]:
        """The curves and, if asked for, the layers of the states that the chains start from."""
        index, each = list(sites), (len(sites), population.chains)
        own: dict[str, Any] = {
            "bounds": self._bounds[index],
            "bounds_length": self._bounds.shape[1],
        }
        own |= self.curves.arguments(index, [run.memory for run in sites.values()])
        own |= self.receivers.arguments(index)
        predicted = backend.xp.full(
            (*each, self.curves.count, 3, self.curves.slots), np.nan, np.float32
        )
        columns = constants("posterior").KEPT_COLUMNS
        layers = backend.xp.empty(
            (*each, self._layer_count, columns) if keeps_layers else 1, np.float32
        )
        population.launch(
            backend,
            "sample_profiles",
            self._rows,
            **self._tables,
            **{
                name: backend.upload(x) if isinstance(x, np.ndarray) else x
                for name, x in own.items()
            },
            predicted=predicted,
            kept_layers=layers,
            keeps_layers=keeps_layers,
        )
        return predicted, layers
