"""One site's result, whichever method found it, and its fit to the curves."""

from dataclasses import dataclass, field

import numpy as np

from seisgpu.inversion.observations.kinds import KINDS, NOISE_PRIOR_DATA, Branch, Curve
from seisgpu.inversion.observations.receiver_likelihood import ReceiverResult
from seisgpu.inversion.settings import InvertSettings

NOT_CONVERGED = "not converged"
_RANGE_POINTS = 96


@dataclass
class Summary:
    """One site's part of profiles.nc, by variable. A failed site has only its status."""

    status: str
    numbers: dict[str, float] = field(default_factory=dict)
    profiles: dict[str, np.ndarray] = field(default_factory=dict)  # on depth
    ranges: dict[str, np.ndarray] = field(default_factory=dict)  # on the depth ranges
    curves: dict[str, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)  # with periods
    draws: dict[str, np.ndarray] = field(default_factory=dict)  # on (chain, draw), and maybe node
    density: np.ndarray | None = None  # the samples' share on (depth, bin of Vs)
    layers: np.ndarray | None = None  # (layer, [thickness, Vp, Vs, density, 1/Qp, 1/Qs])
    edges: tuple[str, ...] = ()
    conflict: str = ""  # the kinds of data that contradict each other
    receivers: ReceiverResult | None = None


def spread(name: str, samples: np.ndarray) -> dict[str, np.ndarray]:
    """Statistics over the last axis. Sorting is far quicker than `np.quantile`."""
    ordered = np.sort(samples)
    at = {"p05": 0.05, "median": 0.5, "p95": 0.95}
    last = samples.shape[-1] - 1
    statistics = {part: ordered[..., round(share * last)] for part, share in at.items()}
    statistics |= {"mean": ordered.mean(-1, float), "std": ordered.std(-1, float)}
    return {f"{name}_{part}": value for part, value in statistics.items()}


def range_depths_km(settings: InvertSettings) -> np.ndarray:
    """(range, point): the depths at which Vs is averaged over each of `--depth-ranges`."""
    top, base = np.reshape(settings.depth_ranges_km, (-1, 2)).T[..., None]
    return top + (base - top) * (np.arange(_RANGE_POINTS) + 0.5) / _RANGE_POINTS


def add_fit(
    summary: Summary,
    curves: dict[Branch, Curve],
    predicted: dict[Branch, np.ndarray],
    correlation: float,
) -> None:
    """Each curve's predictions are (model, slot, observable)."""
    chi2, count = 0.0, 0
    for branch, curve in curves.items():
        models = np.moveaxis(predicted[branch][:, : len(curve.period_s)], 0, -1)
        found = spread("predicted", models)
        residuals = curve.residuals(found["predicted_median"], correlation)
        parts = {
            "observed": curve.value,
            "sigma": curve.sigma,
            "predicted": found["predicted_median"],
        }
        if models.shape[-1] > 1:
            parts |= {part: found[part] for part in ("predicted_p05", "predicted_p95")}
        for column, kind in enumerate(KINDS):
            given, name = np.isfinite(curve.value[:, column]), branch.prefix + kind.name
            if not given.any():
                continue
            for part, values in parts.items():
                summary.curves[f"{name}_{part}"] = (curve.period_s[given], values[given, column])
            own = residuals[given, column] ** 2
            chi2, count = chi2 + own.sum(), count + len(own)
            summary.numbers[f"{name}_chi2"] = own.mean()
            if curve.unknown_noise[column]:
                scale2 = (own.sum() + NOISE_PRIOR_DATA) / (len(own) + NOISE_PRIOR_DATA)
                summary.numbers[f"{name}_noise_scale"] = scale2**0.5
    summary.numbers["chi2"] = chi2 / count if count else np.nan
