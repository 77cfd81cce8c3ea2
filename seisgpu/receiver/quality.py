"""Which records are worth deconvolving, and which receiver functions are worth keeping."""

import numpy as np

from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.receiver.moveout import move_out
from seisgpu.receiver.settings import RfSettings

LOW_SNR, POOR_FIT, INCOHERENT = "low SNR", "poor fit", "unlike the station's others"
NO_DIRECT_P, TOO_LARGE, PRECURSORS = "no positive direct P", "too large", "noise before P"
NO_DIRECT_S = "no positive direct S"
FLAGS = {
    LOW_SNR: "--min-snr",
    POOR_FIT: "--min-fit",
    INCOHERENT: "--min-coherence",
    **dict.fromkeys((NO_DIRECT_P, NO_DIRECT_S, TOO_LARGE, PRECURSORS), "--no-quality-control"),
}

EARLY_S = {"P": 3.0, "S": 6.0}  # the wave may come this much before its predicted time
_LEAST_NOISE_S = 5.0
_SNR_BANDS = 8
_LARGEST_RATIO = 3.0  # of radial to vertical; even soft sediment stays below it
_FEWEST_FOR_MEDIAN = 5
_COMPARED_S = (-2.0, 25.0)


def spectral_snr(
    source: np.ndarray, span: np.ndarray, onset: int, settings: RfSettings
) -> np.ndarray:
    """Signal over noise amplitude, averaged over frequency with the Gaussian's weight.

    `source` is (event, sample), sound within `span` (event, 2). NaN where there is no noise.
    """
    rate_hz, index = settings.sampling_hz, np.arange(source.shape[1])
    split = onset - round(EARLY_S[settings.phase] * rate_hz)
    sound = (index >= span[:, :1]) & (index < span[:, 1:])
    noise = sound & (index < split) & (index >= split - settings.noise_length_s * rate_hz)
    signal = sound & (index >= split) & (index < onset + settings.signal_length_s * rate_hz)
    frequency_hz = np.fft.rfftfreq(len(index), 1 / rate_hz)
    top_hz = min(settings.gauss / 2, 1 / settings.passband_s[0])
    edges_hz = np.linspace(min(1 / settings.passband_s[1], top_hz / 2), top_hz, _SNR_BANDS + 1)
    bands = np.digitize(frequency_hz, edges_hz)[:, None] == np.arange(1, _SNR_BANDS + 1)
    weights = np.exp(-((np.pi * frequency_hz / settings.gauss) ** 2)) @ bands

    def band_power(inside: np.ndarray) -> np.ndarray:
        # Ramps of two seconds keep the microseisms out of the other bands.
        steps = np.minimum(inside.cumsum(axis=1), inside[:, ::-1].cumsum(axis=1)[:, ::-1])
        window = np.sin(np.pi / 2 * np.minimum(steps / (2 * rate_hz), 1)) ** 2
        power = np.abs(np.fft.rfft(source * window)) ** 2 @ bands
        return power / np.maximum((window**2).sum(axis=1, keepdims=True), 1)

    loud, quiet = band_power(signal), band_power(noise)
    ratios = np.sqrt(loud / np.maximum(quiet, 1e-12 * loud + 1e-300))
    enough = noise.sum(axis=1) >= _LEAST_NOISE_S * rate_hz
    return np.where(enough, ratios @ weights / weights.sum(), np.nan)


def first_pulse(time_s: np.ndarray, gauss: float) -> np.ndarray:
    """Where direct P is, or under sediment the conversion that takes its place."""
    return (time_s >= -1 / gauss) & (time_s <= 1.5 + 1 / gauss)


def judge(traces: ReceiverFunctions, settings: RfSettings) -> tuple[np.ndarray, np.ndarray]:
    """Each trace's status, and its correlation with the median of those that have a sound shape."""
    radial, time_s, gauss = traces.radial, traces.time_s, settings.gauss
    first = radial[:, first_pulse(time_s, gauss)].max(axis=1)
    largest = np.maximum(radial.max(axis=1), -radial.min(axis=1))
    before = np.abs(radial[:, time_s < -2.5 / gauss]).max(axis=1, initial=0)
    at_p = radial[:, np.argmin(np.abs(time_s))]
    no_direct = NO_DIRECT_P if traces.phase == "P" else NO_DIRECT_S
    failures = {
        POOR_FIT: ~(traces.table["fit"].to_numpy() >= settings.min_fit),
        TOO_LARGE: largest > _LARGEST_RATIO * gauss / np.sqrt(np.pi),
        no_direct: (first < 0.25 * largest) | (at_p < -0.5 * first),
        # What follows S is its multiples, which may be as large as it.
        PRECURSORS: (before > 0.75 * largest) & (traces.phase == "P"),
    }
    status = np.select(list(failures.values()), list(failures), "ok").astype(object)
    coherence = np.full(len(traces), np.nan)
    if (status == "ok").sum() >= _FEWEST_FOR_MEDIAN:
        compared = (time_s >= _COMPARED_S[0]) & (time_s <= _COMPARED_S[1])
        slowness = traces.slowness_s_km, settings.reference_slowness_s_km
        moved = move_out(radial[:, compared], time_s[compared], *slowness)
        median = np.median(moved[status == "ok"], axis=0)
        coherence = (
            moved @ median / (np.linalg.norm(moved, axis=1) * np.linalg.norm(median) + 1e-30)
        )
        status[(status == "ok") & (coherence < settings.min_coherence)] = INCOHERENT
    return status, coherence
