"""Turned horizontals, from the direction in which a partner's Rayleigh wave moves the ground.

Only the partner's vertical is used, so its own horizontals, polarity and clock do not matter.
"""

from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend
from seisgpu.data.correlations import Store
from seisgpu.diagnostics.evidence import AGREEMENT, PAIRS_AT_ONCE, CheckedPairs
from seisgpu.diagnostics.symmetry import SIGMAS
from seisgpu.measure.arrivals import Guide, find_arrival, spectra_of

COMPONENTS = ("ZZ", "RZ", "ZR", "TZ", "ZT")
TURNED, MIRRORED, ONE_AXIS = "turned horizontals", "mirrored horizontals", "dead horizontal"
PROGRADE = "reversed Z or horizontals"
_HALF_TURN_DEG = 150.0
_MIN_SNR = 4.5
_MIN_WAVELENGTHS = 2.0
_PATH_ERROR_DEG = 4.0  # from refraction, and from noise that favours a side
_LEAST_COHERENCE = 0.7
_BETTER_COHERENCE = 0.3
_MORE_PAIRS = 3  # that the rarer faults need, to sample several azimuths


class Turn(NamedTuple):
    fault: str = ""
    turn_deg: float = np.nan  # true minus stated azimuth
    sigma_deg: float = np.nan

    @property
    def fault_of_either_polarity(self) -> str:
        """Where the vertical's polarity is not known, half a turn may be its doing."""
        return (
            PROGRADE if self.fault == TURNED and abs(self.turn_deg) > _HALF_TURN_DEG else self.fault
        )


def measure_directions(
    store: Store, paths: CheckedPairs, guides: list[Guide], backend: Backend
) -> np.ndarray:
    """Phasors (end, pair, period) of the turn that each wave implies, as long as its weight."""

    def batch(first: int) -> np.ndarray:
        part = slice(first, first + PAIRS_AT_ONCE)
        stacks = store.read(COMPONENTS, paths.rows[part], linear=True)
        spectra = spectra_of([stacks.folded(x) for x in COMPONENTS], stacks, guides, backend)
        columns = []
        for guide in guides:
            arrival = find_arrival(spectra, guide, backend)
            vertical, snr = arrival.at_peak[0], arrival.snr[0] + 1e-9
            # The radial leads the vertical by a quarter cycle; at station 1 that is conjugated.
            quadrature = (arrival.at_peak[1:] * np.exp(-1j * np.angle(vertical))).imag
            radial, transverse = quadrature.reshape(2, 2, -1) * [[-1], [1]]
            motion = radial - 1j * transverse
            noise = np.sqrt(np.mean(arrival.noise[1:].reshape(2, 2, -1) ** 2, axis=0))
            size = np.abs(motion) + 1e-30
            is_usable = arrival.is_peak & arrival.has_noise & (snr >= _MIN_SNR)
            is_usable &= guide.wavelengths(spectra.distance_km) >= _MIN_WAVELENGTHS
            weight = 1 / ((noise / size) ** 2 + np.radians(_PATH_ERROR_DEG) ** 2)
            columns.append(motion / size * weight * (is_usable & (size >= _MIN_SNR * noise)))
        return np.stack(columns, axis=-1)

    return np.concatenate(backend.map(batch, range(0, len(paths.rows), PAIRS_AT_ONCE)), axis=1)


def find_turns(
    store: Store,
    paths: CheckedPairs,
    directions: np.ndarray,
    is_avoided: np.ndarray,
    period_s: np.ndarray,
    limit_deg: float,
    min_pairs: int,
) -> list[Turn]:
    """One for each station. `is_avoided` (pair, period) marks what a source disturbs."""
    bearings = store.pairs[["azimuth_deg", "back_azimuth_deg"]].to_numpy()[paths.rows]
    turns = []
    for station in range(paths.stations):
        pairs, _, sign = paths.of(station)
        end = (sign + 1) // 2
        phasors = directions[end, pairs] * ~is_avoided[pairs]
        heard = np.count_nonzero(phasors, axis=1) >= 2
        bearing = np.radians(bearings[pairs, end][heard])
        is_enough = heard.sum() >= min_pairs
        turns.append(
            _judge(phasors[heard], bearing, period_s, limit_deg, min_pairs) if is_enough else Turn()
        )
    return turns


def _judge(
    phasors: np.ndarray, bearing: np.ndarray, period_s: np.ndarray, limit_deg: float, min_pairs: int
) -> Turn:
    """Angles are doubled, because thick sediment turns the motion prograde at short periods."""
    doubled = np.sum(np.abs(phasors) * np.exp(2j * np.angle(phasors)), axis=1)
    weight = 1 / (2 / np.abs(phasors).sum(axis=1) + np.radians(_PATH_ERROR_DEG) ** 2)
    angle = np.angle(doubled)
    # A lone live axis makes the turn grow with the bearing, and a mirrored pair twice as fast.
    turned, one_axis, mirrored = (
        np.sum(weight * np.exp(1j * (angle - 2 * growth * bearing))) / weight.sum()
        for growth in range(3)
    )
    odd, fault = max((abs(one_axis), ONE_AXIS), (abs(mirrored), MIRRORED))
    is_odd = odd >= max(_LEAST_COHERENCE, abs(turned) + _BETTER_COHERENCE)
    if is_odd and len(angle) >= min_pairs + _MORE_PAIRS:
        return Turn(fault)
    if abs(turned) < _LEAST_COHERENCE:
        return Turn()
    trusted = weight * np.cos((angle - np.angle(turned)) / 2) ** 8
    axis = np.angle(np.sum(trusted * np.exp(1j * angle))) / 2
    miss = np.angle(np.exp(1j * (angle - 2 * axis))) / 2
    scattered = np.sqrt(np.sum((trusted * miss) ** 2) * len(miss) / (len(miss) - 1)) / trusted.sum()
    sigma_deg = np.degrees(max(scattered, weight.sum() ** -0.5))
    forward = np.sum((phasors * np.exp(-1j * axis)).real * period_s**3)
    turn = np.angle(np.exp(1j * axis) * np.sign(forward))
    is_turned = abs(np.degrees(turn)) >= max(limit_deg, SIGMAS * sigma_deg)
    agreeing = np.sum(np.abs(miss) < np.abs(np.angle(np.exp(1j * (turn + miss)))))
    is_turned &= agreeing >= max(min_pairs, AGREEMENT * len(miss))
    return Turn(TURNED * bool(is_turned), float(np.degrees(turn)), float(sigma_deg))
