"""Running-mean normalisation, windows and whitening of two three-component stations."""

import numpy as np

from seisgpu.compute.backend import Backend, DeviceArray

TOLERANCE = 5e-5

_CHUNK = 16  # as in kernels/spectra.hpp
_STATIONS, _COMPONENTS, _WINDOWS = 2, 3, 2
_CELLS, _CELL_LENGTH = 64, 4
_SAMPLES = _CELLS * _CELL_LENGTH
_LENGTH, _PADDED, _KEPT = 150, 192, 64


def run(backend: Backend) -> dict[str, np.ndarray]:
    rng = np.random.default_rng(0)
    x = backend.upload(rng.standard_normal((_STATIONS * _COMPONENTS, _SAMPLES), np.float32))
    used = backend.xp.ones(len(x) * _WINDOWS, np.float32)
    gain = _gain(backend, x)
    starts = backend.upload(np.array([0, 75], np.int32))
    taper = backend.upload(np.pad(np.hanning(_LENGTH), (0, _PADDED - _LENGTH)).astype(np.float32))
    cut = backend.xp.empty((len(used), _PADDED), np.float32)
    shape = (_COMPONENTS, _WINDOWS, _LENGTH, _PADDED)
    arguments = (x, _SAMPLES, gain, _SAMPLES, starts, used, taper, *shape, cut)
    backend.launch("cut_windows", cut.size, *arguments)
    results = {"gain": gain, "windows": cut, "whitened": _whiten(backend, backend.rfft(cut), used)}
    return {name: backend.download(array) for name, array in results.items()}


def _gain(backend: Backend, x: DeviceArray) -> DeviceArray:
    sums, filled = backend.xp.zeros((2, len(x), _CELLS + 2 * _CHUNK), np.float32)
    level = backend.xp.empty((_STATIONS, _CELLS), np.float32)
    gain = backend.xp.empty((_STATIONS, _SAMPLES), np.float32)
    backend.launch("sum_cells", len(x) * _CELLS, x, _SAMPLES, _CELLS, _CELL_LENGTH, sums, filled)
    backend.launch("running_level", level.size, sums, filled, _COMPONENTS, _CELLS, 6.5, level)
    backend.launch("gain_of_level", level.size, level, _CELLS, _CELL_LENGTH, gain)
    return gain


def _whiten(backend: Backend, spectra: DeviceArray, used: DeviceArray) -> DeviceArray:
    rows, width = _STATIONS * _WINDOWS, _KEPT + 2 * _CHUNK
    shape = (_COMPONENTS, _WINDOWS, spectra.shape[-1])
    amplitude = backend.xp.empty((rows, width), np.float32)
    backend.launch("mean_amplitude", amplitude.size, spectra, used, *shape, 0, width, amplitude)
    packed = backend.xp.empty((len(spectra), 2 * _KEPT), np.float32)
    response = backend.xp.ones(_KEPT, np.float32)
    arguments = (spectra, amplitude, response, *shape, _CHUNK, _KEPT, 3, _CHUNK, packed)
    backend.launch("pack_spectra", rows * _KEPT, *arguments)
    return packed
