"""Finds which way another program pointed its radials, from the motion of the Rayleigh wave.

In our conventions every component is even in lag, and at positive lag a retrograde wave has
RZ in phase with H(ZZ), ZR opposite to it, and RR in phase with ZZ. H is the Hilbert transform.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from seisgpu.io.correlations.foreign.formats import StackFile
from seisgpu.io.correlations.foreign.lags import is_two_sided, on_axis
from seisgpu.progress import log

_EXAMINED_PAIRS = 300
_FASTEST_KM_S = 6.0
_PHASE_FROM_ZZ = {"ZR": 1j, "RZ": -1j, "RR": 1}
_LEAST_SCATTER = 0.2  # of the pairs' votes, so that a few that agree by chance decide nothing
_SIDES = ("negative", "positive")


@dataclass(frozen=True)
class Signs:
    """What takes a file of an unknown program to our conventions."""

    is_odd: bool = False  # time derivatives, whose negative lags are turned over to be even
    factors: Mapping[str, tuple[int, int]] = field(default_factory=dict)  # for the two sides
    reverse_lags: bool = False

    def corrected(self, file: StackFile, trace: np.ndarray) -> np.ndarray:
        trace = trace[::-1].copy() if self.reverse_lags else trace
        if file.program:
            return trace
        before, after = self.factors.get(file.component, (1, 1))
        half = len(trace) // 2
        trace[:half] *= (-before if self.is_odd else before) if is_two_sided(file) else after
        trace[half:] *= after
        return trace


def radial_signs(
    files: Sequence[StackFile], signs: Signs, half: int, delta_s: float, distance_km: Mapping
) -> tuple[Signs, bool]:
    """`signs` with the factors that the stacks show, and whether ZR and RZ have changed names.

    `distance_km` is by the two sorted names.
    """
    tensors: dict[tuple[str, str], dict[str, StackFile]] = defaultdict(dict)
    for file in sorted(files, key=lambda file: math.isfinite(file.time_s)):
        if not file.program and file.ends[0].name != file.ends[1].name:
            tensors[file.ends[0].name, file.ends[1].name].setdefault(file.component, file)
    pairs = [x for x, held in tensors.items() if "ZZ" in held and held.keys() & _PHASE_FROM_ZZ]
    fits: dict[str, dict[tuple[str, str], np.ndarray]] = defaultdict(dict)
    for pair in pairs[:: len(pairs) // _EXAMINED_PAIRS + 1]:
        traces = {
            name: signs.corrected(file, on_axis(file, half, delta_s))
            for name, file in tensors[pair].items()
            if name == "ZZ" or name in _PHASE_FROM_ZZ
        }
        earliest = int(distance_km[tuple(sorted(pair))] / _FASTEST_KM_S / delta_s)
        for name, fit in _fit_to_zz(traces, min(earliest, half // 2)).items():
            fits[name][pair] = fit
    if is_swapped := _are_names_swapped(fits.get("ZR", {}), fits.get("RZ", {})):
        fits["ZR"], fits["RZ"] = ({x: -y for x, y in fits[name].items()} for name in ("RZ", "ZR"))
    factors = {name: _vote(name, np.array(list(fits[name].values()))) for name in fits}
    if not factors:
        return signs, False
    if all(sides == (1, 1) for sides in factors.values()):
        log.info("%s have our signs, for a retrograde Rayleigh wave.", ", ".join(factors))
    factors |= _transverse_factors(factors, {file.component for file in files})
    return replace(signs, factors=factors), is_swapped


def _fit_to_zz(traces: dict[str, np.ndarray], earliest: int) -> dict[str, np.ndarray]:
    """Each component's (correlation, size) beside what ZZ predicts, on (side, 2)."""
    half = len(traces["ZZ"]) // 2
    waves = {}
    for name, trace in traces.items():
        spectra = np.fft.rfft(np.stack([trace[half::-1], trace[half:]]), 2 * half + 2)
        waves[name] = np.fft.ifft(spectra, 2 * half + 2)[:, earliest:half]  # analytic signals
    vertical = waves.pop("ZZ")
    if not (peak := np.abs(vertical).max()):
        return {}
    weight = np.abs(vertical / peak) ** 2  # which picks out the arrival
    fits = {}
    for name, wave in waves.items():
        predicted, wave = _PHASE_FROM_ZZ[name] * vertical / peak, wave / peak
        along = np.sum(weight * (wave * predicted.conj()).real, axis=1)
        own, other = (np.sum(weight * np.abs(x) ** 2, axis=1) + 1e-300 for x in (predicted, wave))
        if wave.any():
            fits[name] = np.stack([along / np.sqrt(own) / np.sqrt(other), along / own], axis=1)
    return fits


def _vote(name: str, fits: np.ndarray) -> tuple[int, int]:
    """The factor of each side. One that is too weak to tell follows the other."""
    votes = fits[..., 0]
    error = np.maximum(votes.std(axis=0), _LEAST_SCATTER) / math.sqrt(len(votes))
    before, after = np.sign(votes.mean(axis=0)) * (np.abs(votes.mean(axis=0)) > 3 * error)
    if not (before or after):
        log.warning("The stacks do not show the sign of %s. It is assumed to be ours.", name)
    factors = int(before or after or 1), int(after or before or 1)
    if turned := [side for side, factor in zip(_SIDES, factors, strict=True) if factor < 0]:
        log.info(
            "%s is turned over at %s lags, to be that of a retrograde Rayleigh wave. "
            "--keep-signs leaves it.",
            name,
            " and ".join(turned),
        )
    return factors


def _transverse_factors(
    factors: Mapping[str, tuple[int, int]], held: set[str]
) -> dict[str, tuple[int, int]]:
    """Where the signs are those of radials that point the other way, T is taken to turn with R."""
    first, second = (factors.get(name, (1, 1)) for name in ("RZ", "ZR"))
    both = first[0] * second[0], first[1] * second[1]
    if not {"ZR", "RZ"} <= factors.keys() or factors.get("RR", both) != both:
        return {}
    found = {"TZ": first, "ZT": second, "RT": both, "TR": both, "TT": both}
    found = {name: sides for name, sides in found.items() if name in held and sides != (1, 1)}
    if found:
        log.info("T is assumed to turn with R, so %s is turned over too.", ", ".join(found))
    return found


def _are_names_swapped(
    zr: Mapping[tuple[str, str], np.ndarray], rz: Mapping[tuple[str, str], np.ndarray]
) -> bool:
    """ZR/ZZ is the second station's H/Z, and RZ/ZZ the first's. Do they fit better crosswise?"""
    pairs = [x for x in zr if x in rz and min(abs(y[x][:, 0]).max() for y in (zr, rz)) > 0.7]
    stations = sorted({name for pair in pairs for name in pair})
    if (freedom := len(pairs) - len(stations)) < 5:
        return False
    sizes = [[abs(y[x][abs(y[x][:, 0]).argmax(), 1]) for x in pairs] for y in (rz, zr)]
    ends = np.array([[stations.index(name) for name in pair] for pair in pairs]).T
    logs = np.log(sizes).ravel()

    def misfit(owners: np.ndarray) -> float:
        means = np.bincount(owners, logs) / np.bincount(owners)
        return float(np.sum((logs - means[owners]) ** 2))

    is_swapped = misfit(ends.ravel()) > (1.5 + 6 / math.sqrt(freedom)) * misfit(ends[::-1].ravel())
    if is_swapped:
        log.info(
            "The sizes of ZR and RZ show that a component's first letter belongs to the second "
            "station. The letters are swapped; --keep-signs leaves them."
        )
    return is_swapped
