"""The kinds of surface-wave data, and a curve that holds them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seisgpu.inversion.settings import LikelihoodSettings

WAVES = ("rayleigh", "love")
NOISE_PRIOR_DATA = 2  # an unknown noise scale starts from the stated errors, worth this many data
_MOST_CORRELATION = 0.99


class Kind:
    """What can be measured of one mode at one period. The kernel's `Observable` lists them."""

    name: str  # begins its settings' and variables' names
    label: str
    column: str
    limits: tuple[float, float]
    root_share: float  # of its error, that the last step of a search for a root may be

    def weight(self, settings: LikelihoodSettings) -> float:
        return float(getattr(settings, f"{self.name}_weight"))

    def usual_error(self, settings: LikelihoodSettings) -> float:
        """Relative, for a value that states none."""
        return float(getattr(settings, f"{self.name}_error"))

    def as_fitted(self, value: np.ndarray, sigma: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return value, sigma

    def root_tolerance(self, value: np.ndarray, sigma: np.ndarray) -> np.ndarray:
        """The relative step in phase velocity that vanishes beside this error."""
        return self.root_share * sigma / value


class PhaseVelocity(Kind):
    name, label, column = "phase", "phase velocity", "phase_km_s"
    limits, root_share = (0.02, 8), 0.2


class GroupVelocity(Kind):
    name, label, column = "group", "group velocity", "group_km_s"
    limits, root_share = (0.01, 8), 0.04


class Ellipticity(Kind):
    name, label, column = "zh", "Z/H", "zh"
    limits, root_share = (0, 1e6), 0.1

    def as_fitted(self, value: np.ndarray, sigma: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As an angle, Z/H passes smoothly through its poles."""
        return np.arctan(value), sigma / (1 + value**2)

    def root_tolerance(self, value: np.ndarray, sigma: np.ndarray) -> np.ndarray:
        return self.root_share * self.as_fitted(value, sigma)[1]


KINDS = (PhaseVelocity(), GroupVelocity(), Ellipticity())


def as_fitted(value: np.ndarray, sigma: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Values and errors on (..., kind), as the likelihood compares them."""
    sigma = np.broadcast_to(sigma, value.shape)
    pairs = [kind.as_fitted(value[..., at], sigma[..., at]) for at, kind in enumerate(KINDS)]
    values, sigmas = np.stack(pairs, axis=-1)
    return values, sigmas


class Branch(NamedTuple):
    """One mode of one wave. Mode 0 is the fundamental."""

    wave: str
    mode: int = 0

    @property
    def prefix(self) -> str:
        """Of its variables, as in `love_mode1_phase_observed`."""
        return "love_" * (self.wave == "love") + f"mode{self.mode}_" * (self.mode > 0)

    def label(self, kind: Kind) -> str:
        wave = "" if kind.name == "zh" else f"{self.wave.capitalize()} "
        return f"{wave}{kind.label}" + f" of mode {self.mode}" * (self.mode > 0)


@dataclass(frozen=True)
class Curve:
    """One branch's data. `value` and `sigma` are (period, kind), NaN where there is none."""

    period_s: np.ndarray
    value: np.ndarray
    sigma: np.ndarray
    unknown_noise: np.ndarray  # (kind): whether `sigma` is known only up to a factor

    def usual_phase_km_s(self) -> np.ndarray:
        """A rough phase velocity at each period, from whichever velocity there is."""
        for column, factor in ((0, 1.0), (1, 1.1)):
            known = np.isfinite(self.value[:, column])
            if known.any():
                return factor * np.interp(
                    self.period_s, self.period_s[known], self.value[known, column]
                )
        return np.clip(1.5 * self.period_s**0.3, 0.3, 4.0)

    def correlations(self, length: float) -> tuple[np.ndarray, np.ndarray]:
        """Each error's correlation with that of the datum before it, and that datum's row.

        Correlation that falls exponentially in ln(period) is a Markov chain, so these whiten it.
        """
        carried, previous = np.zeros(self.value.shape), np.zeros(self.value.shape, int)
        for kind, given in enumerate(map(np.flatnonzero, np.isfinite(self.value).T)):
            previous[given, kind] = np.append(given[:1], given[:-1])
            if length:
                carried[given[1:], kind] = np.exp(-np.diff(np.log(self.period_s[given])) / length)
        return np.minimum(carried, _MOST_CORRELATION), previous

    def residuals(self, predicted: np.ndarray, correlation_length: float) -> np.ndarray:
        """Predictions on (..., period, kind) less the data, whitened; NaN for no datum."""
        observed, sigma = as_fitted(self.value, self.sigma)
        plain = (as_fitted(predicted, self.sigma)[0] - observed) / sigma
        if not correlation_length:
            return plain
        carried, previous = self.correlations(correlation_length)
        before = plain[..., previous, np.arange(len(KINDS))]
        return (plain - carried * before) / np.sqrt(1 - carried**2)

    def only(self, kind: int) -> "Curve":
        given, is_kept = np.isfinite(self.value[:, kind]), np.arange(len(KINDS)) == kind
        value, sigma = (np.where(is_kept, x[given], np.nan) for x in (self.value, self.sigma))
        return Curve(self.period_s[given], value, sigma, self.unknown_noise)
