"""Instrument responses, evaluated by the conventions of evalresp."""

import hashlib
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

# What a stage's polynomials are in: s in rad/s, s in Hz, or z.
Domain = Literal["rad/s", "hz", "digital"]


@dataclass
class Stage:
    """One stage as the metadata states it. Parsers fill in what they find."""

    gain: float = math.nan
    gain_hz: float = math.nan
    domain: Domain = "digital"
    factor: float = 1.0  # A0
    factor_hz: float = math.nan
    zeros: list[complex] = field(default_factory=list)
    poles: list[complex] = field(default_factory=list)
    numerator: list[float] = field(default_factory=list)
    denominator: list[float] = field(default_factory=list)
    listed: list[tuple[float, float, float]] = field(default_factory=list)  # Hz, amplitude, degrees
    input_rate_hz: float = math.nan
    correction_s: float = 0.0

    @property
    def is_fir(self) -> bool:
        return self.domain == "digital" and bool(self.numerator) and not self.denominator

    def transfer(self, frequency_hz: np.ndarray) -> np.ndarray:
        """The stage without its gain."""
        if self.listed:
            known_hz, amplitude, phase_deg = np.array(sorted(self.listed)).T
            phase = np.interp(frequency_hz, known_hz, np.unwrap(np.radians(phase_deg)))
            logs = (np.log(np.maximum(x, 1e-300)) for x in (frequency_hz, known_hz, amplitude))
            return np.exp(np.interp(*logs) + 1j * phase)
        result = np.full(len(frequency_hz), self.factor or 1.0, complex)
        s = 1j * frequency_hz * (1 if self.domain == "hz" else 2 * np.pi)
        if self.domain != "digital":
            variable = power = s
        elif self.input_rate_hz > 0:
            variable = np.exp(s / self.input_rate_hz)
            power = variable.conj()
        else:
            return result
        for zero in self.zeros:
            result *= variable - zero
        for pole in self.poles:
            result /= variable - pole
        if self.numerator:
            result *= _polynomial(self.numerator, power)
        if self.denominator:
            result /= _polynomial(self.denominator, power)
        return result * self._fir_adjustment(s) if self.is_fir else result

    def _fir_adjustment(self, s: np.ndarray) -> np.ndarray:
        """Time stamps are taken to allow for the whole delay of a symmetric filter."""
        symmetric = self.numerator == self.numerator[::-1]
        middle_s = (len(self.numerator) - 1) / 2 / self.input_rate_hz
        total = sum(self.numerator)
        scale = 1 / total if abs(total - 1) > 0.02 and abs(total) > 1e-6 else 1.0
        return scale * np.exp(s * (middle_s if symmetric else self.correction_s))


def _polynomial(coefficients: list[float], x: np.ndarray) -> np.ndarray:
    """Ascending powers, in blocks: Horner's rule alone costs an array operation for each tap."""
    width = min(len(coefficients), 16)
    blocks = np.append(coefficients, np.zeros(-len(coefficients) % width)).reshape(-1, width)
    powers = np.vander(x, width + 1, increasing=True)
    total = np.zeros_like(x)
    for block in np.einsum("bk,fk->bf", blocks[::-1], powers[:, :width]):
        total = total * powers[:, width] + block
    return total


@dataclass(frozen=True, eq=False)
class Response:
    """Counts for a unit of ground motion, which is `unit_m` metres per second to the `order`."""

    stages: tuple[Stage, ...]
    order: int
    unit_m: float = 1.0
    sensitivity: float = math.nan
    sensitivity_hz: float = math.nan

    def shape(self, frequency_hz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Two factors of the response over `scale`: its FIR filters, and all the rest."""
        fir, rest = np.ones((2, len(frequency_hz)), complex)
        for stage in self.stages:
            values = stage.transfer(np.append(frequency_hz, np.nan_to_num(stage.gain_hz, nan=1.0)))
            at_gain = abs(values[-1])
            if not self._is_normalised(stage) and 0 < at_gain < math.inf:
                values /= at_gain
            product = fir if stage.is_fir else rest
            product *= values[:-1]
        return fir, rest

    def _is_normalised(self, stage: Stage) -> bool:
        """A stage is taken at its word only if it is stated at the sensitivity's frequency."""
        reference_hz = self.sensitivity_hz if self.sensitivity_hz >= 0 else stage.gain_hz
        stated_hz = (stage.gain_hz, stage.factor_hz)
        return math.isnan(stage.gain_hz) or (
            bool(stage.factor) and all(math.isnan(hz) or hz == reference_hz for hz in stated_hz)
        )

    def _size_at_sensitivity(self) -> float:
        fir, rest = self.shape(np.array([np.nan_to_num(self.sensitivity_hz, nan=1.0)]))
        return float(abs(fir[0] * rest[0]))

    @cached_property
    def scale(self) -> float:
        """The stages' gains, or the overall sensitivity if one is missing. NaN if unusable."""
        gain = math.prod(stage.gain for stage in self.stages) if self.stages else math.nan
        if not 0 < abs(gain) < math.inf:
            with np.errstate(all="ignore"):
                gain = self.sensitivity / (self._size_at_sensitivity() or math.nan)
        return gain / self.unit_m if 0 < abs(gain) < math.inf else math.nan

    @property
    def has_poles(self) -> bool:
        return any(stage.poles or stage.denominator or stage.listed for stage in self.stages)

    def is_like(self, other: "Response") -> bool:
        """Whether two responses agree to 1%, as the same one written in two formats does."""
        if self.key == other.key:
            return True
        frequency_hz = np.array([0.01, 0.05, 0.2])
        ours, theirs = (
            np.multiply(*x.shape(frequency_hz)) * x.scale * (2j * np.pi * frequency_hz) ** x.order
            for x in (self, other)
        )
        return bool(np.allclose(ours, theirs, rtol=0.01, atol=0))

    @property
    def caveat(self) -> str:
        """What users should know of this response, or nothing."""
        if not self.has_poles:
            return "is only a gain, so the records are taken to have the phase of the ground"
        if not any(stage.numerator or stage.listed for stage in self.stages):
            return "has poles and zeros only, so the digitiser's filters are not removed"
        same_hz = self.stages[0].gain_hz == self.sensitivity_hz
        if (
            same_hz
            and abs(self.scale * self.unit_m - self.sensitivity) > abs(self.sensitivity) / 10
        ):
            return "has stage gains that disagree with its sensitivity; the stages are used"
        return ""

    @cached_property
    def shape_key(self) -> bytes:
        """Equal for responses that differ only in `scale`."""
        digest = hashlib.blake2b(repr((self.order, self.sensitivity_hz)).encode(), digest_size=12)
        for stage in self.stages:
            numbers = (stage.gain_hz, stage.factor, stage.factor_hz, stage.input_rate_hz)
            digest.update(repr((stage.domain, stage.correction_s, numbers)).encode())
            digest.update(
                repr((stage.zeros, stage.poles, stage.denominator, stage.listed)).encode()
            )
            digest.update(np.array(stage.numerator).tobytes())
        return digest.digest()

    @cached_property
    def key(self) -> str:
        return f"{self.shape_key.hex()}*{self.scale:.9g}"
