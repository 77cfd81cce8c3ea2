"""The maximum of an H-κ stack, how well it is known, and whether to believe it."""

from dataclasses import dataclass, field

import numpy as np

from seisgpu.receiver.hk_stack import Stack, grid_axes
from seisgpu.receiver.settings import HkSettings

EDGE, RIVALS = "maximum on the grid's edge", "rival maxima"
WEAK, NO_MULTIPLES = "no clear maximum", "no multiples"
# Maxima this far apart, in km or in Vp/Vs, tell different stories.
APART = np.array([3.0, 0.12])
LARGEST_SIGMA = np.array([4.0, 0.15])

_LEAST_STANDARD_ERRORS = 4.0
_LEAST_MULTIPLES_ERRORS = 2.0
_LEAST_MULTIPLES_SHARE = 0.15  # of Ps, weight for weight
_MOST_STRAY_SHARE = 0.2
_BOOTSTRAP_NODES = 5000
_BOOTSTRAP_TRACES = 256


@dataclass(frozen=True)
class Estimate:
    """Covariances are 2 × 2, of H in km and κ."""

    h_km: float
    kappa: float
    curvature: np.ndarray
    bootstrap: np.ndarray
    status: str
    sediment: np.ndarray  # (layer, 4)
    surface: np.ndarray  # (thickness, Vp/Vs), 1 at its highest
    axes: tuple[np.ndarray, np.ndarray]
    method: str = "stack"
    # In H and κ: what uncorrected sediment adds to a stack, or what a fit's simple layers may.
    bias: tuple[float, float] = (0.0, 0.0)
    vp_error: np.ndarray = field(default_factory=lambda: np.zeros(2))  # what one σ of Vp adds

    @property
    def covariance(self) -> np.ndarray:
        """The wider of the two, and wider still by any known bias and by the error of Vp."""
        is_wider = np.diag(self.bootstrap).prod() > np.diag(self.curvature).prod()
        wider = self.bootstrap if is_wider or np.isnan(self.curvature).any() else self.curvature
        return wider + np.outer(self.bias, self.bias) + np.outer(self.vp_error, self.vp_error)


def stack_estimate(stack: Stack, sediment: np.ndarray, settings: HkSettings) -> Estimate:
    axes = grid_axes(settings)
    surface = stack.mean(*axes)
    peak = np.unravel_index(np.argmax(surface), surface.shape)
    best = np.array([axes[0][peak[0]], axes[1][peak[1]]])
    height, error = float(surface[peak]), stack.standard_error(*best)
    hessian = stack.curvature(*best)
    is_peaked = np.linalg.eigvalsh(hessian)[0] > 0
    rounding = np.diag([settings.h_step_km, settings.kappa_step]) ** 2 / 12
    curvature = 2 * error * np.linalg.inv(hessian) if is_peaked else np.full((2, 2), np.nan)
    # Only a node within a few standard errors of the top can win in a resample.
    draws = _resampled_maxima(stack, axes, surface >= height - 6 * error, settings) - best
    # Resamples that jump to another maximum count against the status, not in the scatter.
    strays = (np.abs(draws) > APART).any(axis=1)
    near = draws if strays.mean() > _MOST_STRAY_SHARE else draws[~strays]
    bootstrap = near.T @ near / len(near)
    sigma = np.sqrt(np.maximum(np.diag(curvature), np.diag(bootstrap)))
    failures = {
        # The noise of one or two traces has not averaged to a Gaussian's short tails.
        WEAK: height <= (_LEAST_STANDARD_ERRORS + 2 / len(stack) ** 2) * error,
        EDGE: _on_edge(best, axes)
        or best[0] <= sediment[:, 0].sum()
        or _on_edge(draws + best, axes).mean() > _MOST_STRAY_SHARE,
        RIVALS: _has_rival(surface, axes, peak, settings) or strays.mean() > _MOST_STRAY_SHARE,
        NO_MULTIPLES: not _has_multiples(stack.terms(*best), settings),
    }
    status = next((reason for reason, fails in failures.items() if fails), "ok")
    if status == "ok" and not (sigma <= LARGEST_SIGMA).all():
        status = WEAK
    surface = surface / (abs(height) or 1)
    errors = curvature + rounding, bootstrap + rounding
    h_km, kappa = best
    return Estimate(h_km, kappa, *errors, status, sediment, surface, axes)


def _on_edge(points: np.ndarray, axes: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    low, high = (np.array([axis[end] for axis in axes]) for end in (0, -1))
    return ((points < low + 1e-6) | (points > high - 1e-6)).any(axis=-1)


def _resampled_maxima(
    stack: Stack, axes: tuple[np.ndarray, np.ndarray], candidates: np.ndarray, settings: HkSettings
) -> np.ndarray:
    """(resample, 2). A resample's stack is its counts times the traces' own: one matrix product."""
    rows, columns = np.nonzero(candidates)
    stride = int(np.ceil(np.sqrt(len(rows) / _BOOTSTRAP_NODES)))
    kept = (rows % stride == rows[0] % stride) & (columns % stride == columns[0] % stride)
    nodes = np.column_stack([axes[0][rows[kept]], axes[1][columns[kept]]])
    counts = resampled_counts(len(stack), settings)
    sums = np.zeros((len(counts), len(nodes)), np.float32)
    for first in range(0, len(stack), _BOOTSTRAP_TRACES):
        part = slice(first, first + _BOOTSTRAP_TRACES)
        sums += counts[:, part] @ stack.sums(nodes[:, 0], nodes[:, 1], part)
    return nodes[sums.argmax(axis=1)]


def resampled_counts(traces: int, settings: HkSettings) -> np.ndarray:
    """How often each trace is drawn in each resample: (resample, trace)."""
    random = np.random.default_rng(settings.seed)
    return random.multinomial(traces, np.full(traces, 1 / traces), settings.bootstrap).astype("f4")


def _has_rival(
    surface: np.ndarray, axes: tuple[np.ndarray, np.ndarray], peak: tuple, settings: HkSettings
) -> bool:
    """Whether the stack is nearly as high far from its top, and lower between the two."""
    from scipy.ndimage import label

    hills, _ = label(surface >= settings.max_rival * surface[peak], np.ones((3, 3)))
    rows, columns = np.nonzero((hills > 0) & (hills != hills[peak]))
    offsets = np.column_stack(
        [axes[0][rows] - axes[0][peak[0]], axes[1][columns] - axes[1][peak[1]]]
    )
    return bool((np.abs(offsets) > APART).any())


def _has_multiples(terms: np.ndarray, settings: HkSettings) -> bool:
    """Ps alone fixes only a curve in H and κ, along which noise would place the maximum."""
    multiples, (ps_weight, *others) = terms[:, 1:].sum(axis=1), settings.weights
    error = multiples.std() / np.sqrt(max(len(terms) - 1, 1))
    expected = terms[:, 0].mean() * sum(others) / ps_weight if ps_weight else 0
    return bool(
        multiples.mean() > max(_LEAST_MULTIPLES_ERRORS * error, _LEAST_MULTIPLES_SHARE * expected)
    )
