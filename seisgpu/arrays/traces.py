"""Normalisation, whitening, stacking and deconvolution of arrays of traces."""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from seisgpu.arrays import inputs
from seisgpu.arrays.inputs import backend_for, check_scale, number, positive, unit_traces
from seisgpu.compute import Backend, DeviceArray
from seisgpu.errors import InputError
from seisgpu.noise import stacking
from seisgpu.noise.normalise import inverse_running_mean
from seisgpu.noise.recipe import band_response
from seisgpu.receiver.deconvolution import deconvolve_batch, event_bytes
from seisgpu.receiver.settings import DeconvolutionSettings
from seisgpu.settings import choices_of

_HIGHEST_FLAT_SHARE = 0.45  # of the rate: a band needs room to fade before the Nyquist frequency
_MOST_LATTICE_STEPS = 4e9  # for one trace, which is some seconds


def normalise(
    x: Any, rate_hz: float, window_s: float, *, together: bool = False, threads: int | None = None
) -> DeviceArray:
    """Each sample over the mean absolute value in the window around it (Bensen et al., 2007).

    Samples that are exactly zero are gaps: they stay zero, and do not lower the mean.

    Parameters
    ----------
    x : array (..., time)
    rate_hz : float
        Samples a second.
    window_s : float, in s
        The whole length of the window. One sample gives one-bit normalisation.
    together : bool
        Take the axis before time as a station's components, and divide all by the largest of
        their means, so that their ratios are kept.
    threads : int
        CPU threads. Default: every core.

    Returns
    -------
    float32 array of the shape of `x`.
    """
    backend = backend_for(threads, x)
    span = positive("window_s", window_s) * positive("rate_hz", rate_hz)
    stations, shape = _by_station(backend, x, together)

    def divided(some: DeviceArray) -> DeviceArray:
        return some * inverse_running_mean(backend, some, span)[:, None]

    return _in_batches(backend, divided, stations).reshape(shape)


def whiten(
    x: Any,
    rate_hz: float,
    band_s: tuple[float, float],
    *,
    width_hz: float = 0.0,
    together: bool = False,
    threads: int | None = None,
) -> DeviceArray:
    """Give each whole trace an amplitude spectrum of one inside a band, and keep its phase.

    The spectrum fades to zero at half the band's lowest frequency and at 1.2 times its highest.
    A trace is transformed as it is, so taper one whose ends are large.

    Parameters
    ----------
    x : array (..., time)
    rate_hz : float
        Samples a second.
    band_s : two floats, in s
        The shortest and the longest period.
    width_hz : float, in Hz
        Divide by the mean amplitude over this width, which keeps the finer detail. Default: none.
    together : bool
        Take the axis before time as a station's components, and divide all by their mean
        amplitude, so that their ratios are kept.
    threads : int
        CPU threads. Default: every core.

    Returns
    -------
    float32 array of the shape of `x`.
    """
    backend, rate_hz = backend_for(threads, x), positive("rate_hz", rate_hz)
    stations, shape = _by_station(backend, x, together)
    samples = shape[-1]
    hz = np.fft.rfftfreq(samples, 1 / rate_hz)
    response = band_response(hz, _checked_band(band_s, rate_hz, samples), rate_hz)
    response, span = backend.upload(response), number("width_hz", width_hz) * samples / rate_hz

    def whitened(some: DeviceArray) -> DeviceArray:
        spectra = backend.rfft(some)
        amplitude = backend.xp.abs(spectra).mean(axis=1, keepdims=True)
        spectra *= (inverse_running_mean(backend, amplitude, span) * response)[:, None]
        return backend.irfft(spectra, samples)

    return _in_batches(backend, whitened, stations).reshape(shape)


