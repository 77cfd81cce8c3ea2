"""`ccp`: from receiver functions to a depth image."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from seisgpu.compute import choose_backend
from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.earth.layers import COLUMNS, checked_models
from seisgpu.errors import InputError
from seisgpu.imaging.ccp.image import ccp_image, site_of
from seisgpu.imaging.ccp.moho import NO_TRACES, REMEDIES
from seisgpu.imaging.ccp.settings import CcpSettings
from seisgpu.imaging.ccp.stack import ImagedStation
from seisgpu.io.models.cps import starts_with
from seisgpu.io.models.emc import read_model
from seisgpu.io.models.grids import name_of, on_rising_axes, read_netcdf, write_grids
from seisgpu.io.models.layers import read_layers
from seisgpu.io.models.sediment import sediment_source
from seisgpu.io.receivers.choices import read_kappas, read_rejected_traces
from seisgpu.io.receivers.source import ReceiverSource
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.safe.netcdf import is_netcdf
from seisgpu.io.safe.outputs import check_output, takes_overwrite
from seisgpu.io.sources import is_a, is_path, sort_sources
from seisgpu.io.tables import TableSource, read_table
from seisgpu.progress import Counts, log, report_counts
from seisgpu.receiver.selection import RejectedTraces, chosen_traces

KIND = "ccp"
_ANY_DENSITY = 3.0
_NO_PLACE, _NO_AZIMUTH = "station has no coordinates", "no back-azimuth"
_OTHER_PHASE = "of the other phase"
_REMEDIES = {
    _NO_PLACE: "set stla and stlo",
    _NO_AZIMUTH: "set baz, or evla and evlo",
    _OTHER_PHASE: "see --phase",
}


@takes_overwrite
def ccp(
    data: Any,
    out: PathLike | None = None,
    *,
    model: Any = None,
    hk: TableSource | None = None,
    sediment: TableSource | None = None,
    crust1: PathLike | None = None,
    reject: TableSource | None = None,
    backend: str = "auto",
    threads: int | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Migrate receiver functions to depth, stack them at their conversion points, pick the Moho.

    `data` is as for `hk`. `model` is layers or a 3-D model, by default IASP91. `hk` gives each
    station's Vp/Vs, and `sediment` or `crust1` its sediment. The result has `amplitude`,
    `amplitude_sigma` and `count` on (depth, latitude, longitude), `moho` with its `moho_sigma` and
    `moho_status`, and the same along profiles.
    """
    chosen = CcpSettings.parse(settings)
    if out is not None:
        check_output(out, [data, model, hk, sediment, crust1, reject], KIND)
    earth, rejects = _read_earth(model), read_rejected_traces(reject)
    source = ReceiverSource(data, chosen.slowness_header, chosen.gauss, chosen.phase or "PS")
    sediment_at = sediment_source(sediment, crust1, source.stations)
    kappa_at = read_kappas(hk, source.stations)
    source.stations = chosen.selected(source.stations)
    device = choose_backend(backend, threads)

    def site(traces: ReceiverFunctions) -> ImagedStation:
        cover = sediment_at(traces.station, traces.lat, traces.lon)
        assert cover is not None  # which it is only without coordinates
        return site_of(traces, cover, kappa_at(traces.station), chosen)

    sites, counts = _usable(source, site, rejects, chosen)
    image = ccp_image(sites, earth, chosen, device)
    if out is not None:
        write_grids(image, out, KIND, chosen.keywords())
    report_counts("receiver functions", counts)
    _report(image, len(sites))
    if out is not None:
        log.info("Wrote %s.", out)
    return image


def _read_earth(model: Any) -> np.ndarray | xr.Dataset | None:
    if model is None:
        return None
    if isinstance(model, list | tuple | np.ndarray):
        layers = model
    else:
        sort_sources(model, "model", "Dataset", "DataFrame", "ndarray", is_many=False)
        if is_a(model, "Dataset") or (is_path(model) and is_netcdf(model)):
            return _read_volume(model)
        layers = _read_layers(model)
    models = checked_models(layers, spherical=False)
    if len(models) != 1:
        raise InputError(f"--model has {len(models)} layered models. Give one.")
    return models[0]


def _read_layers(source: Any) -> np.ndarray:
    """Rays need no density, so a table may leave it out."""
    if not starts_with(source, "MODEL.0"):
        source = read_table(source, COLUMNS[:3]).assign(density_g_cm3=_ANY_DENSITY)
    return read_layers(source, spherical=False)


def _read_volume(source: Any) -> xr.Dataset:
    model = read_netcdf(source, "model")
    if "vs" not in model or model["vs"].ndim != 3:
        raise InputError(
            f"{name_of(source)} has no vs on (depth, latitude, longitude). Give --model the result "
            "of `seisgpu model`, or a table of layers."
        )
    if is_path(source) and "seisgpu_format" in model.attrs:
        model = read_model(source)
    wanted = model[[name for name in ("vs", "vp", "moho") if name in model]]
    return on_rising_axes(wanted, ("depth", "latitude", "longitude"), name_of(source))


def _usable(
    source: ReceiverSource,
    site: Callable[[ReceiverFunctions], ImagedStation],
    rejects: RejectedTraces | None,
    settings: CcpSettings,
) -> tuple[list[ImagedStation], Counts]:
    """Each station's traces that can be placed, all of one phase; and every trace's fate."""
    sites, counts = [], Counts()
    for given in source:
        traces, fates = chosen_traces(given, settings, rejects)
        is_placed = abs(traces.lat) <= 90 and np.isfinite(traces.lon)
        is_aimed = np.isfinite(traces.back_azimuth_deg) & is_placed
        counts += fates + Counter({_NO_AZIMUTH if is_placed else _NO_PLACE: int((~is_aimed).sum())})
        if is_aimed.any():
            sites.append(site(traces if is_aimed.all() else traces.take(is_aimed)))
    if rejects:
        rejects.warn_of_unused()
    phase = min((one.traces.phase for one in sites), default="")
    counts[_OTHER_PHASE] = sum(len(one.traces) for one in sites if one.traces.phase != phase)
    sites = [one for one in sites if one.traces.phase == phase]
    counts["ok"] = sum(len(one.traces) for one in sites)
    if not sites:
        raise InputError(f"No receiver function can be imaged: {counts.explain(_REMEDIES)}.")
    return sites, counts


def _report(image: xr.Dataset, stations: int) -> None:
    log.info(
        "Imaged %d stations at %d depths on %d by %d nodes.", stations, *image["amplitude"].shape
    )
    status = image["moho_status"].to_numpy()
    picks = Counts.of(status[status != NO_TRACES])
    report_counts("Moho picks", picks)
    if picks.kept:
        low, middle, high = np.nanpercentile(image["moho"], [5, 50, 95])
        log.info(
            "The Moho lies at %.1f km; nine picks in ten are at %.1f to %.1f.", middle, low, high
        )
    else:
        why = picks.explain(REMEDIES) or "no trace reaches --moho-range"
        log.warning("No Moho pick can be trusted: %s.", why)
