"""Where the noise comes from, and what that does to a measurement on one pair.

Noise of power P(θ) in each direction of travel gives a pair of azimuth φ the cross-spectrum
Σ (-i)^m J_m(kr) P_m(φ), where P_m is the m-th harmonic of P. Fitting those harmonics gives a beam
that is free of the array's own response, as far as the array can tell them apart.
"""

from typing import NamedTuple

import numpy as np

AZIMUTH_DEG = np.arange(0.0, 360, 5)
MIN_PAIRS = 10
_MOST_ORDERS, _PAIRS_PER_ORDER = 8, 5
_MOST_PAIRS = 600
_HARMONIC_DOUBT = 0.5  # before the fit, as a share of the mean power
_MOST_UNEVEN = 0.75
_THINNEST = 0.03  # of the pairs' variance across the array to that along it


class Beam(NamedTuple):
    frequency_hz: np.ndarray  # rising
    wavenumber: np.ndarray  # of the mode that it was formed on
    harmonics: np.ndarray  # (frequency, order): P(θ) = Re Σ h exp(-imθ), with a mean of one

    def power(self) -> np.ndarray:
        """(frequency, back-azimuth at `AZIMUTH_DEG`)."""
        orders = np.arange(self.harmonics.shape[1])
        return (self.harmonics @ np.exp(-1j * np.outer(orders, np.radians(AZIMUTH_DEG + 180)))).real

    def is_one_sided(self) -> np.ndarray:
        """(frequency,): whether its power varies with direction by more than 1 + cos θ does."""
        return self.power().std(axis=1) > _MOST_UNEVEN

    def along(
        self, frequency_hz: float, distance_km: np.ndarray, azimuth_deg: np.ndarray
    ) -> np.ndarray:
        """Pairs' folded arrivals over those of even noise, as complex ratios; 1 if unknown."""
        at = np.abs(np.log(self.frequency_hz / frequency_hz)).argmin()
        if abs(np.log(self.frequency_hz[at] / frequency_hz)) > 0.25:
            return np.ones(len(distance_km), complex)
        orders = np.arange(0, self.harmonics.shape[1], 2)
        phase = self.wavenumber[at] * frequency_hz / self.frequency_hz[at] * distance_km[:, None]
        turned = np.exp(-1j * np.outer(np.radians(azimuth_deg), orders))
        # Far from the origin, J_m leads J_0 by m²/2x. Nearer than its order it has hardly begun.
        far = np.exp(0.5j * orders**2 / phase - (orders / (phase + 1)) ** 4)
        return np.nan_to_num(
            np.sum((self.harmonics[at, orders] * turned).real * far, axis=1), nan=1
        )


def is_line(distance_km: np.ndarray, azimuth_deg: np.ndarray) -> bool:
    """A line of stations cannot tell a slow wave along it from a faster-seeming one across it."""
    moment = np.average(np.exp(2j * np.radians(azimuth_deg)), weights=distance_km**2)
    return bool((1 - abs(moment)) / (1 + abs(moment)) < _THINNEST)


def form_beam(
    spectra: np.ndarray,
    distance_km: np.ndarray,
    azimuth_deg: np.ndarray,
    frequency_hz: np.ndarray,
    wavenumber: np.ndarray,
    decay: np.ndarray,
    is_vertical: bool,
) -> Beam | None:
    """From complex spectra (pair, frequency) of ZZ, or of a horizontal along the motion."""
    rows = np.flatnonzero(np.isfinite(azimuth_deg) & spectra.any(axis=1))
    if len(rows) < MIN_PAIRS or is_line(distance_km[rows], azimuth_deg[rows]):
        return None
    rows = rows[:: -(-len(rows) // _MOST_PAIRS)]
    spectra, distance_km = spectra[rows], distance_km[rows]
    orders = np.arange(min(_MOST_ORDERS, len(rows) // _PAIRS_PER_ORDER) + 1)
    turned = np.exp(1j * np.outer(np.radians(azimuth_deg[rows]), orders))
    harmonics = np.zeros((len(frequency_hz), len(orders)), complex)
    for at, data in enumerate(spectra.T):
        bessel = _bessel_orders(wavenumber[at] * distance_km, len(orders) + 2)
        shapes = bessel[:, :-2]
        if not is_vertical:  # the motion's cosine squared mixes in the orders two away
            lower = np.hstack([bessel[:, 2:0:-1] * [1, -1], bessel[:, :-4]])
            shapes = shapes - (lower + bessel[:, 2:]) / 2
        shapes = shapes * (-1j) ** orders * np.exp(-decay[at] * distance_km)[:, None]
        design = np.hstack([shapes * turned.real, (shapes * turned.imag)[:, 1:]])
        found = _damped_fit(design, data)
        harmonics[at] = found[: len(orders)] + 1j * np.append(0, found[len(orders) :])
    return Beam(frequency_hz, wavenumber, harmonics)


def _bessel_orders(x: np.ndarray, count: int) -> np.ndarray:
    """J_0 upwards, (x, order). The recurrence is quick, but stable only past the order."""
    from scipy.special import j0, j1, jv

    values = [j0(x), j1(x)]
    for order in range(1, count - 1):
        values.append(2 * order / x * values[-1] - values[-2])
    table = np.transpose(values)
    table[x < count / 2] = jv(np.arange(count), x[x < count / 2, None])
    return table


def _damped_fit(design: np.ndarray, data: np.ndarray) -> np.ndarray:
    """Real coefficients over the first. What the data leave open stays near zero: even noise."""
    normal, pull = (design.conj().T @ design).real, (design.conj().T @ data).real
    found = np.append(pull[0] / normal[0, 0], np.zeros(len(pull) - 1))
    for _ in range(3):
        if found[0] <= 0:
            break
        variance = np.sum(np.abs(data - design @ found) ** 2) / (2 * len(data) - len(pull))
        damping = np.append(0, np.full(len(pull) - 1, variance / (_HARMONIC_DOUBT * found[0]) ** 2))
        found = np.linalg.solve(normal + np.diag(damping + 1e-9 * normal[0, 0]), pull)
    return found / found[0] if found[0] > 0 else np.eye(len(pull))[0]
