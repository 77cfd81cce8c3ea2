"""Cross-spectra of a tile of station pairs, summed over windows and turned into lags."""

from collections.abc import Iterator

import numpy as np

from seisgpu.compute import Backend, DeviceArray
from seisgpu.compute.workspace import Workspace
from seisgpu.data.correlations import COMPONENTS
from seisgpu.noise.pairs import Pairs
from seisgpu.noise.recipe import CHUNK, Recipe

# Cells are visited in strips of this width, whose spectra stay in the processor's cache.
_STRIP = 6


class Tile:
    """Some pairs, and where their stations' channels lie in one array of spectra.

    Station k of `stations` has the channels from k times the number of components. A station
    without horizontals has zeros there.
    """

    def __init__(self, pairs: Pairs, recipe: Recipe) -> None:
        self.pairs = pairs
        self.stations, ends = np.unique([pairs.station1, pairs.station2], return_inverse=True)
        self.first, self.second = ends.reshape(2, -1)
        self.channel_count = len(self.stations) * len(recipe.components)

    def common_windows(self, usable: np.ndarray) -> np.ndarray:
        """Counts (pair, 4), as `WINDOW_COLUMNS`, from flags (station, 2, window)."""
        bits = np.packbits(usable, axis=-1)
        shared = bits[self.first][:, :, None] & bits[self.second][:, None]
        return np.bitwise_count(shared).sum(axis=-1, dtype=np.int32).reshape(-1, 4)


def _cells(tile: Tile, recipe: Recipe) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The `channels`, `rotations` and `targets` of the kernel `cross_spectra`."""
    components, count = len(recipe.components), len(tile.pairs)
    left, right = tile.first * components, tile.second * components
    triples = np.array([left // 3, right // 3], np.int64)
    strip, across = np.divmod(triples[1], _STRIP)
    order = (strip * tile.channel_count + triples[0]) * _STRIP + across
    _, example, cell = np.unique(order, return_index=True, return_inverse=True)
    channels = np.minimum(3 * triples.T[example, :, None] + np.arange(3), tile.channel_count - 1)

    radial = np.zeros((len(example), 2))
    if components == 3:
        azimuths = np.array([tile.pairs.azimuth_deg, tile.pairs.back_azimuth_deg + 180])
        radial = np.radians(azimuths.T[example])
    rotations = np.stack([np.cos(radial), np.sin(radial)], axis=-1)

    targets = np.full((len(example), 2, 9), -1, np.int32)
    for level, names in enumerate((recipe.products, recipe.substacked)):
        for position, name in enumerate(names):
            entry = COMPONENTS.index(name) + 3 * (left % 3) + right % 3
            targets[cell, level, entry] = position * count + np.arange(count)
    return channels.astype(np.int32), rotations.astype(np.float32), targets


class CrossSpectra:
    """A tile's sums in ZRT: the total of every component, and the sub-stack in progress."""

    def __init__(
        self,
        backend: Backend,
        recipe: Recipe,
        tile: Tile,
        scratch_bytes: int,
        room: Workspace | None = None,
    ) -> None:
        self._room = room if backend.name == "cpu" else None
        self._backend, self._recipe, self._pairs = backend, recipe, len(tile.pairs)
        self._scratch_bytes = scratch_bytes
        self._cells = [backend.upload(table) for table in _cells(tile, recipe)]
        self._totals = self._zeros(len(recipe.products))
        self._parts = self._zeros(len(recipe.substacked))

    def _zeros(self, components: int) -> DeviceArray:
        shape = (self._recipe.chunks, components * self._pairs, 2, CHUNK)
        if self._room and components:
            sums = self._room.floats(shape)
        else:  # a kernel needs an address even where there are no rows
            sums = self._backend.xp.empty((shape[0], max(1, shape[1]), *shape[2:]), np.float32)
        # Pages of lazy zeros that are read and then written would each fault twice.
        sums.fill(0)
        return sums

    def add(self, spectra: DeviceArray, sign: int = 1) -> None:
        """Add, or take away, the windows of `spectra` (slab, channel, *recipe.slab_shape)."""
        cells = len(self._cells[0])
        sums = (self._totals, self._totals.shape[1], self._parts, self._parts.shape[1])
        arguments = (spectra, *spectra.shape[:4], cells, *self._cells, sign, *sums)
        self._backend.launch("cross_spectra", self._recipe.chunks * cells * CHUNK, *arguments)

    def totals(self, name: str) -> Iterator[tuple[slice, DeviceArray]]:
        """Stretches of the tile's pairs, with their summed correlations (pair, lag)."""
        return self._lags(self._totals, self._recipe.products.index(name))

    def substack(self, name: str) -> Iterator[tuple[slice, DeviceArray]]:
        """As `totals`, of what was added since `start_substack`."""
        return self._lags(self._parts, self._recipe.substacked.index(name))

    def start_substack(self) -> None:
        self._parts.fill(0)

    def _lags(self, sums: DeviceArray, position: int) -> Iterator[tuple[slice, DeviceArray]]:
        backend, recipe, xp = self._backend, self._recipe, self._backend.xp
        length, reach, bins = recipe.fft_length, recipe.max_lag_samples, recipe.bins.stop
        row_bytes = 16 * length
        size = backend.batch_size(row_bytes, min(self._pairs, 1 + self._scratch_bytes // row_bytes))
        for start in range(0, self._pairs, size):
            rows = min(size, self._pairs - start)
            spectra = xp.empty((rows, bins), np.complex64)
            source = (sums, sums.shape[1], position * self._pairs + start, rows)
            held = (recipe.bins.start // CHUNK, recipe.chunks)
            backend.launch("unpack_sums", spectra.size, *source, *held, bins, spectra)
            circle = backend.irfft(spectra, length)
            both_sides = [circle[:, length - reach :], circle[:, : reach + 1]]
            yield slice(start, start + rows), xp.concatenate(both_sides, axis=1)
