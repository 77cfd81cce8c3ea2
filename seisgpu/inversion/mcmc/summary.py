"""What a finished site's samples say."""

from dataclasses import dataclass, field

import numpy as np

from seisgpu.compute import Backend
from seisgpu.inversion.mcmc.chains import IMPOSSIBLE, Chains
from seisgpu.inversion.mcmc.convergence import effective_size, rank_rhat
from seisgpu.inversion.mcmc.posterior import NOISE_PRIOR_DATA, Posterior, as_fitted
from seisgpu.inversion.models.prior import Prior
from seisgpu.inversion.observations.receiver_likelihood import ReceiverResult
from seisgpu.inversion.observations.sites import OBSERVABLES, WAVES, Curve
from seisgpu.inversion.settings import SamplerSettings

NOT_CONVERGED = "not converged"
CONVERGED_RHAT = 1.05
NO_PREDICTION = "no model of the prior has a mode at every period: widen its Vs ranges"
SLOW_LID = "Vs under the Moho is below 4 km/s, so it may lie deeper: give --hk or --moho"
_LID_VS_KM_S = 4.0  # receiver functions can lock onto a strong boundary within the crust
_PREDICTIONS = 256
# A posterior presses on a bound when this much more of it than of the prior lies this near.
_PRESSING_SHARE, _EDGE_WIDTH = 0.3, 0.05


@dataclass
class Summary:
    """One site's part of profiles.nc, by variable. A failed site has only its status."""

    status: str
    numbers: dict[str, float] = field(default_factory=dict)
    profiles: dict[str, np.ndarray] = field(default_factory=dict)  # on depth
    curves: dict[str, tuple[np.ndarray, np.ndarray]] = field(
        default_factory=dict
    )  # periods, values
    draws: dict[str, np.ndarray] = field(default_factory=dict)  # on (chain, draw)
    edges: tuple[str, ...] = ()
    receivers: ReceiverResult | None = None


def variable_name(wave: str, observable: str, part: str) -> str:
    return f"{'love_' * (wave == 'love')}{observable}_{part}"


def summarise(
    posterior: Posterior, site: int, run: Chains, settings: SamplerSettings, backend: Backend
) -> Summary:
    prior, states = posterior.prior, run.draws(settings.draws)
    if (states[..., -1] <= IMPOSSIBLE).any():
        return Summary(NO_PREDICTION, {"models_evaluated": run.evaluated})
    unit = states[..., :-1]
    values = prior.values(site, unit)
    rhat = rank_rhat(unit).max() if unit.shape[1] >= 4 else np.inf
    summary = Summary("ok" if rhat < max(settings.target_rhat, CONVERGED_RHAT) else NOT_CONVERGED)
    summary.numbers = {
        "rhat": rhat,
        "ess": effective_size(run.samples[..., :-1]).min() if np.isfinite(rhat) else np.nan,
        "models_evaluated": run.evaluated,
    }
    sampled = zip(prior.model.names[: prior.dims], np.moveaxis(values, -1, 0), strict=False)
    summary.draws = {name: draws.astype(np.float32) for name, draws in sampled}
    unit, values = unit.reshape(-1, prior.dims), values.reshape(-1, values.shape[-1])
    summary.edges = _pressed_edges(prior, site, unit, run.generator(4))
    _add_model(summary, prior, values)
    _add_estimators(summary, prior, site, run, settings)
    spread = np.linspace(0, len(unit) - 1, _PREDICTIONS).astype(int)
    predicted = posterior.predict(backend, site, run, unit[spread]).swapaxes(0, 1)
    add_fit(summary, posterior.sites[site].curves, dict(zip(WAVES, predicted, strict=True)))
    summary.receivers = posterior.receivers.result(site, values[spread], backend)
    if summary.receivers and "crust_vp_vs" in prior.model.names:
        kappa = values[:, prior.model.names.index("crust_vp_vs")]
        summary.numbers |= {"kappa_mean": kappa.mean(), "kappa_std": kappa.std()}
    if summary.receivers and summary.status == "ok" and "mantle_vs_1" in summary.draws:
        summary.status = "ok" if summary.draws["mantle_vs_1"].mean() > _LID_VS_KM_S else SLOW_LID
    return summary


