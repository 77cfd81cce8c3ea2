"""What a finished site's samples say."""

import numpy as np

from seisgpu.compute import Backend
from seisgpu.inversion.mcmc.chains import IMPOSSIBLE, Chains
from seisgpu.inversion.mcmc.convergence import effective_size, rank_rhat
from seisgpu.inversion.mcmc.posterior import Posterior
from seisgpu.inversion.mcmc.resolution import add_resolution, pressed_edges
from seisgpu.inversion.models.prior import Prior
from seisgpu.inversion.settings import InvertSettings
from seisgpu.inversion.summary import NOT_CONVERGED, Summary, add_fit, range_depths_km, spread

CONVERGED_RHAT = 1.05
NO_PREDICTION = "no model of the prior has a mode at every period: widen its Vs ranges"
SLOW_LID = "Vs under the Moho is below 4 km/s, so it may lie deeper: give --hk or --moho"
_LID_VS_KM_S = 4.0  # receiver functions can lock onto a strong boundary within the crust
_PREDICTIONS = 256
_TYPICAL_MODELS = 24
_LEAST_INTERFACE = 0.03  # a smaller step of ln(Vs) is not counted as one


def summarise(
    posterior: Posterior, site: int, run: Chains, settings: InvertSettings, backend: Backend
) -> Summary:
    prior, draws = posterior.prior, run.draws(settings.draws)
    if (draws[..., -1] <= IMPOSSIBLE).any():
        return Summary(NO_PREDICTION, {"models_evaluated": run.evaluated})
    rhat = rank_rhat(run.watched(draws)).max() if draws.shape[1] >= 4 else np.inf
    summary = Summary("ok" if rhat < max(settings.target_rhat, CONVERGED_RHAT) else NOT_CONVERGED)
    summary.numbers = {
        "rhat": rhat,
        "ess": effective_size(run.watched(run.samples)).min() if np.isfinite(rhat) else np.nan,
        "models_evaluated": run.evaluated,
    }
    _add_draws(summary, prior, site, draws)
    states = draws.reshape(-1, draws.shape[-1])[:, :-1]
    profiles = prior.vs_profiles(site, states, prior.model.structure.depths_km())
    summary.profiles |= spread("vs", profiles)
    scalars = _scalars(prior, site, states)
    for name, samples in scalars.items():
        summary.numbers |= {key: float(value) for key, value in spread(name, samples).items()}
    summary.numbers["water_km"] = prior.bounds[site, 0, prior.model.names.index("water_km")]
    _add_histograms(summary, prior, site, states, profiles)
    _add_range_means(summary, prior, site, states, settings)
    _add_estimators(summary, prior, site, run, settings)
    summary.edges = pressed_edges(prior, site, states)
    add_resolution(summary, prior, site, posterior.sites[site], profiles)

    chosen = states[np.linspace(0, len(states) - 1, _PREDICTIONS).astype(int)]
    predicted, curves = posterior.predict(backend, site, run, chosen), posterior.sites[site].curves
    by_branch = dict(zip(curves, predicted.curves.swapaxes(0, 1), strict=False))
    add_fit(summary, curves, by_branch, settings.error_correlation)
    summary.layers = _typical_layers(predicted.layers, _scalars(prior, site, chosen))
    values = prior.values(site, chosen)
    summary.receivers = posterior.receivers.result(site, predicted.layers, values, backend)
    if summary.receivers and "crust_vp_vs" in prior.model.names:
        kappa = prior.values(site, states)[:, prior.model.names.index("crust_vp_vs")]
        summary.numbers |= {"kappa_mean": kappa.mean(), "kappa_std": kappa.std()}
    if summary.receivers and summary.status == "ok" and "mantle_vs_1" in summary.draws:
        lid_vs = prior.model.end_vs(prior.model.structure.zones[-1], 0, values, chosen)
        summary.status = "ok" if lid_vs.mean() > _LID_VS_KM_S else SLOW_LID
    return summary


def _add_draws(summary: Summary, prior: Prior, site: int, draws: np.ndarray) -> None:
    values = np.moveaxis(prior.values(site, draws), -1, 0).astype(np.float32)
    summary.draws = dict(zip(prior.model.names[: prior.dims], values, strict=False))
    for name, rough in prior.model.rough.items():
        fraction, size = rough.steps(draws)
        summary.draws[f"{name}_nodes"] = draws[..., rough.count_at].astype(np.int8)
        summary.draws[f"{name}_node_fraction"] = np.where(size != 0, fraction, np.nan)
        summary.draws[f"{name}_node_step"] = size.copy()
        summary.numbers[f"{name}_nodes_mean"] = float(draws[..., rough.count_at].mean())


