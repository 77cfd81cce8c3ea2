"""`merge`: noise and earthquake maps to one set."""

from typing import Any

import numpy as np
import xarray as xr

from seisgpu.data.maps import split_waves
from seisgpu.io.models.grids import GridSource, read_maps, write_maps
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.safe.outputs import check_output, takes_overwrite
from seisgpu.maps.merging import DISAGREEMENT_SIGMAS, merge_maps
from seisgpu.maps.settings import MergeSettings
from seisgpu.progress import log, report_counts
from seisgpu.workflow.host import host_threads


@takes_overwrite
def merge(
    noise: GridSource,
    earthquake: GridSource,
    out: PathLike | None = None,
    *,
    backend: str = "auto",
    threads: int | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Join noise and earthquake maps on one grid, with their disagreement where they overlap."""
    chosen = MergeSettings.parse(settings)
    if out is not None:
        check_output(out, [noise, earthquake], "maps")
    host_threads(backend, threads)
    maps, counts = merge_maps(read_maps(noise), read_maps(earthquake), chosen)
    if out is not None:
        write_maps(maps, out, chosen.keywords())
    for wave, one in split_waves(maps).items():
        _report_disagreement(wave.capitalize(), one, chosen)
    report_counts("periods", counts)
    if out is not None:
        log.info("Wrote %s.", out)
    return maps


def _report_disagreement(wave: str, maps: xr.Dataset, settings: MergeSettings) -> None:
    columns = ["overlap_count", "difference_mean", "difference_rms", "difference_sigmas"]
    overlap = maps[columns].to_dataframe().query("overlap_count > 0")
    if overlap.empty:
        log.info("%s waves: the two sets do not overlap, so they cannot be compared.", wave)
        return
    log.info("%s phase velocity, earthquake minus noise, where they overlap:", wave)
    for period_s, count, mean, rms, sigmas in overlap.itertuples():
        scaled = f" ({sigmas:.1f} sigma)" if np.isfinite(sigmas) else ""
        log.info(
            "  %g s: mean %+.3f, RMS %.3f km/s%s, at %d nodes", period_s, mean, rms, scaled, count
        )
    apart_s = overlap.index[overlap["difference_sigmas"] > DISAGREEMENT_SIGMAS]
    if len(apart_s):
        log.warning(
            "The two disagree by more than their uncertainties at %s s, where the merged ones are "
            "widened. If one set is unreliable there, narrow --noise-band or --earthquake-band.",
            ", ".join(f"{period_s:g}" for period_s in apart_s),
        )
    if settings.weighting == "uncertainty" and overlap["difference_sigmas"].isna().any():
        log.warning("A set has no phase_sigma in the overlap, so both weigh the same there.")
