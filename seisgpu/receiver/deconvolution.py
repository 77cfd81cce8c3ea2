"""Three ways to deconvolve a source from its responses, with one Gaussian and one scale."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seisgpu.compute.backend import Backend, DeviceArray
from seisgpu.receiver.settings import DeconvolutionSettings

_LANES = 16  # rows of kernels/deconvolution.hpp are multiples of this


class Deconvolved(NamedTuple):
    traces: np.ndarray  # float32 (event, response, lag), in 1/s
    fit: np.ndarray  # (event, response): the share of the response's filtered power explained


def lag_samples(settings: DeconvolutionSettings, rate_hz: float) -> range:
    return range(round(settings.lags_s[0] * rate_hz), round(settings.lags_s[1] * rate_hz) + 1)


def transform_length(at_least: float) -> int:
    return min(base << max(0, math.ceil(math.log2(at_least / base))) for base in (16, 20, 24))


def deconvolve(
    records: np.ndarray, rate_hz: float, settings: DeconvolutionSettings, backend: Backend
) -> Deconvolved:
    """`records` is (event, component, sample): the source, then its responses, all tapered.

    The Gaussian has unit area, so a response of A times the source gives a peak of A a/√π.
    """
    events, components, samples = records.shape
    lags = lag_samples(settings, rate_hz)
    result = Deconvolved(
        np.empty((events, components - 1, len(lags)), np.float32),
        np.empty((events, components - 1), np.float32),
    )
    size = backend.batch_size(event_bytes(components, samples, len(lags)), events)

    def solve(first: int) -> None:
        rows = slice(first, first + size)
        # Squares of metres per second would underflow.
        scale = np.abs(records[rows, :1]).max(axis=-1, keepdims=True)
        scaled = backend.upload((records[rows] / np.where(scale > 0, scale, 1)).astype(np.float32))
        solved = deconvolve_batch(scaled, rate_hz, settings, backend)
        result.traces[rows], result.fit[rows] = map(backend.download, solved)

    backend.map(solve, range(0, events, size))
    return result


def deconvolve_batch(
    records: DeviceArray, rate_hz: float, settings: DeconvolutionSettings, backend: Backend
) -> tuple[DeviceArray, DeviceArray]:
    """The fields of `Deconvolved`, on the device, for float32 records whose sources peak at one."""
    lags = lag_samples(settings, rate_hz)
    length = _length(records.shape[-1], len(lags))
    spectra = backend.rfft(records, length)
    return _solve(_Batch(records, spectra, length, lags, rate_hz, settings, backend))


def event_bytes(components: int, samples: int, lags: int) -> int:
    return 32 * components * _length(samples, lags)


def _length(samples: int, lags: int) -> int:
    return transform_length(max(samples, lags) + lags + 2 * _LANES)


@dataclass(frozen=True)
class _Batch:
    records: DeviceArray
    spectra: DeviceArray
    length: int
    lags: range
    rate_hz: float
    settings: DeconvolutionSettings
    backend: Backend

    @property
    def padded_lags(self) -> int:
        return _whole_lanes(len(self.lags))

    def gaussian(self) -> DeviceArray:
        omega = 2 * np.pi * np.fft.rfftfreq(self.length, 1 / self.rate_hz)
        # The floor keeps products of it out of the denormals, where a CPU is slow.
        exponent = np.minimum((omega / (2 * self.settings.gauss)) ** 2, 20)
        return self.backend.upload(np.exp(-exponent).astype(np.float32))

    def delay(self, samples: int) -> DeviceArray:
        phase = -2j * np.pi * np.fft.rfftfreq(self.length) * samples
        return self.backend.upload(np.exp(phase).astype(np.complex64))


def _whole_lanes(count: int) -> int:
    return -(-count // _LANES) * _LANES


def _power(spectra: DeviceArray) -> DeviceArray:
    return spectra.real**2 + spectra.imag**2


def _solve(batch: _Batch) -> tuple[DeviceArray, DeviceArray]:
    """A method gives the spectra of filters whose first sample is the first lag."""
    backend, settings, lags = batch.backend, batch.settings, batch.lags
    gaussian = batch.gaussian()
    method = {"waterlevel": _water_level, "iterative": _iterative, "maxent": _maximum_entropy}
    filters = method[settings.method](batch)
    traces = backend.irfft(filters * gaussian, batch.length)[..., : len(lags)]
    if settings.method == "iterative":
        gain = batch.rate_hz
    else:
        # Damping lowers every pulse by as much as it lowers the source's own.
        own = backend.xp.maximum(traces[:, :1, -lags.start, None], 1e-20)
        traces, gain = traces[:, 1:], settings.gauss / math.sqrt(math.pi) / own
    wanted = batch.spectra[:, 1:] * (gaussian * batch.delay(-lags.start))
    predicted = backend.rfft(traces, batch.length) * batch.spectra[:, :1]
    misfit = _power(wanted - predicted).sum(axis=-1) / (_power(wanted).sum(axis=-1) + 1e-30)
    return traces * gain, 1 - misfit


def _water_level(batch: _Batch) -> DeviceArray:
    source = batch.spectra[:, :1]
    power = _power(source)
    floor = batch.settings.water_level * power.max(axis=-1, keepdims=True) + 1e-30
    inverse = (
        source.conj() * batch.delay(-batch.lags.start) / batch.backend.xp.maximum(power, floor)
    )
    return batch.spectra * inverse


def _iterative(batch: _Batch) -> DeviceArray:
    backend, xp, lags = batch.backend, batch.backend.xp, batch.padded_lags
    smooth = batch.spectra * batch.gaussian()
    power = _power(smooth)
    energy = (
        2 * power.sum(axis=-1, keepdims=True) - power[..., :1] - power[..., -1:]
    ) / batch.length
    norm = xp.sqrt(energy + 1e-30)
    source = smooth[:, :1].conj() * (batch.delay(-batch.lags.start) / norm[:, :1])
    cross = backend.irfft(smooth[:, 1:] * source, batch.length)[..., :lags] / norm[:, 1:]
    own = backend.irfft(power[:, 0] / norm[:, 0] ** 2 * batch.delay(lags), batch.length)
    spikes = xp.zeros(cross.shape, np.float32)
    backend.launch(
        "iterative_spikes",
        cross.shape[0] * cross.shape[1],
        cross=xp.ascontiguousarray(cross),
        own=xp.ascontiguousarray(own[:, : 2 * lags]),
        responses=cross.shape[1],
        lags=lags,
        most_spikes=batch.settings.max_spikes,
        least_gain=batch.settings.min_gain,
        spikes=spikes,
    )
    return backend.rfft(spikes * (norm[:, 1:] / norm[:, :1]), batch.length)


def _maximum_entropy(batch: _Batch) -> DeviceArray:
    """White noise enters as a spike ahead of the source, to which the response is silent.

    That damps the lattice, and leaves minus the filter in the residual under the spike.
    """
    backend, xp, orders = batch.backend, batch.backend.xp, batch.padded_lags
    events, components, samples = batch.records.shape
    lead = -batch.lags.start
    shape = events, components, _whole_lanes(orders + lead + samples)
    source = batch.records[:, :1]
    spike = xp.sqrt(batch.settings.damping * (source**2).sum(axis=-1, keepdims=True) + 1e-30)
    forward, residual = xp.zeros(shape, np.float32), xp.zeros(shape, np.float32)
    forward[..., :1] = spike
    forward[..., orders : orders + samples] = source
    residual[..., orders + lead : orders + lead + samples] = batch.records
    backward = xp.concatenate(
        [xp.zeros((events, components, orders), np.float32), forward], axis=-1
    )
    backend.launch(
        "burg_lattice",
        events * components,
        forward=forward,
        backward=backward,
        residual=residual,
        samples=shape[2],
        orders=orders,
    )
    return backend.rfft(residual[..., :orders] / -spike, batch.length)