def _spread(name: str, samples: np.ndarray) -> dict[str, np.ndarray]:
    """Statistics over the last axis. Sorting is far quicker than `np.quantile`."""
    ordered = np.sort(samples)
    at = {"p05": 0.05, "median": 0.5, "p95": 0.95}
    last = samples.shape[-1] - 1
    statistics = {part: ordered[..., round(share * last)] for part, share in at.items()}
    statistics |= {"mean": ordered.mean(-1, float), "std": ordered.std(-1, float)}
    return {f"{name}_{part}": value for part, value in statistics.items()}


def _add_model(summary: Summary, prior: Prior, values: np.ndarray) -> None:
    model = prior.model
    summary.profiles |= _spread("vs", model.vs_profiles(values, model.structure.depths_km()))
    columns = dict(zip(model.names, values.T, strict=True))
    scalars = {"sediment": columns.get("sediment_km", np.zeros(1))}
    if "moho_km" in columns:
        scalars |= {"moho": columns["moho_km"], "moho_jump": model.moho_jump_km_s(values)}
    scalars |= {name: columns[name] for name in columns if name.endswith("_anisotropy")}
    for name, samples in scalars.items():
        summary.numbers |= {key: float(value) for key, value in _spread(name, samples).items()}
    summary.numbers["water_km"] = columns["water_km"][0]


def _add_estimators(
    summary: Summary, prior: Prior, site: int, run: Chains, settings: SamplerSettings
) -> None:
    """The three studies' estimators: means over their own choices of models."""
    pool = np.concatenate([*run.draws(settings.draws), run.best[[run.best[:, -1].argmax()]]])
    near_least = pool[pool[:, -1] >= settings.misfit_factor * pool[:, -1].max()]
    depth_km = prior.model.structure.depths_km()
    for name, states in {"best": run.best, "last": run.last, "threshold": near_least}.items():
        values = prior.values(site, states[:, :-1])
        profiles = prior.model.vs_profiles(values, depth_km)
        mean = summary.profiles[f"vs_{name}"] = profiles.mean(axis=1)
        profiles -= mean[:, None]
        summary.profiles[f"vs_{name}_std"] = np.sqrt(np.vecdot(profiles, profiles) / len(states))


def add_fit(summary: Summary, curves: dict[str, Curve], predicted: dict[str, np.ndarray]) -> None:
    """Each wave's predictions are (model, slot, observable)."""
    chi2, count = 0.0, 0
    for wave, curve in curves.items():
        models = np.moveaxis(predicted[wave][:, : len(curve.period_s)], 0, -1)
        spread = _spread("predicted", models)
        observed, sigma = as_fitted(curve.value, curve.sigma)
        squares = ((as_fitted(spread["predicted_median"], curve.sigma)[0] - observed) / sigma) ** 2
        parts = {
            "observed": curve.value,
            "sigma": curve.sigma,
            "predicted": spread["predicted_median"],
        }
        if models.shape[-1] > 1:
            parts |= {part: spread[part] for part in ("predicted_p05", "predicted_p95")}
        for column, observable in enumerate(OBSERVABLES):
            given = np.isfinite(curve.value[:, column])
            if not given.any():
                continue
            for part, values in parts.items():
                name = variable_name(wave, observable, part)
                summary.curves[name] = (curve.period_s[given], values[given, column])
            own = squares[given, column]
            chi2, count = chi2 + own.sum(), count + len(own)
            summary.numbers[variable_name(wave, observable, "chi2")] = own.mean()
            if curve.unknown_noise[column]:
                scale2 = (own.sum() + NOISE_PRIOR_DATA) / (len(own) + NOISE_PRIOR_DATA)
                summary.numbers[variable_name(wave, observable, "noise_scale")] = scale2**0.5
    summary.numbers["chi2"] = chi2 / count


def _pressed_edges(
    prior: Prior, site: int, unit: np.ndarray, generator: np.random.Generator
) -> tuple[str, ...]:
    def at_edges(points: np.ndarray) -> np.ndarray:
        return np.mean([points < _EDGE_WIDTH, points > 1 - _EDGE_WIDTH], axis=1)

    # No sediment at all is an answer, not a limit.
    shares = at_edges(unit) * (prior.bounds[site, :, : prior.dims] != 0)
    pressed = shares > _PRESSING_SHARE
    if pressed.any():  # constraints alone can pile the prior against a bound
        pressed &= shares > _PRESSING_SHARE + at_edges(prior.draw(site, 256, generator))
    names = prior.model.names
    return tuple(f"{names[at]} {('low', 'high')[side]}" for at, side in np.argwhere(pressed.T))
