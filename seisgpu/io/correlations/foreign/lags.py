"""Where zero lag is in a file, what its sides hold, and its samples on a common axis."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from seisgpu.errors import InputError
from seisgpu.io.correlations.foreign.formats import StackFile
from seisgpu.progress import log

_EXAMINED_FILES = 40


def centre_lags(files: list[StackFile]) -> list[StackFile]:
    """The files with their true first lags."""
    return _centre_noisepy(_centre_from_zero(files))


def _centre_noisepy(files: list[StackFile]) -> list[StackFile]:
    """NoisePy has zero lag one sample after the middle, unless the traces show otherwise.

    It takes the mean out of each cross-spectrum, which leaves almost nothing at zero lag.
    """
    own = [file for file in files if file.program == "NoisePy"]
    if not own:
        return files
    near = np.array([np.abs(_scaled(x)[x.samples // 2 - 2 :][:6]) for x in examined(own)])
    middle, next_one = np.median(near / (near.max(axis=1, keepdims=True) + 1e-30), axis=0)[2:4]
    if middle < 0.02 * next_one:
        return files
    how = "as their notch at zero lag shows" if next_one < 0.02 * middle else "it is assumed"
    log.info("NoisePy's traces have zero lag one sample after the middle, %s. Moved back.", how)
    return [
        replace(x, start_s=x.start_s - x.delta_s) if x.program == "NoisePy" else x for x in files
    ]


def _centre_from_zero(files: list[StackFile]) -> list[StackFile]:
    """Some programs write b = 0 on two-sided stacks. Those mirror themselves about the middle."""
    from_zero = [file for file in files if file.start_s == 0]
    if not from_zero:
        return files
    traces = map(_scaled, examined(from_zero))
    if abs(np.median([likeness_of(trace, trace[::-1]) for trace in traces])) < 0.3:
        log.info("Stacks that start at zero lag are taken to be one-sided, and are mirrored.")
        return files
    log.info("Stacks with b = 0 mirror themselves: zero lag is taken to be their middle.")
    return [replace(x, start_s=-x.end_s / 2) if x.start_s == 0 else x for x in files]


def is_two_sided(file: StackFile) -> bool:
    return min(-file.start_s, file.end_s) > 0.4 * max(-file.start_s, file.end_s)


def reach_of_s(file: StackFile) -> float:
    if file.program == "NoisePy":  # whose last sample is lost when zero lag is put right
        return file.samples // 2 * file.delta_s
    return (min if is_two_sided(file) else max)(-file.start_s, file.end_s)


def sides_are_opposite(files: list[StackFile], half: int, delta_s: float) -> bool:
    """A correlation is even in lag, and its time derivative odd."""
    two_sided = examined(
        [x for x in files if is_two_sided(x) and x.component[:1] == x.component[1:]]
    )
    traces = (on_axis(file, half, delta_s) for file in two_sided)
    likeness = [likeness_of(trace[half + 1 :], trace[:half][::-1]) for trace in traces]
    return bool(likeness and np.mean(likeness) < -0.25 / math.sqrt(len(likeness)))


def examined(files: list[StackFile]) -> list[StackFile]:
    return files[:: len(files) // _EXAMINED_FILES + 1]


def likeness_of(first: np.ndarray, second: np.ndarray) -> float:
    first, second = first - first.mean(), second - second.mean()
    return float(first @ second / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-300))


def _scaled(file: StackFile) -> np.ndarray:
    samples = _samples(file)
    return samples / (np.abs(samples).max() or 1)


def _samples(file: StackFile) -> np.ndarray:
    """A file that cannot be read is reported, and has no data."""
    try:
        samples = file.read()
        if len(samples) == file.samples and np.isfinite(samples).all():
            return samples.astype(float)
        fault = "has samples that are missing or not numbers"
    except (InputError, OSError) as error:
        fault = str(error)
    log.warning("Skipped: %s %s.", file.path, fault)
    return np.zeros(file.samples)


def on_axis(file: StackFile, half: int, delta_s: float) -> np.ndarray:
    """The trace at lags of -half to half samples. One side alone is mirrored."""
    samples, first = _samples(file), round(file.start_s / delta_s)
    early_s = file.start_s - first * delta_s
    if file.delta_s != delta_s or abs(early_s) > 0.005 * delta_s:
        samples = _resample(samples, file.delta_s, delta_s, early_s)
    trace = np.zeros(2 * half + 1)
    low, high = max(-half, first), min(half + 1, first + len(samples))
    if low < high:
        trace[low + half : high + half] = samples[low - first : high - first]
    if is_two_sided(file):
        return trace
    side = trace[half:] if file.end_s > -file.start_s else trace[half::-1]
    return np.concatenate([side[:0:-1], side])


def _resample(samples: np.ndarray, from_s: float, to_s: float, delay_s: float) -> np.ndarray:
    ratio = Fraction(from_s / to_s).limit_denominator(100_000)
    blocks = -(-(len(samples) + 32) // ratio.denominator)
    old, new = blocks * ratio.denominator, max(2, blocks * ratio.numerator)
    spectrum = np.fft.rfft(samples, old) * np.exp(
        -2j * np.pi * np.fft.rfftfreq(old, from_s) * delay_s
    )
    return np.fft.irfft(spectrum, new)[: math.ceil(len(samples) * ratio)] * new / old
