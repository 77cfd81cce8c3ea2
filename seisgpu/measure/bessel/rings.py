"""Pairs' cross-spectra, summed onto rings of distance.

A pair is shared between the rings either side of it, which lie so close that a Bessel function is
straight between them. Sums over millions of pairs then become sums over thousands of rings.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from seisgpu.compute import Backend, DeviceArray, constants

MAX_PHASE_RAD = 1500.0  # across the longest pair: 240 wavelengths
_RING_STEP_RAD = 0.2  # the straight line is then at most 0.5% low, at the largest wavenumber
_TRIALS_PER_CYCLE = 10  # of the longest pair's phase
_ALIAS_LEVEL = 0.4
_GROUPS_A_SIDE = 5


def padded(count: int) -> int:
    multiple = constants("bessel").ROW_MULTIPLE
    return int(-(-count // multiple) * multiple)


def pair_weights(distance_km: np.ndarray) -> np.ndarray:
    """The root of distance makes up for the spreading of the waves."""
    return np.sqrt(distance_km)


def station_groups(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """What the bootstrap draws: stations, or in a large array 25 blocks of neighbours."""
    count = len(lat)
    if count <= _GROUPS_A_SIDE**2:
        return np.arange(count, dtype=np.int32)
    strip = np.argsort(np.argsort(lat)) * _GROUPS_A_SIDE // count
    return (np.argsort(np.lexsort((lon, strip))) * _GROUPS_A_SIDE**2 // count).astype(np.int32)


class Rings:
    """The rings of an array's pairs, and the wavenumbers (rad/km) that its image is made at."""

    def __init__(
        self, backend: Backend, distance_km: np.ndarray, groups: np.ndarray, max_wavenumber: float
    ) -> None:
        """`groups` (pair, 2) are those of each pair's stations."""
        self.backend, self.pair_km, self.groups = backend, distance_km, groups
        self.longest_km = float(distance_km.max())
        self.max_wavenumber = float(np.clip(max_wavenumber * self.longest_km, 10, MAX_PHASE_RAD))
        self.max_wavenumber /= self.longest_km
        step_km = _RING_STEP_RAD / self.max_wavenumber
        inner, self.outer_share = np.divmod(distance_km / step_km, 1)
        is_used = np.bincount(inner.astype(int), minlength=int(inner.max()) + 2) > 0
        is_used[1:] |= is_used[:-1]
        self.inner = (np.cumsum(is_used) - 1)[inner.astype(int)].astype(np.int32)
        self.distance_km = np.zeros(padded(is_used.sum()), np.float32)
        self.distance_km[: is_used.sum()] = np.flatnonzero(is_used) * step_km
        step = 2 * np.pi / (_TRIALS_PER_CYCLE * self.longest_km)
        self.wavenumber = np.arange(step, self.max_wavenumber + step, step)
        self._on_device = backend.upload(self.distance_km)

    def shapes(self, shape: int, wavenumber: np.ndarray) -> tuple[DeviceArray, DeviceArray]:
        """A `Shape` of kernels/bessel.hpp as (..., ring), and its derivative by log wavenumber."""
        size = (*wavenumber.shape, len(self.distance_km))
        value, slope = (self.backend.xp.empty(size, np.float32) for _ in range(2))
        self.backend.launch(
            "bessel_shapes",
            value.size,
            wavenumber=self.backend.upload(wavenumber.astype(np.float32)),
            distance=self._on_device,
            rings=size[-1],
            shape=shape,
            value=value,
            slope=slope,
        )
        return value, slope

    @cached_property
    def alias_wavenumber(self) -> float:
        """Past this, another wavenumber can fit the array's distances nearly as well.

        It is half the first shift at which the distances fall back into step: pi over the spacing
        of a regular line. Many irregular distances never do.
        """
        weight = np.bincount(self.inner, pair_weights(self.pair_km), len(self.distance_km))
        step_km = _RING_STEP_RAD / self.max_wavenumber
        comb = np.bincount(np.rint(self.distance_km / step_km).astype(int), weight)
        length = 1 << int(np.ceil(np.log2(2 * np.pi / (step_km * self.wavenumber[0]))))
        response = np.abs(np.fft.rfft(comb, length)) / weight.sum()
        shift = 2 * np.pi * np.fft.rfftfreq(length, step_km)
        is_alias = (response > _ALIAS_LEVEL) & (np.minimum.accumulate(response) < _ALIAS_LEVEL)
        alias = shift[is_alias.argmax()] / 2 if is_alias.any() else np.inf
        shortest_km = np.quantile(self.pair_km, 0.02, method="lower")
        return float(min(max(alias, np.pi / shortest_km), self.max_wavenumber))


