"""What all the pairs together say of each one: its mode, and the bias from uneven noise."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend
from seisgpu.data.stacks import Stacks
from seisgpu.measure.bessel.beam import MIN_PAIRS, Beam
from seisgpu.measure.bessel.fit import FIRST_ZERO_RAD
from seisgpu.measure.bessel.modes import ModeRidge
from seisgpu.measure.bessel.settings import SpacSettings
from seisgpu.measure.bessel.survey import PairedStations, survey_array
from seisgpu.measure.ftan.bank import smooth_curves
from seisgpu.measure.ftan.matched import Picks
from seisgpu.measure.ftan.settings import DispersionSettings

_SAMPLE_PAIRS = 500
_MOST_GROUP_MISS = 0.3  # in log velocity
_LEAST_ROOM = 1.25
_MOST_LEAK = 0.5  # of an overtone's amplitude into the fundamental's
_DARKEST, _MOST_BIAS = 0.1, 0.08  # of a path's amplitude in even noise, and of its velocity
_LONGEST_DOUBTED = 8  # wavelengths


class Mode(NamedTuple):
    """Smooth curves at rising frequencies."""

    frequency_hz: np.ndarray
    phase_km_s: np.ndarray
    group_km_s: np.ndarray
    share: np.ndarray  # of the strongest mode's amplitude

    @classmethod
    def of(cls, ridge: ModeRidge, ladder_hz: np.ndarray) -> "Mode":
        rungs = np.arange(ridge.rungs[0], ridge.rungs[-1] + 1)
        hz, logs = ladder_hz[rungs], np.log(ridge.at(rungs))
        close, wide = (smooth_curves(logs, np.ones(len(hz)), hz, width) for width in (0.06, 0.15))
        slope = np.gradient(wide, np.log(hz)).clip(0.9, 3)
        share = np.interp(rungs, ridge.rungs, ridge.share)
        return cls(hz, 2 * np.pi * hz / np.exp(close), 2 * np.pi * hz / np.exp(wide) / slope, share)

    def at(self, frequency_hz: np.ndarray) -> "Mode":
        """NaN outside the ridge."""
        own, wanted = np.log(self.frequency_hz), np.log(frequency_hz)
        return Mode(frequency_hz, *(np.interp(wanted, own, x, np.nan, np.nan) for x in self[1:]))


class Doubts(NamedTuple):
    """Axes are (path, period)."""

    is_other_mode: np.ndarray
    is_one_sided: np.ndarray
    bias_cycles: np.ndarray


@dataclass(frozen=True)
class ArrayCurve:
    fundamental: Mode
    overtones: list[Mode]
    beam: Beam | None

    def steer(self, frequency_hz: np.ndarray, group_km_s: np.ndarray) -> np.ndarray:
        """The envelopes' group velocities, but the fundamental mode's where they are not of it."""
        own = self.fundamental.at(frequency_hz).group_km_s
        miss = np.abs(np.log(group_km_s / own))
        is_astray = miss > _MOST_GROUP_MISS
        for overtone in self.overtones:
            is_astray |= np.abs(np.log(group_km_s / overtone.at(frequency_hz).group_km_s)) < miss
        return np.where(is_astray, own, group_km_s)

    def fastest_km_s(self, frequency_hz: np.ndarray) -> np.ndarray:
        """A group velocity between the fundamental mode's and its overtones', if far apart."""
        own = self.fundamental.at(frequency_hz).group_km_s
        others = [overtone.at(frequency_hz).group_km_s for overtone in self.overtones]
        between = [np.where(x > _LEAST_ROOM * own, np.sqrt(x * own), np.inf) for x in others]
        return np.min([own * np.inf, *between], axis=0)

    def doubts(
        self, picks: Picks, distance_km: np.ndarray, azimuth_deg: np.ndarray, period_s: np.ndarray
    ) -> Doubts:
        """`picks` have their cycles counted, or NaN. Those from zero crossings have no time."""
        hz, length_km = 1 / period_s, distance_km[:, None]
        own, phase_km_s = self.fundamental.at(hz), length_km * hz / picks.cycles
        is_other, leak = np.zeros(phase_km_s.shape, bool), np.zeros(phase_km_s.shape)
        for other in (overtone.at(hz) for overtone in self.overtones):
            own_s, other_s = length_km / own.group_km_s, length_km / other.group_km_s
            widths = np.nan_to_num(np.abs(other_s - own_s) * picks.clearance / picks.time_s)
            leak += np.nan_to_num(other.share / own.share * np.exp(-(widths**2) / 2))
            is_other |= (widths > 1) & (abs(picks.time_s - other_s) < abs(picks.time_s - own_s))
            is_other |= phase_km_s**2 > own.phase_km_s * other.phase_km_s
            # An overtone that outlasts the fundamental mode is all that there is to pick.
            is_other |= np.isfinite(other.share) & np.isnan(own.share)
        is_one_sided, uneven = np.zeros(phase_km_s.shape, bool), np.zeros(phase_km_s.shape)
        if self.beam is not None:
            seen = np.transpose([self.beam.along(x, distance_km, azimuth_deg) for x in hz])
            uneven = np.abs(np.angle(seen)) / (2 * np.pi)
            # The beam is too blunt to foresee all of the bias. Where the noise is one-sided, a
            # short path's difference from the array is therefore not put down to the ground.
            octaves = np.log2(
                self.beam.frequency_hz[:, None] / np.minimum(hz, self.beam.frequency_hz[-1])
            )
            is_near = (np.abs(octaves) <= 1) & (hz >= self.beam.frequency_hz[0] / 1.3)
            is_lopsided = np.any(is_near & self.beam.is_one_sided()[:, None], axis=0)
            excess = np.where(is_lopsided, phase_km_s / np.interp(hz, *self.fundamental[:2]) - 1, 0)
            excess[picks.cycles > _LONGEST_DOUBTED] = 0
            # Waves that cross a path at an angle seem too fast. Near the origin, either way.
            is_one_sided = (excess > _MOST_BIAS) | ((excess < -_MOST_BIAS) & (picks.cycles < 3))
            is_one_sided |= is_lopsided & (np.abs(seen) < _DARKEST)
            uneven = np.fmax(uneven, np.minimum(np.abs(excess) * picks.cycles / 2, 0.1))
        bias_cycles = np.hypot(leak / (2 * np.pi * 2**0.5), uneven)
        return Doubts(is_other | (leak > _MOST_LEAK), is_one_sided, bias_cycles)


def find_array_curve(
    stacks: Stacks, healthy: np.ndarray, settings: DispersionSettings, backend: Backend
) -> ArrayCurve | None:
    """None where the pairs are too few, or the ground too uneven, to agree on a curve."""
    rows = np.flatnonzero(healthy)
    if len(rows) < MIN_PAIRS or not settings.array_curve:
        return None
    plain = SpacSettings(wave=settings.wave, stack_type=settings.stack_type)
    component, array = {settings.measured_component: stacks}, PairedStations.of(stacks.pairs)
    survey = survey_array(component, array, rows, np.empty(0), plain, backend, pairs=_SAMPLE_PAIRS)
    ridges = sorted((ridge for ridge in survey.ridges if ridge.is_sure), key=lambda x: x.mode)
    if (
        not ridges
        or ridges[0].mode
        or ridges[0].wavenumber[-1] * array.distance_km.max() < FIRST_ZERO_RAD
    ):
        return None
    fundamental, *overtones = (Mode.of(ridge, survey.ladder_hz) for ridge in ridges)
    return ArrayCurve(fundamental, overtones, survey.beam)
