"""P and S receiver functions of flat layered models, thousands at a time.

Spectra are taken at complex frequencies, which damps what would wrap round a short transform.
The Gaussian exp(-ω²/4a²) has unit area: a conversion of size c is a pulse of height c a/√π.
S receiver functions are reversed in time and in sign, so that a Moho looks as it does for P.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from seisgpu.compute import Backend, constants
from seisgpu.compute.backend import DeviceArray
from seisgpu.compute.scratch import scratch_rows
from seisgpu.earth.layers import checked_models
from seisgpu.earth.surface_waves import LAYER_FIELDS, with_losses
from seisgpu.errors import InputError

Phase = Literal["P", "S"]

SURFACE_VS_KM_S, SURFACE_VP_VS = 3.36, 5.8 / 3.36  # IASP91's
RUN_ROWS = constants("conversions").RUN_ROWS
PULSE_REACH = 4.0  # the Gaussian pulse is gone this many times 1/a from its peak
MAX_TRANSFORM = 1 << 20
_WRAP_E_FOLDINGS = 5.0
_GAUSSIAN_E_FOLDINGS = 12.0
_PRECURSOR_ORDERS, _S_CODA_S = 6, 30.0


@dataclass(frozen=True)
class Frequencies:
    """`count` angular frequencies, 2π/`span_s` apart from zero, less i times `damping` (1/s).

    An S receiver function's time is reversed, so its damping is negative.
    """

    count: int
    span_s: float
    damping: float = 0.0

    @property
    def step(self) -> float:
        return 2 * np.pi / self.span_s

    @property
    def omega(self) -> np.ndarray:
        return self.step * np.arange(self.count) - 1j * self.damping

    def gaussian(self, gauss: float) -> np.ndarray:
        return np.exp(-((self.omega / (2 * gauss)) ** 2))


def apparent_incidence_deg(
    phase: str,
    slowness_s_km: ArrayLike,
    vs_km_s: ArrayLike = SURFACE_VS_KM_S,
    vp_vs: ArrayLike = SURFACE_VP_VS,
) -> np.ndarray:
    """The angle of L from the vertical that takes direct P off Q, or direct S off L.

    It is not the ray's angle, since the free surface adds its reflections to the motion.
    """
    sine = np.multiply(slowness_s_km, vs_km_s)
    converted = 1.0 if phase == "P" else np.power(vp_vs, -2.0)
    across = 2 * sine * np.sqrt(np.maximum(converted - sine**2, 0))
    return np.degrees(np.arctan2(across, 1 - 2 * sine**2))


def conversion_spectra(
    layers: np.ndarray,
    slowness_s_km: np.ndarray,
    frequencies: Frequencies,
    backend: Backend,
    phase: str = "P",
    incidence_deg: ArrayLike = 0.0,
) -> DeviceArray:
    """Q/L of P, or -L/Q of S in reversed time, on (trace, frequency) in NumPy's sign convention.

    L leans `incidence_deg` from the vertical, so that at zero L and Q are Z (up) and R.

    `layers` is (trace, layer, 4 or 6) with Q as 1/Q, and is not checked. Slowness is (trace,).
    """
    count, layer_count, columns = layers.shape
    spectra = backend.xp.empty((count, frequencies.count), np.complex64)
    backend.launch(
        "conversion_spectra",
        count,
        models=backend.upload(layers.astype(np.float32, copy=False)),
        layer_count=layer_count,
        columns=columns,
        slowness=backend.upload(slowness_s_km.astype(np.float32, copy=False)),
        sines=backend.upload(np.full(count, np.sin(np.radians(incidence_deg)), np.float32)),
        is_s=int(phase == "S"),
        frequencies=frequencies.count,
        step=frequencies.step,
        damping=frequencies.damping,
        scratch=scratch_rows(backend, count, layer_count * LAYER_FIELDS + RUN_ROWS),
        spectra=spectra,
    )
    return spectra


def receiver_synthetics(
    models: ArrayLike,
    slowness_s_km: ArrayLike,
    time_s: np.ndarray,
    gauss: float,
    backend: Backend,
    phase: str = "P",
    incidence_deg: ArrayLike = 0.0,
) -> np.ndarray:
    """Receiver functions on (model, slowness, time), in 1/s, at evenly spaced times.

    `models` is (model, layer, 4 or 6) or (layer, 4 or 6), the last two columns Qp and Qs.
    `incidence_deg`, as in `conversion_spectra`, broadcasts to (model, slowness).
    """
    layers = with_losses(checked_models(models, spherical=False), elastic=False)
    slowness = np.atleast_1d(np.asarray(slowness_s_km, np.float32))
    _check_rays(layers, slowness)
    angles = np.broadcast_to(incidence_deg, (len(layers), len(slowness)))
    lead_s = _longest_sp_lead_s(layers, slowness) if phase == "S" else 0.0
    frequencies, length, stride = _plan(time_s, gauss, phase, lead_s)
    shift = np.exp(1j * frequencies.omega.real * time_s[0])
    weights = backend.upload((frequencies.gaussian(gauss) * shift).astype(np.complex64))
    gain = np.exp(frequencies.damping * time_s) * length / frequencies.span_s
    undamping = backend.upload(gain.astype(np.float32))
    traces = np.empty((len(layers) * len(slowness), len(time_s)), np.float32)
    rows = layers.shape[1] * LAYER_FIELDS + RUN_ROWS
    size = max(32, backend.batch_size(4 * (rows + 4 * length), len(traces)) // 32 * 32)

    def solve(first: int) -> None:
        model, ray = np.divmod(np.arange(first, min(first + size, len(traces))), len(slowness))
        spectra = conversion_spectra(
            layers[model], slowness[ray], frequencies, backend, phase, angles[model, ray]
        )
        damped = backend.irfft(spectra * weights, length)[:, : stride * len(time_s) : stride]
        traces[first : first + size] = backend.download(damped * undamping)

    backend.map(solve, range(0, len(traces), size))
    return traces.reshape(len(layers), len(slowness), len(time_s))


def _longest_sp_lead_s(layers: np.ndarray, slowness: np.ndarray) -> float:
    vertical = np.sqrt(layers[:, :-1, 1:3] ** -2.0 - slowness.max() ** 2)
    return float((layers[:, :-1, 0] * np.diff(vertical)[..., 0]).sum(axis=1).max(initial=0))


def _plan(
    time_s: np.ndarray, gauss: float, phase: str, lead_s: float
) -> tuple[Frequencies, int, int]:
    """The frequencies, the transform's length, and its samples for each one that is wanted."""
    delta_s = float(time_s[-1] - time_s[0]) / (len(time_s) - 1)
    top = 2 * gauss * math.sqrt(_GAUSSIAN_E_FOLDINGS)
    stride = math.ceil(1.05 * top * delta_s / np.pi)
    # A margin after the window keeps the undamping from raising rounding errors much.
    needed_s = 1.25 * (max(time_s[-1], 0) - min(time_s[0], 0)) + 2 * PULSE_REACH / gauss
    if phase == "S":  # whose precursors the damping raises as they wrap round, and so must fit in
        needed_s += max(_PRECURSOR_ORDERS * lead_s - time_s[-1], 0) + _S_CODA_S
    needed = needed_s * stride / delta_s
    if needed > MAX_TRANSFORM:
        raise InputError("The receiver functions are too long. Shorten --window or lower --gauss.")
    length = min(base << max(0, math.ceil(math.log2(needed / base))) for base in (16, 20, 24))
    span_s = length * delta_s / stride
    count = min(length // 2, math.ceil(top * span_s / (2 * np.pi)) + 1)
    damping = _WRAP_E_FOLDINGS / span_s * (-1 if phase == "S" else 1)
    return Frequencies(count, span_s, damping), length, stride


def _check_rays(layers: np.ndarray, slowness: np.ndarray) -> None:
    if (layers[:, 0, 2] == 0).any():
        raise InputError("Receiver functions need a solid surface. Remove the water layer.")
    limit = 1 / layers[..., 1].max(initial=1e-3)
    if slowness.ndim != 1 or not ((slowness >= 0) & (slowness < limit)).all():
        raise InputError(
            f"A P wave crosses these layers at a slowness of 0 to {limit:.4f} s/km. "
            "Give --slowness in s/km, which is s/degree over 111.19."
        )