class RingSums:
    """One component's real cross-spectra, added a batch of pairs at a time."""

    def __init__(self, rings: Rings, shape: int, frequencies: int) -> None:
        self.rings, self.shape, self._frequencies = rings, shape, frequencies
        size = (int(rings.groups.max()) + 1, len(rings.distance_km), padded(frequencies))
        self._sums = rings.backend.xp.zeros(size, np.float32)
        self._power = rings.backend.xp.zeros(size[1:], np.float32)
        self.group_weight = np.zeros(size[:2])  # (group, ring)

    def add(self, rows: np.ndarray, spectra: np.ndarray) -> None:
        """`spectra` are (pair, frequency), float32. A pair of zeros has no weight."""
        rings, upload = self.rings, self.rings.backend.upload
        weight = pair_weights(rings.pair_km[rows]) * spectra.any(axis=1)
        inner, outer_share, groups = rings.inner[rows], rings.outer_share[rows], rings.groups[rows]
        shares = weight[:, None] * np.transpose([1 - outer_share, outer_share])
        count, frequencies = self._power.shape
        if spectra.shape[1] < frequencies:
            spectra = np.pad(spectra, ((0, 0), (0, frequencies - spectra.shape[1])))
        rings.backend.launch(
            "sum_rings",
            self._power.size,
            spectra=upload(spectra),
            frequencies=frequencies,
            order=upload(np.argsort(inner).astype(np.int32)),
            starts=upload(np.bincount(inner + 1, minlength=count + 1).cumsum().astype(np.int32)),
            shares=upload(shares.astype(np.float32)),
            groups=upload(groups.astype(np.int32)),
            sums=self._sums,
            power=self._power,
        )
        for end, side in np.ndindex(2, 2):
            cells = groups[:, end] * count + inner + side
            total = np.bincount(cells, shares[:, side] / 2, self.group_weight.size)
            self.group_weight += total.reshape(self.group_weight.shape)

    def tapered(self, reach_km: np.ndarray) -> "Component":
        """Once every pair is added: the sums, each frequency's fading beyond its own distance."""
        rings, kept = self.rings, slice(self._frequencies)
        by_group = rings.backend.download(self._sums)[..., kept]
        taper = np.exp(-np.minimum((rings.distance_km / reach_km[:, None]) ** 2, 30), dtype="f")
        weight = taper * self.group_weight.sum(axis=0).astype(np.float32)
        squared_weight = np.sum(
            weight * taper * pair_weights(rings.distance_km), axis=1, dtype=float
        )
        squares = rings.backend.download(self._power)[:, kept].T
        table, _ = rings.shapes(self.shape, rings.wavenumber)
        norm = rings.backend.download(rings.backend.upload(weight) @ (table * table).T)
        return Component(
            shape=self.shape,
            taper=taper,
            weight=weight,
            total=taper * by_group.sum(axis=0).T,
            power=np.sum(taper * squares, axis=1, dtype=float) + 1e-30,
            pairs=weight.sum(axis=1, dtype=float) ** 2 / (squared_weight + 1e-60),
            group_total=by_group,
            group_weight=self.group_weight,
            table=table,
            norm=np.sqrt(norm + np.float32(1e-30)),
        )


class Component(NamedTuple):
    """Weighted sums over the pairs of each ring."""

    shape: int
    taper: np.ndarray  # (frequency, ring)
    weight: np.ndarray  # (frequency, ring)
    total: np.ndarray  # (frequency, ring): of the spectra
    power: np.ndarray  # (frequency,): of their squares, on all rings
    pairs: np.ndarray  # (frequency,): how many of equal weight they are worth
    group_total: np.ndarray  # (group, ring, frequency), with no taper
    group_weight: np.ndarray  # (group, ring), with no taper
    table: DeviceArray  # (wavenumber, ring): the shape at the image's wavenumbers
    norm: np.ndarray  # (frequency, wavenumber)

    def transform(self, backend: Backend, sums: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The frequency-Bessel transform (frequency, wavenumber) of `total[rows]` or its residual.

        Its square is the power that one wave of that wavenumber would explain.
        """
        return backend.download(backend.upload(sums) @ self.table.T) / self.norm[rows]