def _scalars(prior: Prior, site: int, states: np.ndarray) -> dict[str, np.ndarray]:
    """What a model has one of, as (model,)."""
    model, values = prior.model, prior.values(site, states)
    columns = dict(zip(model.names, values.T, strict=True))
    scalars = {"sediment": columns.get("sediment_km", np.zeros(len(states)))}
    if "moho_km" in columns:
        crust, mantle = model.structure.zones[-2:]
        jump = model.end_vs(mantle, 0, values, states) - model.end_vs(crust, -1, values, states)
        scalars |= {"moho": columns["moho_km"], "moho_jump": jump}
    if "ice_km" in columns:
        scalars["ice"] = columns["ice_km"]
    return scalars | {name: columns[name] for name in columns if name.endswith("_anisotropy")}


def _add_histograms(
    summary: Summary, prior: Prior, site: int, states: np.ndarray, profiles: np.ndarray
) -> None:
    """Of Vs at each depth, and of the interfaces over the cells around the depths."""
    model = prior.model
    depth_km, centres = model.structure.depths_km(), model.structure.vs_bins_km_s()
    bins = (profiles / (2 * centres[0])).astype(int).clip(0, len(centres) - 1)
    bins += len(centres) * np.arange(len(depth_km))[:, None]
    counts = np.bincount(bins.ravel(), minlength=len(depth_km) * len(centres))
    summary.density = (counts.reshape(len(depth_km), -1) / len(states)).astype(np.float32)

    edges = model.edges_km(prior.values(site, states))
    found = {"basement": np.empty(0), "moho": np.empty(0), "step": np.empty(0)}
    if "sediment" in edges:
        found["basement"] = edges["sediment"][1]
    if "mantle" in edges:
        found["moho"] = edges["mantle"][0]
    for name, rough in model.rough.items():
        (top, base), (fraction, size) = edges[name], rough.steps(states)
        at_km = top[:, None] + fraction * (base - top)[:, None]
        counted = (abs(size) > _LEAST_INTERFACE) & (base > top)[:, None]
        found["step"] = np.append(found["step"], at_km[counted])
    between = (depth_km[1:] + depth_km[:-1]) / 2
    for name, at_km in found.items():
        counts = np.bincount(between.searchsorted(at_km), minlength=len(depth_km))
        summary.profiles[f"{name}_probability"] = counts / len(states)


def _add_range_means(
    summary: Summary, prior: Prior, site: int, states: np.ndarray, settings: InvertSettings
) -> None:
    if len(depths := range_depths_km(settings)):
        means = np.array([prior.vs_profiles(site, states, one).mean(axis=0) for one in depths])
        summary.ranges = spread("vs_range", means)


def _add_estimators(
    summary: Summary, prior: Prior, site: int, run: Chains, settings: InvertSettings
) -> None:
    """The three studies' estimators: means over their own choices of models."""
    pool = np.concatenate(
        [*run.draws(settings.draws), run.best[[run.best[:, -1].argmax()]]]
        if len(run.best)
        else run.draws(settings.draws)
    )
    near_least = pool[pool[:, -1] >= settings.misfit_factor * pool[:, -1].max()]
    depth_km = prior.model.structure.depths_km()
    for name, chosen in {"best": run.best, "last": run.last, "threshold": near_least}.items():
        states = chosen if len(chosen) else pool
        profiles = prior.vs_profiles(site, states, depth_km)
        mean = summary.profiles[f"vs_{name}"] = profiles.mean(axis=1)
        profiles -= mean[:, None]
        summary.profiles[f"vs_{name}_std"] = np.sqrt(np.vecdot(profiles, profiles) / len(states))
        for scalar, samples in _scalars(prior, site, states).items():
            summary.numbers[f"{scalar}_{name}"] = float(samples.mean())
            summary.numbers[f"{scalar}_{name}_std"] = float(samples.std())


def _typical_layers(layers: np.ndarray, scalars: dict[str, np.ndarray]) -> np.ndarray:
    """The mean, layer by layer, of the models whose interfaces are nearest their medians.

    The mean profile smears the interfaces, and so fits the data far worse than its models do.
    """
    depths = [scalars[name] for name in ("sediment", "moho", "ice") if name in scalars]
    ranks = [(x[:, None] > x).sum(axis=1) + (x[:, None] >= x).sum(axis=1) for x in depths]
    distance = sum(
        weight * (x - np.median(x)) ** 2 for weight, x in zip((4, 1, 1), ranks, strict=False)
    )
    near = layers[np.argsort(distance, kind="stable")[:_TYPICAL_MODELS]].astype(float)
    typical, weights = near.mean(axis=0), near[..., :1] + 1e-9
    # Waves feel a thin, soft layer through its compliance.
    typical[:, 1:3] = np.average(near[..., 1:3] ** -2, 0, np.repeat(weights, 2, -1)) ** -0.5
    return typical
