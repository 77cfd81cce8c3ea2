"""`synthetics`: the receiver functions of layered models."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from seisgpu.compute import choose_backend
from seisgpu.earth.layers import checked_models
from seisgpu.earth.receiver_synthetics import apparent_incidence_deg, receiver_synthetics
from seisgpu.earth.synthetics_settings import SyntheticsSettings
from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.safe.outputs import check_output, takes_overwrite
from seisgpu.progress import report_counts

if TYPE_CHECKING:
    import obspy
    import xarray as xr

    from seisgpu.data.receiver_functions import ReceiverFunctions

STATION = "XX.SYN"


@dataclass(frozen=True)
class Synthetics:
    """Receiver functions of layered models: `radial` on (model, slowness, time), in 1/s."""

    slowness_s_km: np.ndarray
    time_s: np.ndarray
    radial: np.ndarray  # (model, slowness, time), in 1/s
    incidence_deg: np.ndarray | None = None  # (model, slowness): L's angle, if rotated to L and Q
    phase: str = "P"
    gauss: float = 2.5

    def __repr__(self) -> str:
        models, rays, _ = self.radial.shape
        return (
            f"<Synthetics: {self.phase} receiver functions of {models} model(s) at {rays} "
            f"slowness(es), {self.time_s[0]:g} to {self.time_s[-1]:g} s, Gaussian {self.gauss:g}>"
        )

    def to_xarray(self) -> "xr.Dataset":
        """`radial` on (model, slowness, time)."""
        import xarray as xr

        axes = {
            "slowness": ("slowness", self.slowness_s_km, {"units": "s km-1"}),
            "time": ("time", self.time_s, {"units": "s"}),
        }
        radial = ("model", "slowness", "time"), self.radial, {"units": "s-1"}
        return xr.Dataset({"radial": radial}, axes, {"phase": self.phase, "gauss": self.gauss})

    def to_stream(self, model: int = 0) -> "obspy.Stream":
        """One model's traces, with the SAC headers that `export` writes."""
        from seisgpu.data.receiver_set import ReceiverFunctionSet

        return ReceiverFunctionSet.of([(self.traces(model), {}, {})], {}).to_stream()

    def traces(self, model: int = 0) -> "ReceiverFunctions":
        """One model's, as those of a station, which `hk` and `invert` take."""
        import pandas as pd

        from seisgpu.data.receiver_functions import ReceiverFunctions

        table = pd.DataFrame({"slowness_s_km": self.slowness_s_km, "back_azimuth_deg": np.nan})
        if self.incidence_deg is not None:
            table["incidence_deg"] = self.incidence_deg[model]
        return ReceiverFunctions(
            *(STATION, np.nan, np.nan, np.nan),
            start_s=float(self.time_s[0]),
            delta_s=round(float(np.ptp(self.time_s)) / (len(self.time_s) - 1), 12),
            radial=self.radial[model],
            table=table.assign(gauss=self.gauss, status="ok"),
            transverse=np.zeros_like(self.radial[model]),
            is_q=self.incidence_deg is not None,
            phase=self.phase,
        )


@takes_overwrite
def synthetics(
    models: ArrayLike | PathLike,
    slowness: ArrayLike | str | None = None,
    out: PathLike | None = None,
    *,
    backend: str = "auto",
    threads: int | None = None,
    **settings: Any,
) -> Synthetics:
    """P or S receiver functions of flat models: `.radial` on (model, slowness, time).

    `models` is as in `forward`, and slowness is in s/km. For one model, `out` takes the traces as
    a store like that of `rf`.
    """
    chosen = SyntheticsSettings.parse({"slowness": slowness, **settings})
    if out is not None:
        check_output(out, [models], "receiver_functions")
    layers: ArrayLike
    if isinstance(models, str | os.PathLike) or hasattr(models, "columns"):
        from seisgpu.io.models.layers import read_layers

        layers = read_layers(models, spherical=False)
    else:
        layers = models
    start_s, end_s = chosen.window_s
    time_s = (
        start_s + np.arange(int((end_s - start_s) * chosen.rate_hz + 1.000001)) / chosen.rate_hz
    )
    rays = np.array(chosen.slowness_s_km)
    engine = choose_backend(backend, threads)
    angles = _incidence_deg(layers, rays, chosen) if chosen.is_lqt else None
    traces = receiver_synthetics(
        layers, rays, time_s, chosen.gauss, engine, chosen.phase, 0.0 if angles is None else angles
    )
    result = Synthetics(rays, time_s, traces, angles, chosen.phase, chosen.gauss)
    if out is not None:
        _write(result, chosen, out)
    return result


def _incidence_deg(models: ArrayLike, rays: np.ndarray, settings: SyntheticsSettings) -> np.ndarray:
    layers = checked_models(models, spherical=False)
    if settings.surface_vs_km_s:
        return apparent_incidence_deg(
            settings.phase, rays, np.full((len(layers), 1), settings.surface_vs_km_s)
        )
    is_there = np.column_stack([layers[:, :-1, 0] > 0, np.ones(len(layers), bool)])
    vp, vs = layers[np.arange(len(layers)), is_there.argmax(axis=1), 1:3].T[..., None]
    return apparent_incidence_deg(settings.phase, rays, vs, vp / np.maximum(vs, 1e-3))


def _write(result: Synthetics, settings: SyntheticsSettings, out: PathLike) -> None:
    from seisgpu.io.receivers.store import new_store

    if len(result.radial) != 1:
        raise InputError("A file holds the results of one model. Give one, or use the result.")
    with new_store(out, settings.keywords()) as add:
        add(result.traces(), {})
    report_counts("receiver functions", {"ok": len(result.slowness_s_km)})
