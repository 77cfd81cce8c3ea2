"""Stations' own amplification, which would pass for focusing of every event's wave."""

import numpy as np

from seisgpu.maps.eikonal.surfaces import Smoother, prediction_errors

_SECTOR_DEG = 30.0
_FEWEST_SECTORS = 3
_PLAIN_SIGMAS = 4.0


def station_gains(
    log_amplitude: np.ndarray, azimuth_deg: np.ndarray, smoother: Smoother
) -> np.ndarray:
    """The logarithm of each station's gain, from amplitudes (event, station) with NaN for none.

    Events from one side share their focusing, so sectors are the independent samples. A mean is
    believed as far as the means differ from one station to the next, which focusing does not.
    """
    relative = np.ma.masked_invalid(log_amplitude)
    relative = relative - np.ma.median(relative, axis=1, keepdims=True)
    sector = (azimuth_deg % 360 // _SECTOR_DEG).astype(int)
    sectors = np.ma.stack([np.ma.median(relative[sector == x], axis=0) for x in np.unique(sector)])
    count, gains = sectors.count(axis=0), np.zeros(log_amplitude.shape[1])
    used = count >= _FEWEST_SECTORS
    if used.sum() < 5:
        return gains
    sectors, count = sectors[:, used], count[used]
    mean = sectors.mean(axis=0).filled()
    doubt = np.median(sectors.var(axis=0, ddof=1).filled()) / count + 1e-12
    projector = smoother.projector(used, np.ones((len(used), 1)))
    rough = prediction_errors(projector @ mean, projector.diagonal())
    scatter = prediction_errors((sectors - mean).filled(0) @ projector, projector.diagonal())
    chance = np.median((scatter**2).sum(axis=0) / (count * (count - 1)))
    variance = max((1.48 * np.median(np.abs(rough))) ** 2 - chance, 0)
    is_plain = np.minimum(mean**2, rough**2) > _PLAIN_SIGMAS**2 * doubt
    gains[used] = mean * np.where(is_plain, 1, variance / (variance + doubt))
    return gains
