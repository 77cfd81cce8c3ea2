"""A crust with steps over a uniform mantle, sampled by BayesBay's reversible jumps.

The prior is the one that `SETTINGS` gives seisgpu. The layers are cut at every step.
"""

import random
from collections.abc import Callable

import bayesbay
import numpy as np
import pandas as pd
from bayesbay.parameterization import Parameterization, ParameterSpace
from bayesbay.prior import LaplacePrior, UniformPrior

MOST_STEPS, STEP_SIZE, VS_KM_S, BASE_KM = 4, 0.07, (2.6, 4.6), 100
SETTINGS = {
    "flexible": True,
    "flat": True,
    "below": "half-space",
    "depth": BASE_KM,
    "sediment_form": "none",
    "moho": 35,
    "crust_splines": 2,
    "crust_nodes": MOST_STEPS,
    "step_sizes": (STEP_SIZE,) * 3,
    "crust_top_vs": VS_KM_S,
    "crust_base_vs": VS_KM_S,
    "crust_vp_vs": 1.75,
    "mantle_splines": 1,
    "mantle_nodes": 0,
    "mantle_vs": (4.2, 4.8),
    "monotonic": "none",
    "density_law": "berteussen",
}
DEPTHS_KM = np.array([2.0, 6, 12, 20, 60])
_GRID = np.linspace(0, 1, 21)


def _model(state) -> tuple[float, Callable[[np.ndarray], np.ndarray], float, np.ndarray]:
    """The Moho, the crust's Vs as a function of the fraction, the mantle's Vs, and the steps."""
    moho_km, top, base, mantle = (state["trend"][x][0] for x in ("moho", "top", "base", "mantle"))
    # BayesBay needs at least one, so the first is left unused.
    at, size = (np.asarray(state["steps"][x])[1:] for x in ("at", "size"))
    mean, tilt = size @ (1 - at), size @ (3 * at * (1 - at))  # of the line that fits the steps

    def crust(x: np.ndarray) -> np.ndarray:
        return (top + (base - top) * x) * np.exp(
            (x[:, None] >= at) @ size - mean - tilt * (2 * x - 1)
        )

    return moho_km, crust, mantle, at


def _quantities(state) -> list[float]:
    moho_km, crust, mantle, at = _model(state)
    return [*np.where(moho_km > DEPTHS_KM, crust(DEPTHS_KM / moho_km), mantle), moho_km, len(at)]


def sample(
    curve: pd.DataFrame, solve: Callable[[np.ndarray], np.ndarray], steps: int, chains: int
) -> np.ndarray:
    """Vs at DEPTHS_KM, the Moho and the number of steps, on (chain, draw, quantity)."""
    observed, sigma = curve[["phase_km_s", "phase_sigma"]].to_numpy().T

    def log_likelihood(state) -> float:
        moho_km, crust, mantle, at = _model(state)
        edges = np.sort(np.append(_GRID, at))
        vs = crust(np.append((edges[1:] + edges[:-1]) / 2, [0, 1]))
        if vs.max() > VS_KM_S[1] or vs[-2:].min() < VS_KM_S[0] or vs.min() < 0.9 * VS_KM_S[0]:
            return -1e12
        vs = np.append(vs[:-2], mantle)
        vp = vs * np.append(np.full(len(vs) - 1, 1.75), 1.79)
        layers = np.column_stack([np.append(moho_km * np.diff(edges), 0), vp, vs, 0.77 + 0.32 * vp])
        level = -0.5 * (((solve(layers) - observed) / sigma) ** 2).sum()
        return level if np.isfinite(level) else -1e12

    # Each parameter's bounds, and a width of steps near its spread with the others held.
    ranges = {
        "moho": (25, 45, 4),
        "top": (*VS_KM_S, 0.1),
        "base": (*VS_KM_S, 0.15),
        "mantle": (4.2, 4.8, 0.1),
    }
    trend = [UniformPrior(x, *own) for x, own in ranges.items()]
    nodes = [UniformPrior("at", 0, 1, 0.3), LaplacePrior("size", 0, STEP_SIZE, 0.08)]
    random.seed(0)
    np.random.seed(0)  # noqa: NPY002 (BayesBay draws from it)
    spaces = [
        ParameterSpace("trend", n_dimensions=1, parameters=trend),
        ParameterSpace(
            "steps", n_dimensions_min=1, n_dimensions_max=MOST_STEPS + 1, parameters=nodes
        ),
    ]
    likelihood = bayesbay.likelihood.LogLikelihood(log_like_func=log_likelihood)
    inversion = bayesbay.BayesianInversion(Parameterization(spaces), likelihood, n_chains=chains)
    inversion.run(
        n_iterations=steps,
        burnin_iterations=steps // 10,
        save_every=10,
        verbose=False,
        parallel_config={"n_jobs": 1},
    )
    saved = inversion.get_results(concatenate_chains=False)

    def state(chain: int, draw: int) -> dict:
        parts = {"trend": ranges, "steps": ("at", "size")}
        return {x: {y: saved[f"{x}.{y}"][chain][draw] for y in names} for x, names in parts.items()}

    draws = range(len(saved["trend.moho"][0]))
    return np.array(
        [[_quantities(state(chain, draw)) for draw in draws] for chain in range(chains)]
    )
