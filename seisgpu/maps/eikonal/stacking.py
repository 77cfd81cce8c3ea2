"""Events' slownesses at each node to their mean, its error and 2-psi anisotropy."""

from typing import NamedTuple

import numpy as np

from seisgpu.maps.eikonal.surfaces import least_variance

_OUTLIER_SIGMAS, _OUTLIER_SHARE = 4.0, 0.05  # the share is of squared slowness
_FEWEST_FOR_OUTLIERS, _FEWEST_FOR_ANISOTROPY = 5, 10
_LEAST_SPREAD = 0.2  # of cos 2 psi and sin 2 psi; events from all sides give 0.5
_SAME_SIDE_DEG = 10.0
_BORROWED_EVENTS = 2.0


class EventMean(NamedTuple):
    """On (node,). Without anisotropy its terms are NaN, and `mean` is the plain weighted mean."""

    mean: np.ndarray
    cosine: np.ndarray
    sine: np.ndarray
    events: np.ndarray
    scatter: np.ndarray  # variance of one event
    freedom: np.ndarray  # the degrees of freedom of that
    mean_factor: np.ndarray  # variance of the mean over `scatter`
    anisotropy_factor: np.ndarray


def event_weights(misfit_s: np.ndarray, azimuth_deg: np.ndarray) -> np.ndarray:
    """Less for rough events, and for those from a busy side, whose errors are alike."""
    apart_deg = np.abs((azimuth_deg[:, None] - azimuth_deg + 180) % 360 - 180)
    crowd = (apart_deg < _SAME_SIDE_DEG).sum(axis=1)
    return 1 / ((1 + (misfit_s / (np.median(misfit_s) + 1e-9)) ** 2) * np.sqrt(crowd))


def stack_events(
    values: np.ndarray, heading_rad: np.ndarray, usable: np.ndarray, weight: np.ndarray
) -> EventMean:
    """Arrays are (event, node), but `weight`, which is (event,)."""
    centre = _median(values, usable)
    apart = np.abs(values - centre)
    limit = np.maximum(_OUTLIER_SIGMAS * 1.48 * _median(apart, usable), _OUTLIER_SHARE * centre)
    usable = usable & ((apart <= limit) | (usable.sum(axis=0) < _FEWEST_FOR_OUTLIERS))
    count, share = usable.sum(axis=0), usable * weight[:, None]
    share /= np.maximum(share.sum(axis=0), 1e-30)

    def mean(x: np.ndarray) -> np.ndarray:
        return (share * x).sum(axis=0)

    waves = np.cos(2 * heading_rad), np.sin(2 * heading_rad)
    mean_cos, mean_sin = map(mean, waves)
    cos, sin = waves[0] - mean_cos, waves[1] - mean_sin
    cc, ss, cs = mean(cos * cos), mean(sin * sin), mean(cos * sin)
    is_fitted = (count >= _FEWEST_FOR_ANISOTROPY) & (least_variance(cc, ss, cs) >= _LEAST_SPREAD)
    scale = share * is_fitted / np.where(is_fitted, cc * ss - cs * cs, 1)
    # Each estimate is a weighted sum of the events, whose weights give its variance too.
    to_cosine, to_sine = scale * (ss * cos - cs * sin), scale * (cc * sin - cs * cos)
    to_mean = share - mean_cos * to_cosine - mean_sin * to_sine
    level, cosine, sine = ((x * values).sum(axis=0) for x in (to_mean, to_cosine, to_sine))
    effective = 1 / np.maximum(mean(share), 1e-30) * (count > 0)
    freedom = np.maximum(effective - np.where(is_fitted, 3, 1), 0)
    residual = values - level - cosine * waves[0] - sine * waves[1]
    unfitted = np.where(is_fitted, 0, np.nan)
    return EventMean(
        level,
        cosine + unfitted,
        sine + unfitted,
        count,
        mean(residual**2) * effective / np.maximum(freedom, 1e-9),
        freedom,
        (to_mean**2).sum(axis=0),
        (to_cosine**2 + to_sine**2).sum(axis=0) / 2 + unfitted,
    )


def steadied_scatter(stack: EventMean) -> np.ndarray:
    """A few events may agree by chance, so each node borrows from the map's usual scatter."""
    known = stack.freedom > 0.5
    usual = np.median(stack.scatter[known]) if known.any() else np.nan
    total = stack.scatter * stack.freedom + _BORROWED_EVENTS * usual
    return total / (stack.freedom + _BORROWED_EVENTS)


def _median(values: np.ndarray, usable: np.ndarray) -> np.ndarray:
    ordered, count = np.sort(np.where(usable, values, np.inf), axis=0), usable.sum(axis=0)
    middle = np.take_along_axis(ordered, np.stack([(count - 1) // 2, count // 2]), axis=0)
    return np.where(count > 0, middle.mean(axis=0), 0)
