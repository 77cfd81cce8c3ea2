"""A few waves at each frequency, found in the image and fitted together to the cross-spectra.

A wave is a wavenumber, a decay with distance (attenuation, and the loss of coherence across uneven
ground) and an amplitude on each component. A component counts by how well the waves fit it.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from seisgpu.compute import constants
from seisgpu.measure.bessel.rings import Component, Rings

FIRST_ZERO_RAD = 2.405  # of J0. Short of it, velocity trades off against amplitude.
_LEAST_SEPARATION_RAD = 4.0  # of two waves' phases across the longest pair
_LEAST_SEPARATION = 0.08  # of their velocities: uneven ground splits one mode by as much
FIRST_SNR, LATER_SNR = 2.5, 3.5  # of the strongest wave at a frequency, and of the others
_LEAST_SHARE = 0.08  # of the strongest amplitude: under it lie the side lobes of an imperfect fit
_DECAY_DOUBT = 0.03  # in wavenumbers
_LEAST_MISFIT = 1e-3  # of the power: the rings are no more exact
_VALUES_AT_ONCE = 2_000_000


class ArraySpectra(NamedTuple):
    """An array's components, the main one first, and what each frequency makes of them."""

    rings: Rings
    components: Mapping[str, Component]
    use: np.ndarray  # (component, frequency): weights from 0 to 1
    leak: np.ndarray  # (frequency,): the wavenumber of Rayleigh waves on TT, or NaN

    @property
    def min_wavenumber(self) -> float:
        """The limit of resolution. Horizontals need more room, as Rayleigh and Love waves mix."""
        phase_rad = 4.0 if np.isfinite(self.leak).any() else 2 * np.pi
        is_vertical = next(iter(self.components)) == "ZZ"
        return (FIRST_ZERO_RAD if is_vertical else phase_rad) / self.rings.longest_km


class Waves(NamedTuple):
    """Axes are (frequency, wave)."""

    wavenumber: np.ndarray  # rad/km; NaN where there is no wave
    decay: np.ndarray  # 1/km
    is_free: np.ndarray  # or else only its amplitudes are fitted

    @classmethod
    def at(cls, wavenumber: np.ndarray) -> "Waves":
        return cls(wavenumber, np.zeros_like(wavenumber), np.isfinite(wavenumber))

    def take(self, rows: np.ndarray | slice) -> "Waves":
        return Waves(*(x[rows] for x in self))


class BesselFit(NamedTuple):
    waves: Waves
    snr: np.ndarray  # (frequency, wave): amplitude over its error
    share: np.ndarray  # (frequency, wave): of the strongest wave's amplitude
    error: np.ndarray  # (frequency, wave): of the wavenumber, as a fraction
    patchiness: np.ndarray  # (frequency, wave): how its ratio to the one before varies in space
    misfit: np.ndarray  # (frequency, component): the power that is left
    residual: np.ndarray  # (frequency, component, ring)


class _Linear(NamedTuple):
    """One component's best amplitudes, and its normal equations for wavenumbers and decays."""

    amplitude: np.ndarray  # RMS over the pairs: a wave that soon decays is small
    snr: np.ndarray
    misfit: np.ndarray
    residual: np.ndarray
    normal: np.ndarray
    scores: np.ndarray  # (frequency, parameter, group of stations)
    gains: np.ndarray  # (frequency, wave, group): each group's amplitude over the array's, less one


