"""From a station's receiver functions to the few stacks that an inversion fits."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.earth.receiver_synthetics import apparent_incidence_deg
from seisgpu.errors import InputError
from seisgpu.inversion.joint_settings import SHORTEST_WINDOW_S, LinearSettings, ReceiverFitSettings

_SAMPLES_PER_PULSE = 4  # in 1/a
_OUTLIER_DISTANCES = 3.0
_NARROWEST_STACK_S_KM = 0.004
_LEAST_GROUP = 0.4  # of the traces in the fullest group's stacks
_SHORTEST_S_WINDOW_S = 4.0  # Sp from the Moho comes about this early, and has no multiples
_DIRECT_P_S = (-0.5, 2.5)  # sediment delays the radial peak


@dataclass(frozen=True)
class SlownessStacks:
    time_s: np.ndarray
    data: np.ndarray  # (stack, time)
    slowness_s_km: np.ndarray
    count: np.ndarray
    gauss: float
    autocovariance: np.ndarray  # (lag,), of single traces about their stack
    phase: str = "P"
    incidence_deg: np.ndarray | float = 0.0  # (stack,): L's angle from the vertical; 0 for Z and R
    is_angle_guessed: bool = False
    s_stacks: "SlownessStacks | None" = None  # fitted together with these, which are then of P

    @property
    def weights(self) -> np.ndarray:
        return self.count / self.count.sum()


@dataclass(frozen=True)
class StackedStation:
    """Stacks by group of back-azimuths, or else the `fault` that left none."""

    name: str
    lat: float
    lon: float
    groups: dict[str, SlownessStacks] = field(default_factory=dict)
    fault: str = ""


def window_times(settings: ReceiverFitSettings) -> np.ndarray:
    delta_s = 1 / (_SAMPLES_PER_PULSE * settings.rf_gauss)
    first, last = np.round(np.divide(settings.rf_window_s, delta_s))
    return np.arange(first, last + 1) * delta_s


def comparable_traces(
    traces: ReceiverFunctions, settings: ReceiverFitSettings
) -> ReceiverFunctions:
    """The traces with one Gaussian, on `window_times`, without outliers."""
    if not len(traces):
        raise InputError("no accepted receiver function")
    is_rotated = traces.incidence_deg != 0
    is_q = 2 * is_rotated.sum() > len(traces)
    traces = replace(traces.take(is_rotated == is_q), is_q=bool(is_q))
    # One event deconvolved twice is not two data, so the sharpest well-filled band serves alone.
    gauss = min(settings.rf_gauss, float(np.quantile(traces.gauss, 2 / 3, method="higher")))
    traces = traces.take(traces.gauss > 0.99 * gauss)
    time_s = window_times(settings)
    time_s = time_s[(time_s > traces.time_s[0] - 1e-3) & (time_s < traces.time_s[-1] + 1e-3)]
    shortest_s = SHORTEST_WINDOW_S if traces.phase == "P" else _SHORTEST_S_WINDOW_S
    if not len(time_s) or time_s[0] > 1e-3 or time_s[-1] < shortest_s - 0.5:
        raise InputError(f"receiver functions do not span 0 to {shortest_s:g} s")
    data = np.empty((len(traces.radial), len(time_s)))
    for given in np.unique(traces.gauss):
        rows = traces.gauss == given
        variance_s2 = max(0.0, 0.5 / gauss**2 - 0.5 / given**2)
        data[rows] = _smoothed(traces.radial[rows], traces.time_s, variance_s2, time_s)
    axis = {"start_s": time_s[0], "delta_s": time_s[1] - time_s[0]}
    table = traces.table.assign(gauss=gauss)
    traces = replace(traces, radial=data, transverse=None, table=table, **axis)
    typical = np.median(data, axis=0)
    direct = typical[(time_s >= _DIRECT_P_S[0]) & (time_s <= _DIRECT_P_S[1])].max()
    if not is_q and not direct > 0.5 * np.abs(typical).max():
        raise InputError(
            f"receiver functions lack a positive direct {traces.phase} at 0 s: give R, or Q "
            "that is labelled so, not T"
        )
    distance = np.linalg.norm(data - typical, axis=1)
    usual = max(float(np.median(distance)), 0.2 * float(np.linalg.norm(typical)))
    return traces.take(distance <= _OUTLIER_DISTANCES * usual)


def _smoothed(
    data: np.ndarray, time_s: np.ndarray, variance_s2: float, wanted_s: np.ndarray
) -> np.ndarray:
    """Convolve with a Gaussian pulse and interpolate, both through the spectrum."""
    near = (time_s > wanted_s[0] - 10) & (time_s < wanted_s[-1] + 10)
    data, time_s = data[:, near], time_s[near]
    mirrored = np.concatenate([data, data[:, ::-1]], axis=1)
    omega = 2 * np.pi * np.fft.rfftfreq(mirrored.shape[1], time_s[1] - time_s[0])
    omega = omega[omega < np.pi / (wanted_s[1] - wanted_s[0])]
    gain = np.exp(-0.5 * variance_s2 * omega**2) * np.where(omega > 0, 2, 1) / mirrored.shape[1]
    spectra = np.fft.rfft(mirrored)[:, : len(omega)] * gain
    return (spectra @ np.exp(1j * np.outer(omega, wanted_s - time_s[0]))).real


def stacks_of_all(traces: ReceiverFunctions, settings: ReceiverFitSettings) -> SlownessStacks:
    """Every trace, in stacks of equal slowness width."""
    offset = traces.slowness_s_km - traces.slowness_s_km.min()
    width = max(_NARROWEST_STACK_S_KM, 1.0001 * offset.max() / settings.rf_stacks)
    bins = offset // width
    return _stack(traces, [bins == one for one in np.unique(bins)])


def stacks_by_azimuth(
    traces: ReceiverFunctions, settings: LinearSettings
) -> dict[str, SlownessStacks]:
    """The fullest slowness bins of each back-azimuth group, under a name such as `0-90`."""
    if traces.phase == "S":  # which are few, and lie outside --slowness-range
        return {"0-360": stacks_of_all(traces, settings)}
    low, high = settings.slowness_range_s_km
    slowness = np.round(traces.slowness_s_km, 7)  # headers are float32
    in_range = (slowness >= low) & (slowness <= high)
    bins = np.floor((np.minimum(slowness, high - 1e-8) - low) / settings.slowness_bin_s_km + 1e-9)
    groups: dict[bytes, tuple[str, SlownessStacks]] = {}
    for first, last in np.reshape(settings.azimuth_groups_deg, (-1, 2)):
        width = (last - first) % 360
        rows = in_range & ((width == 0) | ((traces.back_azimuth_deg - first) % 360 <= width))
        if rows.any() and rows.tobytes() not in groups:
            used, counts = np.unique(bins[rows], return_counts=True)
            fullest = np.sort(used[np.argsort(-counts, kind="stable")[: settings.rf_stacks]])
            stacks = _stack(traces, [rows & (bins == one) for one in fullest])
            groups[rows.tobytes()] = (f"{first:g}-{last:g}", stacks)
    if not groups:
        raise InputError("no receiver function within --slowness-range and --azimuth-groups")
    # A few traces are easily fitted, noise and all, so a sparse group does not compete.
    most = max(stacks.count.sum() for _, stacks in groups.values())
    return {name: one for name, one in groups.values() if one.count.sum() >= _LEAST_GROUP * most}


def _stack(traces: ReceiverFunctions, members: Sequence[np.ndarray]) -> SlownessStacks:
    data = np.array([traces.radial[rows].mean(axis=0) for rows in members])
    scatter = np.concatenate(
        [traces.radial[rows] - mean for rows, mean in zip(members, data, strict=True)]
    )
    length = len(traces.time_s)
    power = (np.abs(np.fft.rfft(scatter, 2 * length)) ** 2).sum(axis=0)
    freedom = max(1, len(scatter) - len(members))
    is_guessed = np.isnan(traces.incidence_deg)
    usual_deg = apparent_incidence_deg(traces.phase, traces.slowness_s_km)
    incidence_deg = np.where(is_guessed, usual_deg, traces.incidence_deg)
    return SlownessStacks(
        traces.time_s,
        data,
        np.array([traces.slowness_s_km[rows].mean() for rows in members]),
        np.array([rows.sum() for rows in members]),
        float(traces.gauss[0]),
        np.fft.irfft(power)[:length] / (length * freedom),
        traces.phase,
        np.array([incidence_deg[rows].mean() for rows in members]),
        bool(is_guessed.any()),
    )
