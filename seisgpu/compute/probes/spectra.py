"""Rotation, running-mean normalisation, windows and whitening of two three-component stations."""

import numpy as np

from seisgpu.compute.backend import Backend, DeviceArray
from seisgpu.compute.registry import constants

TOLERANCE = 5e-5

_STATIONS, _COMPONENTS, _WINDOWS = 2, 3, 2
_CELLS, _CELL_LENGTH = 64, 4
_SAMPLES = _CELLS * _CELL_LENGTH
_LENGTH, _PADDED, _KEPT = 150, 192, 64


def run(backend: Backend) -> dict[str, np.ndarray]:
    xp, rng = backend.xp, np.random.default_rng(0)
    x = backend.upload(rng.standard_normal((_STATIONS * _COMPONENTS, _SAMPLES), np.float32))
    backend.launch(
        "turn_and_mask",
        _STATIONS * _SAMPLES,
        turns=backend.upload(rng.standard_normal((_STATIONS, 3, 3), np.float32)),
        valid=backend.upload(np.packbits(rng.random(x.size) > 0.02, bitorder="little")),
        components=_COMPONENTS,
        samples=_SAMPLES,
        x=x,
    )
    blocks = xp.empty((len(x), 3, 100), np.float32)
    backend.launch(
        "cut_blocks", blocks.size, x=x, samples=_SAMPLES, blocks=3, size=100, margin=5, cut=blocks
    )
    used, gain = xp.ones(len(x) * _WINDOWS, np.float32), _gain(backend, x)
    cut = xp.empty((len(used), _PADDED), np.float32)
    backend.launch(
        "cut_windows",
        cut.size,
        x=x,
        samples=_SAMPLES,
        gain=gain,
        gains=_SAMPLES,
        starts=backend.upload(np.array([0, 75], np.int32)),
        used=used,
        taper=backend.upload(np.pad(np.hanning(_LENGTH), (0, _PADDED - _LENGTH)).astype("f")),
        components=_COMPONENTS,
        windows=_WINDOWS,
        length=_LENGTH,
        padded=_PADDED,
        cut=cut,
    )
    whitened = _whiten(backend, backend.rfft(cut), used)
    results = {"blocks": blocks, "gain": gain, "windows": cut, "whitened": whitened}
    return {name: backend.download(array) for name, array in results.items()}


def _gain(backend: Backend, x: DeviceArray) -> DeviceArray:
    xp, launch = backend.xp, backend.launch
    sums, filled = xp.zeros((2, len(x), _CELLS + 2 * constants("spectra").CHUNK), np.float32)
    level, gain = xp.empty((_STATIONS, _CELLS), "f"), xp.empty((_STATIONS, _SAMPLES), "f")
    cells = {"sums": sums, "filled": filled, "cells": _CELLS}
    launch("sum_cells", len(x) * _CELLS, x=x, samples=_SAMPLES, cell_length=_CELL_LENGTH, **cells)
    launch("running_level", level.size, components=_COMPONENTS, span=6.5, level=level, **cells)
    cell_bits = _CELL_LENGTH.bit_length() - 1
    launch("gain_of_level", gain.size, level=level, cells=_CELLS, cell_bits=cell_bits, gain=gain)
    return gain


def _whiten(backend: Backend, spectra: DeviceArray, used: DeviceArray) -> DeviceArray:
    xp, chunk, rows = backend.xp, constants("spectra").CHUNK, _STATIONS * _WINDOWS
    amplitude = xp.empty((rows, _KEPT + 2 * chunk), np.float32)
    shared = {"spectra": spectra, "amplitude": amplitude, "bins": spectra.shape[-1]}
    shared |= {"components": _COMPONENTS, "windows": _WINDOWS}
    width = amplitude.shape[1]
    backend.launch("mean_amplitude", amplitude.size, used=used, first_bin=0, width=width, **shared)
    packed = xp.empty((len(spectra), 2 * _KEPT), np.float32)
    backend.launch(
        "pack_spectra",
        rows * _KEPT,
        response=xp.ones(_KEPT, np.float32),
        first_bin=chunk,
        kept=_KEPT,
        reach=3,
        margin=chunk,
        packed=packed,
        is_unsound=xp.zeros((rows, chunk), np.float32),
        **shared,
    )
    return packed
