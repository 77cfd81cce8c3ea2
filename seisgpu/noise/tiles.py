"""The matrix of pairs in tiles, and a tile in the cells that the product kernel takes."""

from collections.abc import Callable, Iterator

import numpy as np

from seisgpu.compute import constants
from seisgpu.data.correlations import COMPONENTS
from seisgpu.noise.pairs import Pairs
from seisgpu.noise.recipe import Recipe


class Tile:
    """Some pairs, and where their stations lie in spectra of axes (set, station, component).

    The spectra hold every one of `station_count` stations or, without it, only the tile's own.
    A component that a station lacks is zeros there.
    """

    def __init__(self, pairs: Pairs, recipe: Recipe, station_count: int | None = None) -> None:
        self.pairs, self._recipe = pairs, recipe
        ends = np.array([pairs.station1, pairs.station2])
        if station_count is None:
            self.stations, ends = np.unique(ends, return_inverse=True)
        else:
            self.stations = np.arange(station_count)
        self.first, self.second = ends.reshape(2, -1)

    def common_windows(self, usable: np.ndarray) -> np.ndarray:
        """Counts (pair, 4), as `WINDOW_COLUMNS`, from flags (station, 2, ...) of `stations`."""
        bits = np.packbits(usable.reshape(len(usable), 2, -1), axis=-1)
        words = np.zeros((*bits.shape[:2], -(-bits.shape[2] // 8)), np.uint64)
        words.view(np.uint8)[..., : bits.shape[2]] = bits
        shared = words[self.first][:, :, None] & words[self.second][:, None]
        return np.bitwise_count(shared).sum(axis=-1, dtype=np.int32).reshape(-1, 4)

    def cells(self) -> dict[str, np.ndarray]:
        """The tables of the kernel `cross_spectra`, in the strips that it takes together."""
        recipe, strip_cells = self._recipe, constants("products").STRIP
        components, count = len(recipe.components), len(self.pairs)
        channel_count = recipe.sets * len(self.stations) * components
        # A station with itself takes the last set of spectra, which is never whitened.
        shift = (self.first == self.second) * (recipe.sets - 1) * len(self.stations)
        left, right = (self.first + shift) * components, (self.second + shift) * components
        triples = np.array([left // 3, right // 3], np.int64)
        strip, across = np.divmod(triples[1], strip_cells)
        order = (strip * channel_count + triples[0]) * strip_cells + across
        _, example, cell = np.unique(order, return_index=True, return_inverse=True)
        channels = np.minimum(3 * triples.T[example, :, None] + np.arange(3), channel_count - 1)

        radial = np.zeros((len(example), 2))
        if components == 3:
            azimuths = np.array([self.pairs.azimuth_deg, self.pairs.back_azimuth_deg + 180])
            radial = np.radians(azimuths.T[example] % 360)
        rotations = np.stack([np.cos(radial), np.sin(radial)], axis=-1)

        targets = np.full((len(example), 2, 9), -1, np.int32)
        for level, names in enumerate((recipe.products, recipe.substacked)):
            for position, name in enumerate(names):
                entry = COMPONENTS.index(name) + 3 * (left % 3) + right % 3
                targets[cell, level, entry] = position * count + np.arange(count)
        return {
            "channels": channels.astype(np.int32),
            "rotations": rotations.astype(np.float32),
            "targets": targets,
        }


def split_into_tiles(
    pairs: Pairs, rows: np.ndarray, fits: Callable[[int, int], bool]
) -> Iterator[np.ndarray]:
    """Halve these rows of the pair matrix until `fits(stations, pairs)`; empty pieces vanish."""
    waiting = [rows] if len(rows) else []
    while waiting:
        rows = waiting.pop()
        ends = pairs.station1[rows], pairs.station2[rows]
        sides = [np.flatnonzero(np.bincount(end)) for end in ends]
        if len(rows) == 1 or fits(len(np.union1d(*sides)), len(rows)):
            yield rows
            continue
        longer = int(len(sides[1]) > len(sides[0]))
        middle = len(sides[longer]) // 2
        # Whole strips of the kernel, where there are several.
        middle -= middle % constants("products").STRIP if middle > 12 else 0
        is_early = ends[longer] < sides[longer][middle]
        waiting += [rows[~is_early], rows[is_early]]
