"""Instrument responses, evaluated by the conventions of evalresp."""

import hashlib
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

# What a stage's polynomials are in: s in rad/s, s in Hz, or z.
Domain = Literal["rad/s", "hz", "digital"]
_LIST_SLACK = 1.1  # how far past its ends a listed response is taken as constant
_WORST_ASYMMETRY = 0.05  # three degrees of phase
_GAINS_MAY_DIFFER = 0.1
_EXTREME = 1e24  # a gain beyond this, or its inverse, takes records out of float32's range

_facts_of_shapes: dict[bytes, tuple[float, float]] = {}
_faults_in_bands: dict[tuple[bytes, float, float], tuple[str, float]] = {}


@dataclass
class ResponseStage:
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

    @property
    def fault(self) -> str:
        if not np.isfinite([self.factor, self.correction_s, *self.zeros, *self.poles]).all():
            return "a pole, zero or factor that is not a number"
        for coefficients in filter(None, (self.numerator, self.denominator)):
            if not any(coefficients) or not math.isfinite(sum(coefficients)):
                return "a filter whose coefficients are all zero or not numbers"
        if self.listed and not (
            np.isfinite(self.listed).all() and any(x[1] > 0 for x in self.listed)
        ):
            return "a list whose amplitudes are all zero or not numbers"
        return ""

    def variable(self, frequency_hz: np.ndarray) -> np.ndarray | None:
        """The s or z in which the poles and zeros are stated; None if its rate is unknown."""
        s = 1j * frequency_hz * (1 if self.domain == "hz" else 2 * np.pi)
        if self.domain != "digital":
            return s
        return np.exp(s / self.input_rate_hz) if self.input_rate_hz > 0 else None

    def transfer(self, frequency_hz: np.ndarray) -> np.ndarray:
        """The stage without its gain."""
        if self.listed:
            known_hz, amplitude, phase_deg = np.array(sorted(self.listed)).T
            phase = np.interp(frequency_hz, known_hz, np.unwrap(np.radians(phase_deg)))
            logs = (np.log(np.maximum(x, 1e-300)) for x in (frequency_hz, known_hz, amplitude))
            return np.exp(np.interp(*logs) + 1j * phase)
        result = np.full(len(frequency_hz), self.factor or 1.0, complex)
        if (variable := self.variable(frequency_hz)) is None:
            return result
        power = variable.conj() if self.domain == "digital" else variable
        for zero in self.zeros:
            result *= variable - zero
        for pole in self.poles:
            result /= variable - pole
        if self.numerator:
            result *= _polynomial(self.numerator, power)
        if self.denominator:
            result /= _polynomial(self.denominator, power)
        return result * self._fir_adjustment(2j * np.pi * frequency_hz) if self.is_fir else result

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

    stages: tuple[ResponseStage, ...]
    order: int
    unit_m: float = 1.0
    sensitivity: float = math.nan
    sensitivity_hz: float = math.nan
    flaw: str = ""  # what its parser found that makes it unusable
    remark: str = ""  # and what is only doubtful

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

    def _is_normalised(self, stage: ResponseStage) -> bool:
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

    @cached_property
    def overall_gain(self) -> float:
        """Counts for a unit in SI at the sensitivity's frequency, or else at 1 Hz."""
        return self.scale * self._facts_of_shape[0]

    @property
    def _facts_of_shape(self) -> tuple[float, float]:
        """Its size at that frequency, and its worst asymmetry. Most of an array shares them."""
        if self.shape_key not in _facts_of_shapes:
            with np.errstate(all="ignore"):
                asymmetry = self._asymmetry(np.geomspace(1e-3, 100, 40))
                _facts_of_shapes[self.shape_key] = self._size_at_sensitivity(), asymmetry
        return _facts_of_shapes[self.shape_key]

    @cached_property
    def fault(self) -> str:
        """Why no record can be corrected with this response, or nothing."""
        for number, stage in enumerate(self.stages, 1):
            if problem := stage.fault:
                return self.flaw or f"has {problem} in stage {number}"
        return self.flaw

    def fault_in(self, band_s: tuple[float, ...]) -> str:
        """The same, for records of these periods."""
        if self.fault:
            return self.fault
        key = self.shape_key, band_s[0], band_s[1]
        if key not in _faults_in_bands:
            with np.errstate(all="ignore"):
                frequency_hz = np.geomspace(1 / band_s[1], 1 / band_s[0], 32)
                _faults_in_bands[key] = self._fault_at(frequency_hz)
        fault, size = _faults_in_bands[key]
        is_possible = all(1 / _EXTREME < x < _EXTREME for x in (size, abs(size * self.scale)))
        return fault or "has no gain that an instrument could have in the band" * (not is_possible)

    def _fault_at(self, frequency_hz: np.ndarray) -> tuple[str, float]:
        """What is wrong with the shape, and its largest size."""
        low_hz, high_hz = self._listed_hz
        if frequency_hz[0] < low_hz / _LIST_SLACK or frequency_hz[-1] > high_hz * _LIST_SLACK:
            return "is not listed over the band", math.nan
        if self._asymmetry(frequency_hz) > _WORST_ASYMMETRY:
            return "has a pole or zero with no conjugate", math.nan
        return "", float(np.abs(np.multiply(*self.shape(frequency_hz))).max())

    @property
    def _listed_hz(self) -> tuple[float, float]:
        """The frequencies that every stage given as a list covers."""
        lists = [[row[0] for row in stage.listed] for stage in self.stages if stage.listed]
        return max(map(min, lists), default=0.0), min(map(max, lists), default=math.inf)

    def _asymmetry(self, frequency_hz: np.ndarray) -> float:
        """The relative error that roots without conjugates cause. A real filter has none."""
        ratio = np.ones(len(frequency_hz), complex)
        for stage in self.stages:
            if (variable := stage.variable(frequency_hz)) is not None:
                for roots, power in ((stage.zeros, 1), (stage.poles, -1)):
                    for root in (root for root in roots if root.imag):
                        ratio *= ((variable - root) / (variable - root.conjugate())) ** power
        return float(np.nan_to_num(np.abs(ratio - 1)).max() / 2)

    @cached_property
    def caveats(self) -> tuple[str, ...]:
        """What users should know of a response that is used."""
        found = [self.remark] * bool(self.remark)
        if not self.has_poles:
            found.append("is only a gain, so the records are taken to have the phase of the ground")
        elif not any(stage.numerator or stage.listed for stage in self.stages):
            found.append("has poles and zeros only, so the digitiser's filters are not removed")
        if self._listed_hz != (0, math.inf):
            low_hz, high_hz = self._listed_hz
            found.append(f"is a list from {low_hz:g} to {high_hz:g} Hz, and serves no wider band")
        if self._facts_of_shape[1] > _WORST_ASYMMETRY:
            found.append("has a pole or zero with no conjugate, and serves no band that it spoils")
        if any(x.real > 0 for one in self.stages if one.domain != "digital" for x in one.poles):
            found.append("has an unstable pole, so its phase may be wrong; check the pole's sign")
        is_stated = self.stages and self.sensitivity and self.sensitivity_hz > 0
        ratio = self.overall_gain * self.unit_m / self.sensitivity if is_stated else 1.0
        if abs(ratio - 1) > _GAINS_MAY_DIFFER:
            found.append(
                f"has stage gains that disagree with its sensitivity, {ratio:.3g} times it; the "
                "stages are used"
            )
        return tuple(found)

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
        return f"{self.shape_key.hex()}*{self.scale:.9g}{self.flaw}"