def fit_waves(
    spectra: ArraySpectra, waves: Waves, rows: np.ndarray, steps: int, bootstrap: bool = False
) -> BesselFit:
    """Gauss-Newton steps at the frequencies `rows`. Errors come from the pairs' scatter.

    With `bootstrap` they are at least the spread of the estimate when stations are drawn with
    replacement. The fit is linear about its optimum, so that spread has a closed form.
    """
    size = max(1, _VALUES_AT_ONCE // (len(spectra.rings.distance_km) * waves.decay.shape[1]))
    parts = [
        _fit(spectra, waves.take(slice(at, at + size)), rows[at : at + size], steps, bootstrap)
        for at in range(0, len(rows), size)
    ]
    fitted = Waves(*map(np.concatenate, zip(*(part.waves for part in parts), strict=True)))
    return BesselFit(fitted, *map(np.concatenate, zip(*(part[1:] for part in parts), strict=True)))


def _fit(
    spectra: ArraySpectra, waves: Waves, rows: np.ndarray, steps: int, bootstrap: bool
) -> BesselFit:
    longest_km, count = spectra.rings.longest_km, waves.decay.shape[1]
    use, free = spectra.use[:, rows], np.tile(waves.is_free & np.isfinite(waves.wavenumber), 2)
    for step in range(steps + 1):
        parts = [
            _solve_amplitudes(spectra, sums, waves, rows, bootstrap and step == steps)
            for sums in spectra.components.values()
        ]
        normal = np.einsum("cf,cfij->fij", use, [part.normal for part in parts])
        scores = np.einsum("cf,cfig->fig", use, [part.scores for part in parts])
        wavenumber = np.nan_to_num(waves.wavenumber, nan=1 / longest_km)
        prior = np.hstack([np.ones_like(wavenumber), (_DECAY_DOUBT * wavenumber) ** -2])
        normal = normal * free[:, None] * free[..., None] + prior[..., None] * np.eye(2 * count)
        covariance = np.linalg.inv(normal) * free[:, None]
        if step == steps:
            break
        gradient = scores.sum(axis=-1) - prior * np.hstack([0 * waves.decay, waves.decay])
        change = (covariance @ gradient[..., None])[..., 0]
        reach = np.minimum(0.2, least_gap(wavenumber, longest_km) / (4 * wavenumber))
        decay = waves.decay + change[:, count:].clip(-reach * wavenumber, reach * wavenumber)
        waves = waves._replace(
            wavenumber=waves.wavenumber * np.exp(change[:, :count].clip(-reach, reach)),
            decay=decay.clip(-1.5 / longest_km, 0.2 * wavenumber),
        )
    variance = np.einsum("fii->fi", covariance)[:, :count]
    if bootstrap:
        # Drawing a station once more adds its pairs once more: twice its group's half of them.
        shifts = 2 * covariance @ (scores - scores.mean(axis=-1, keepdims=True))
        # A pair's own scatter comes in through both its stations, and so is counted twice.
        variance = np.maximum(variance, np.sum(shifts[:, :count] ** 2, axis=-1) - variance)
    gains = parts[0].gains
    contrast = np.mean((gains - np.roll(gains, 1, axis=1)) ** 2, axis=-1)
    chance = gains.shape[-1] / 2 / np.maximum(parts[0].snr, 0.1) ** 2
    witness = _witnesses(spectra)[:, rows, None]
    snr = np.array([part.snr for part in parts])
    size = np.abs([part.amplitude for part in parts]) * (snr > 0)
    share = size / (size.max(axis=-1, keepdims=True) + 1e-30)
    return BesselFit(
        waves,
        np.sqrt(np.sum(witness * snr**2, axis=0)),
        np.max(share * (witness * snr > 2), axis=0),
        np.sqrt(variance),
        np.sqrt(np.maximum(contrast - 2 * (chance + np.roll(chance, 1, axis=1)), 0)),
        np.transpose([part.misfit for part in parts]),
        np.stack([part.residual for part in parts], axis=1),
    )


def _witnesses(spectra: ArraySpectra) -> np.ndarray:
    """`use`, for finding waves. Love waves leak into RR, so beside ZZ it only refines a pick."""
    return spectra.use * [[name != "RR" or not at] for at, name in enumerate(spectra.components)]


def _has_either_sign(sums: Component) -> bool:
    """ZR changes sign between retrograde and prograde motion. The others are powers."""
    return bool(sums.shape == constants("bessel").Shape.MIXED)


def _solve_amplitudes(
    spectra: ArraySpectra, sums: Component, waves: Waves, rows: np.ndarray, by_group: bool
) -> _Linear:
    rings, leak, count = spectra.rings, spectra.leak[rows], waves.decay.shape[1]
    download, distance_km = rings.backend.download, rings.distance_km
    envelope = np.exp(-waves.decay[..., None].astype(np.float32) * distance_km)
    envelope *= np.isfinite(waves.wavenumber)[..., None]
    shapes = rings.shapes(sums.shape, np.nan_to_num(waves.wavenumber))
    value, slope = (download(x) * envelope for x in shapes)
    columns = [value, slope, -distance_km * value]
    if np.isfinite(leak).any():
        across, _ = rings.shapes(constants("bessel").Shape.ACROSS, np.nan_to_num(leak[:, None]))
        columns.insert(1, download(across) * np.isfinite(leak)[:, None, None])
    basis = np.concatenate(columns, axis=1, dtype=float)
    linear = basis.shape[1] - 2 * count
    gram = (basis * sums.weight[rows, None]) @ basis.swapaxes(1, 2)
    diagonal = np.einsum("fii->fi", gram)[:, :linear, None] * np.eye(linear)
    inverse = np.linalg.inv(gram[:, :linear, :linear] + 1e-6 * diagonal + 1e-12 * np.eye(linear))
    projected = basis[:, :linear] @ sums.total[rows, :, None]
    amplitude = inverse @ projected
    model = (amplitude.swapaxes(1, 2) @ basis[:, :linear])[:, 0]
    explained = np.sum(amplitude * projected, axis=(1, 2))
    misfit = np.maximum(sums.power[rows] - explained, _LEAST_MISFIT * sums.power[rows])
    unknowns = np.isfinite(waves.wavenumber).sum(axis=1) * 2
    precision = (np.maximum(sums.pairs[rows] - unknowns, 0.5) / misfit)[:, None, None]
    residual = sums.total[rows] - sums.weight[rows] * model
    left = residual[..., None]
    if by_group:
        left = sums.group_total[..., rows].T - model[..., None] * sums.group_weight.T
        left *= sums.taper[rows, :, None]
    pulls, overlap = basis @ left, gram[:, linear:, :linear] @ inverse
    amplitude = amplitude[:, :count, 0]
    snr = amplitude * np.sqrt(precision[:, 0] / np.einsum("fii->fi", inverse)[:, :count])
    snr = np.abs(snr) if _has_either_sign(sums) else snr.clip(0)
    size = np.tile(amplitude * (snr > 0), 2)[..., None]
    normal = gram[:, linear:, linear:] - overlap @ gram[:, :linear, linear:]
    return _Linear(
        amplitude * np.sqrt(np.einsum("fii->fi", gram)[:, :count]),
        snr,
        misfit,
        residual.astype(np.float32),
        precision * size * normal * size.swapaxes(1, 2),
        precision * size * (pulls[:, linear:] - overlap @ pulls[:, :linear]),
        (inverse @ pulls[:, :linear])[:, :count] * left.shape[-1] / (amplitude[..., None] + 1e-30),
    )


def correlations(
    spectra: ArraySpectra, rows: np.ndarray, fit: BesselFit | None = None
) -> np.ndarray:
    """How like one wave the data are, or what `fit` leaves: (component, frequency, wavenumber)."""
    images = []
    for at, sums in enumerate(spectra.components.values()):
        left, power = sums.total[rows], sums.power[rows]
        if fit is not None:
            left, power = fit.residual[:, at], fit.misfit[:, at]
        image = sums.transform(spectra.rings.backend, left, rows) / np.sqrt(power)[:, None]
        images.append(np.abs(image) if _has_either_sign(sums) else image)
    return np.clip(images, -0.999, 0.999)


def least_gap(wavenumber: np.ndarray, longest_km: float) -> np.ndarray:
    """The nearest in wavenumber that another mode may lie."""
    return np.maximum(_LEAST_SEPARATION_RAD / longest_km, _LEAST_SEPARATION * wavenumber)


def are_apart(waves: Waves, longest_km: float) -> np.ndarray:
    """Whether the array tells each wave from all the others, (frequency, wave)."""
    gap = np.abs(waves.wavenumber[:, None] - waves.wavenumber[..., None])
    width = np.maximum(least_gap(waves.wavenumber, longest_km), 2 * waves.decay)
    is_close = gap < np.maximum(width[:, None], width[..., None])
    return ~np.any(is_close & ~np.eye(gap.shape[1], dtype=bool), axis=-1)


def find_waves(
    spectra: ArraySpectra, rows: np.ndarray, allowed: np.ndarray, most: int
) -> BesselFit:
    """Take the image's highest peak, fit all waves so far, and look again in what they leave.

    `allowed` (frequency, wavenumber) is where to look. Side lobes and aliases go with their wave.
    """
    rings = spectra.rings
    pairs = np.array([sums.pairs for sums in spectra.components.values()])[..., None]
    waves = Waves.at(np.full((len(rows), most), np.nan))
    snr, share, error = np.zeros((3, len(rows), most))
    going, fit = np.arange(len(rows)), None
    for count in range(1, most + 1):
        likeness = correlations(spectra, rows[going], fit).clip(0)
        gain = (
            -pairs[:, rows[going]]
            * _witnesses(spectra)[:, rows[going], None]
            * np.log1p(-(likeness**2))
        )
        taken = waves.wavenumber[going, :, None]
        gap = np.abs(taken - rings.wavenumber) / least_gap(taken, rings.longest_km)
        gain = gain.sum(axis=0) * (allowed[going] & ~np.any(gap < 0.8, axis=1))
        trial = Waves(*(x[going, :count] for x in waves))
        trial.wavenumber[:, -1], trial.is_free[:, -1] = rings.wavenumber[gain.argmax(axis=1)], True
        fit = fit_waves(spectra, trial, rows[going], steps=4)
        is_found = (fit.snr >= (FIRST_SNR if count == 1 else LATER_SNR)) & (gain.max() > 0)
        is_found &= (fit.share >= _LEAST_SHARE) | (count == 1)
        is_found = np.all(is_found & are_apart(fit.waves, rings.longest_km), axis=1)
        going = going[is_found]
        fit = BesselFit(fit.waves.take(is_found), *(x[is_found] for x in fit[1:]))
        for whole, part in zip((*waves, snr, share, error), (*fit.waves, *fit[1:4]), strict=True):
            whole[going, :count] = part
        if not len(going):
            break
    return BesselFit(waves, snr, share, error, *np.empty((3, 0)))
