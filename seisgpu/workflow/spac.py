"""`spac`: an array's stacks to the phase velocity of each mode."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from seisgpu.compute import choose_backend
from seisgpu.data.results import file_of, remember
from seisgpu.errors import InputError
from seisgpu.io.safe.atomic import PathLike, together
from seisgpu.io.safe.netcdf import write_dataset
from seisgpu.io.safe.outputs import check_outputs, takes_overwrite
from seisgpu.io.tables import TableSource, write_table
from seisgpu.io.tables.rejects import read_rejects
from seisgpu.measure.bessel.picks import REMEDIES
from seisgpu.measure.bessel.settings import COMPONENTS_OF_WAVE, SpacSettings
from seisgpu.measure.bessel.stage import measure_array
from seisgpu.progress import Counts, log, report_counts
from seisgpu.workflow.stacks import StackSource, open_corrected

if TYPE_CHECKING:
    import xarray as xr

IMAGE_KIND, _IMAGE_VERSION = "bessel", 1


def image_path(curves: PathLike) -> Path:
    return Path(curves).with_name(f"{Path(curves).stem}-image.nc")


@takes_overwrite
def spac(
    stacks: StackSource,
    out: PathLike | None = None,
    *,
    diagnosis: TableSource | None = None,
    reject: TableSource | None = None,
    backend: str = "auto",
    threads: int | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Phase velocity of each mode at each period, from all of an array's pairs at once.

    `stacks` is a store, a `Correlations`, or other programs' files. The frequency-Bessel image and
    the beam go beside `out`, in NAME-image.nc, and `figures` draws them from the result.
    """
    chosen = SpacSettings.parse(settings)
    outputs = {"curves": out, IMAGE_KIND: None if out is None else image_path(out)}
    check_outputs(outputs, [stacks, file_of(stacks), diagnosis, reject])
    rejects = read_rejects(reject, chosen.wave)
    usual, named = COMPONENTS_OF_WAVE[chosen.wave], {name.upper() for name in chosen.components}
    needed = [name for name in usual if name in named] or usual[:1]
    optional = ("ZZ",) if chosen.wave == "love" else () if named else usual[1:]
    device = choose_backend(backend, threads)
    with open_corrected(stacks, needed, optional, diagnosis, keep_amplitudes=True) as opened:
        held = opened.stacks | opened.linear  # phase weighting bends the spectrum
        vertical = held.pop("ZZ", None) if chosen.wave == "love" else None
        # All frequencies share their pairs, so one that is rejected at any is left out.
        limits_s = np.array([row.period_min_s for row in rejects.rows])
        usable = ~opened.dropped & ~rejects.mask(opened.pairs, np.unique(limits_s)).any(axis=1)
        curves, image = measure_array(held, usable, chosen, device, vertical)
    remember(curves, image=image)
    if out is not None:
        _write(curves, image, out, chosen)
    counts = Counts.of(curves["status"])
    if not counts.kept:
        look = f" `seisgpu plot {out}` draws the image." if out is not None else ""
        raise InputError(
            f"None of the {len(curves)} picks was kept: {counts.explain(REMEDIES)}.{look}"
        )
    _report(curves, image)
    report_counts("picks", counts)
    return curves


def _write(curves: pd.DataFrame, image: "xr.Dataset", out: PathLike, chosen: SpacSettings) -> None:
    with together():
        write_table(curves, out)
        write_dataset(image, image_path(out), IMAGE_KIND, _IMAGE_VERSION, chosen.keywords())
    log.info("Wrote %s and %s.", out, image_path(out))


def _report(curves: pd.DataFrame, image: "xr.Dataset") -> None:
    limits_km = curves[["min_wavelength_km", "max_wavelength_km"]].median()
    scale, unit = (1000, "m") if limits_km.max() < 5 else (1, "km")
    log.info(
        "%d pairs (%s) resolve wavelengths of %.4g to %.4g %s.",
        *(curves["pairs"].median(), image.attrs["components"].replace(",", ", ")),
        *(*(float(f"{x * scale:.2g}") for x in limits_km), unit),
    )
    for mode, rows in curves[curves["status"] == "ok"].groupby("mode"):
        shortest_s, longest_s = rows["period_s"].agg(["min", "max"])
        log.info(
            "Mode %d: %.3g to %.3g km/s at %.3g to %.3g s (%.3g to %.3g Hz).",
            *(mode, *rows["phase_km_s"].agg(["min", "max"])),
            *(shortest_s, longest_s, 1 / longest_s, 1 / shortest_s),
        )