def stack(
    x: Any,
    method: str = "linear",
    *,
    axis: int = 0,
    weights: Any = None,
    power: float = 2.0,
    rate_hz: float = 1.0,
    band_s: tuple[float, float] | None = None,
    threads: int | None = None,
) -> DeviceArray:
    """Stack traces along an axis.

    Parameters
    ----------
    x : array (trace, ..., time)
    method : {"linear", "pws", "tfpws", "robust"}
        The mean; the mean damped where phases disagree, in time or in time and frequency; or
        Pavlis and Vernon's robust stack.
    axis : int
        The axis to stack along, which cannot be time.
    weights : numbers (trace,)
        Default: equal. A trace of weight zero is left out; "robust" uses no more of them.
    power : float
        Of the phase coherence.
    rate_hz, band_s : float, and two floats in s
        "tfpws" keeps only these periods, and is quicker for it. Default: all.
    threads : int
        CPU threads. Default: every core.

    Returns
    -------
    float32 array of the shape of `x`, without `axis`.
    """
    backend, rate_hz = backend_for(threads, x), positive("rate_hz", rate_hz)
    xp, (traces, peaks) = backend.xp, unit_traces(backend, "x", x, "trace, time")
    if (
        not (isinstance(axis, int | np.integer) and -traces.ndim <= axis < traces.ndim - 1)
        or axis == -1
    ):
        raise InputError(f"axis cannot be {axis!r}: give one of x's axes before the last.")
    traces, peaks = (xp.moveaxis(one, axis, -2) for one in (traces, peaks))
    *kept, count, samples = traces.shape
    shares = _checked_weights(weights, count)
    # One scale for each stack, to which neither an empty trace nor one left out may add.
    peaks = peaks * traces.any(axis=-1, keepdims=True) * backend.upload(shares[:, None] > 0)
    largest = peaks.max(axis=-2, keepdims=True)
    largest = xp.where(largest > 0, largest, 1.0)
    check_scale(float(largest.min()), float(largest.max()))
    stacked = stacking.stack(
        backend,
        method,
        (traces * (peaks / largest).astype(np.float32)).reshape(-1, count, samples),
        np.tile(shares, (math.prod(kept), 1)),
        rate_hz=rate_hz,
        band_s=(2 / rate_hz, math.inf)
        if band_s is None
        else _checked_band(band_s, rate_hz, samples),
        power=number("power", power, most=16),
    )
    return stacked.reshape(*kept, samples) * largest[..., 0, :].astype(np.float32)


def deconvolve(
    numerator: Any,
    denominator: Any,
    rate_hz: float,
    method: str = "iterative",
    *,
    lags_s: tuple[float, float] | None = None,
    gauss: float | None = None,
    water_level: float = 0.01,
    damping: float = 0.001,
    max_spikes: int = 400,
    min_gain: float = 1e-5,
    threads: int | None = None,
) -> DeviceArray:
    """The filter that turns each denominator into its numerator, smoothed by a Gaussian.

    The Gaussian exp(-ω²/4a²) has unit area, so a numerator of A times the denominator gives a peak
    of A a/√π at lag zero. Taper traces whose ends are large.

    Parameters
    ----------
    numerator, denominator : arrays (..., time)
        Of one length. Their other axes are broadcast.
    rate_hz : float
        Samples a second.
    method : {"iterative", "waterlevel", "maxent"}
    lags_s : two floats, in s
        The first lag, at most zero, and the last. Default: from zero, as long as the traces.
    gauss : float, in 1/s
        The Gaussian's a. Default: an eighth of `rate_hz`, which is the usual 2.5 at 20 Hz.
    water_level : float
        "waterlevel": the floor, as a share of the denominator's peak power.
    damping : float
        "maxent": white noise added, as a share of the denominator's power.
    max_spikes, min_gain : int and float
        "iterative": stop at this many spikes, or at one that explains less than this share.
    threads : int
        CPU threads. Default: every core.

    Returns
    -------
    float32 array (..., lag), in the units of numerator / denominator / s.
    """
    backend, rate_hz = backend_for(threads, numerator, denominator), positive("rate_hz", rate_hz)
    xp, (above, above_peaks) = backend.xp, unit_traces(backend, "numerator", numerator)
    below, below_peaks = unit_traces(backend, "denominator", denominator)
    samples = above.shape[-1]
    try:
        shape = np.broadcast_shapes(above.shape[:-1], below.shape[:-1])
        records = xp.stack([xp.broadcast_to(x, (*shape, x.shape[-1])) for x in (below, above)], -2)
    except ValueError:
        raise InputError(
            f"numerator {above.shape} and denominator {below.shape} do not go together: "
            "give traces of one length, and one denominator for all or for each."
        ) from None
    if not bool(below.any(axis=-1).all()):
        raise InputError("A denominator is all zeros, so nothing can be divided by it.")
    first_s, last_s = _checked_lags(lags_s, rate_hz, samples)
    lags = round(last_s * rate_hz) - round(first_s * rate_hz) + 1
    if method not in (
        methods := choices_of(DeconvolutionSettings.model_fields["method"].annotation)
    ):
        raise InputError(f"There is no deconvolution {method!r}. Choose from {', '.join(methods)}.")
    if method == "maxent" and lags * (lags + samples) > _MOST_LATTICE_STEPS:
        raise InputError("maxent is too slow for so many lags. Give lags_s, or another method.")
    # The command's limits are those of earthquakes, so these are checked here instead.
    settings = DeconvolutionSettings.model_construct(
        method=cast(Any, method),
        gauss=rate_hz / 8 if gauss is None else positive("gauss", gauss),
        lags_s=(first_s, last_s),
        water_level=number("water_level", water_level, 1e-8, 1),
        damping=number("damping", damping, 1e-8, 1),
        max_spikes=int(number("max_spikes", max_spikes, 1, 1e6)),
        min_gain=number("min_gain", min_gain, 0, 1),
    )
    ratios = above_peaks / below_peaks
    check_scale(float(ratios.min()) * settings.gauss, float(ratios.max()) * settings.gauss)

    def solved(some: DeviceArray) -> DeviceArray:
        return deconvolve_batch(some, rate_hz, settings, backend)[0]

    each_bytes = event_bytes(2, samples, lags)
    filters = _in_batches(backend, solved, records.reshape(-1, 2, samples), each_bytes)
    return filters.reshape(*shape, lags) * ratios.astype(np.float32)


