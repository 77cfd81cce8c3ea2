"""Posterior against prior: what the data resolve, and where the prior's bounds decide instead."""

import numpy as np

from seisgpu.inversion.models.prior import Prior
from seisgpu.inversion.observations.sites import Site
from seisgpu.inversion.summary import Summary

_PRIOR_DRAWS = 512
WINDOW = 1.3  # Vs is averaged from a depth over this to the depth times this
RESOLVED = 0.5  # the posterior's spread over the prior's
_REACH = 0.6  # of the longest wavelength; below it only the splines could narrow the posterior
_MOHO_NARROWING, _MOHO_SHARE, _SHARP_MOHO_KM = 0.8, 0.25, 3.0
# A posterior presses on a bound when this much more of it than of the prior lies this near.
_PRESSING_SHARE, _EDGE_WIDTH = 0.3, 0.05


def _prior_states(prior: Prior, site: int) -> np.ndarray:
    return prior.draw(site, _PRIOR_DRAWS, np.random.default_rng(0))


def add_resolution(
    summary: Summary, prior: Prior, index: int, site: Site, profiles: np.ndarray
) -> None:
    """`profiles` are the posterior's, on (depth, model)."""
    model, numbers = prior.model, summary.numbers
    depth_km, states = model.structure.depths_km(), _prior_states(prior, index)
    before = prior.vs_profiles(index, states, depth_km)
    summary.profiles["vs_prior_std"] = before.std(axis=1)
    # Point values stay uncertain in a rough Earth however good the data are, so compare averages.
    ratio = depth_km[1:, None] / depth_km[1:]
    window = (np.maximum(ratio, 1 / ratio) <= WINDOW) * np.diff(depth_km)
    window = (window / window.sum(axis=1, keepdims=True)).astype(np.float32)
    spreads = [(window @ x[1:]).std(axis=1) for x in (profiles, before)]
    narrowed = depth_km[1:][spreads[0] < RESOLVED * spreads[1]]
    wavelengths = [x.usual_phase_km_s() * x.period_s for x in site.curves.values()]
    reach_km = _REACH * np.concatenate([[0], *wavelengths]).max()
    has_stacks = bool(site.station and site.station.groups)
    if has_stacks:
        reach_km = max(reach_km, WINDOW * numbers.get("moho_mean", np.inf))
    resolved_km = numbers["resolved_depth_km"] = min(narrowed.max(initial=0), reach_km)

    prior_std = dict(zip(model.names, prior.values(index, states).std(axis=0), strict=True))
    if "sediment_km" in prior_std:
        is_narrowed = numbers["sediment_std"] < RESOLVED * prior_std["sediment_km"]
        numbers["sediment_resolved"] = (
            is_narrowed
            or numbers["sediment_std"] < 0.2 * numbers["sediment_mean"] < 0.2 * resolved_km
        )
    if "moho_km" in prior_std:
        depth, std = numbers["moho_mean"], numbers["moho_std"]
        is_narrowed = std < min(_MOHO_NARROWING * prior_std["moho_km"], _MOHO_SHARE * depth)
        is_reached = depth < (reach_km if has_stacks else resolved_km)
        numbers["moho_resolved"] = is_reached and (is_narrowed or std < _SHARP_MOHO_KM)


def pressed_edges(prior: Prior, site: int, states: np.ndarray) -> tuple[str, ...]:
    def at_edges(states: np.ndarray) -> np.ndarray:
        points = states[:, : prior.dims]
        return np.mean([points < _EDGE_WIDTH, points > 1 - _EDGE_WIDTH], axis=1)

    # No sediment at all is an answer, not a limit.
    shares = at_edges(states) * (prior.bounds[site, :, : prior.dims] != 0)
    pressed = shares > _PRESSING_SHARE
    if pressed.any():  # constraints alone can pile the prior against a bound
        pressed &= shares > _PRESSING_SHARE + at_edges(_prior_states(prior, site))
    names = prior.model.names
    return tuple(f"{names[at]} {('low', 'high')[side]}" for at, side in np.argwhere(pressed.T))