def _by_station(backend: Backend, x: Any, together: bool) -> tuple[DeviceArray, tuple[int, ...]]:
    """(station, component, time), with each station over its peak, and the shape of `x`."""
    traces, peaks = unit_traces(backend, "x", x, "component, time" if together else "time")
    if together:
        peaks = peaks * traces.any(axis=-1, keepdims=True)
        largest = peaks.max(axis=-2, keepdims=True)
        traces *= (peaks / backend.xp.where(largest > 0, largest, 1.0)).astype(np.float32)
    return traces.reshape(-1, traces.shape[-2] if together else 1, traces.shape[-1]), traces.shape


def _in_batches(
    backend: Backend,
    work: Callable[[DeviceArray], DeviceArray],
    rows: DeviceArray,
    row_bytes: int | None = None,
) -> DeviceArray:
    size = backend.batch_size(row_bytes or 8 * rows[0].nbytes, len(rows))
    parts = backend.map(lambda first: work(rows[first : first + size]), range(0, len(rows), size))
    return parts[0] if len(parts) == 1 else backend.xp.concatenate(parts)


def _checked_band(band_s: Any, rate_hz: float, samples: int) -> tuple[float, float]:
    shortest_s, longest_s = inputs.interval("band_s", band_s)
    flat_s = max(shortest_s, 1 / (_HIGHEST_FLAT_SHARE * rate_hz))
    if shortest_s * rate_hz < 2 - 1e-9 or flat_s >= min(longest_s, samples / rate_hz):
        raise InputError(
            f"band_s cannot be {band_s!r}: these traces hold periods from {2 / rate_hz:g} to "
            f"{samples / rate_hz:g} s. Give periods in seconds, not frequencies."
        )
    return flat_s, longest_s


def _checked_weights(weights: Any, count: int) -> np.ndarray:
    if weights is None:
        return np.ones(count)
    try:
        shares = np.asarray(weights.get() if inputs.is_on_gpu(weights) else weights, float)
    except (TypeError, ValueError):
        shares = np.empty(0)
    if shares.shape != (count,) or not (shares.min() >= 0 and 0 < shares.sum() < math.inf):
        raise InputError(f"weights must be {count} numbers, none below zero and not all zero.")
    return shares


def _checked_lags(lags_s: Any, rate_hz: float, samples: int) -> tuple[float, float]:
    if lags_s is None:
        return 0.0, (samples - 1) / rate_hz
    first_s, last_s = inputs.interval("lags_s", lags_s)
    if not -samples / rate_hz <= first_s <= 0 <= last_s <= samples / rate_hz:
        raise InputError(
            f"lags_s cannot be {lags_s!r}: give lags on both sides of zero, and within the "
            f"traces' length of {samples / rate_hz:g} s."
        )
    return first_s, last_s
