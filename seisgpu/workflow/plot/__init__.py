"""`read`, `figures` and `plot`: any file as a result in memory, and any result's natural figures.

Each kind of result has a module here, whose `draw(result, settings)` yields (name, figure).
"""

from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from seisgpu.data.receiver_functions import ReceiverFunctions
from seisgpu.data.receiver_set import ReceiverFunctionSet
from seisgpu.data.results import file_of
from seisgpu.errors import InputError
from seisgpu.io.results import kind_of_result, read_result, store_behind
from seisgpu.io.safe.atomic import PathLike, safe_file_name, whole_file
from seisgpu.io.safe.outputs import check_output, takes_overwrite
from seisgpu.io.sources import is_a, is_path, sort_sources
from seisgpu.plots.settings import PlotSettings
from seisgpu.progress import log

if TYPE_CHECKING:
    from matplotlib.figure import Figure

IMAGE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg")


def read(file: PathLike) -> Any:
    """Open any file that seisgpu wrote, as the result that its stage returns.

    A table is a DataFrame, and a NetCDF file a Dataset. A store is a `Correlations` or a
    `ReceiverFunctionSet`, whose traces stay on the disk until they are asked for.
    """
    sort_sources(file, "file", is_many=False)
    return read_result(file)


def figures(
    result: Any, *, overlay: Any = None, compare: Any = None, **settings: Any
) -> "dict[str, Figure]":
    """The Matplotlib figures of a stage's result or of a file, by name, the main one first.

    `overlay` and `compare` are as in `plot`.
    """
    chosen = PlotSettings.parse(settings)
    return dict(_drawn(_result_of(result), chosen, overlay, compare))


@takes_overwrite
def plot(
    file: Any,
    out: PathLike | None = None,
    *,
    overlay: Any = None,
    compare: Any = None,
    **settings: Any,
) -> list[Path]:
    """Draw the figures of a file or of a stage's result, and return where they were written.

    `out` is a folder, by default the file's own or else the current one, or an image name. An
    image name takes the main figure, and the others go beside it. `overlay` is faults, earthquakes
    or topography to draw over maps and sections. `compare` is another result, a published model or
    CRUST1.0's folder: the figures then show both, and their difference.
    """
    chosen = PlotSettings.parse(settings)
    result = _result_of(file)
    source, drawn = file_of(result), _drawn(result, chosen, overlay, compare)
    named_after = source or Path(getattr(kind_of_result(result), "name", "archive"))
    written: list[Path] = []
    for name, figure in drawn:
        path = check_output(
            _figure_path(named_after, out, name, is_main=not written), [source], "figure"
        )
        with whole_file(path) as partial:
            figure.savefig(partial, format=path.suffix[1:].lower())
        log.info("Wrote %s.", path)
        written.append(path)
    return written


def _result_of(given: Any) -> Any:
    given = store_behind(given) if is_a(given, "DataFrame") else given
    return read_result(given) if is_path(given) else given


def _drawn(
    result: Any, settings: PlotSettings, overlay: Any, compare: Any
) -> "Iterator[tuple[str, Figure]]":
    from seisgpu.io.models.overlays import read_overlays
    from seisgpu.plots.finishing import finished

    overlays = None if overlay is None else read_overlays(overlay)
    if compare is None:
        return finished(_own_figures(result, settings), settings, overlays)
    from seisgpu.workflow.plot.comparison import draw_comparison

    return finished(draw_comparison(result, compare, settings), settings, overlays)


def _own_figures(result: Any, settings: PlotSettings) -> "Iterator[tuple[str, Figure]]":
    if is_a(result, "Scan"):
        result = result.stations
    elif is_a(result, "SurfaceWaves"):
        result = result.to_table()
    elif isinstance(result, ReceiverFunctions):
        result = ReceiverFunctionSet.of([(result, {}, {})], {})
    kind = kind_of_result(result)
    module = f"seisgpu.workflow.plot.{kind.drawn_as or kind.name}" if kind else ""
    if not module or not find_spec(module):
        what = file_of(result) or f"this {type(result).__name__}"
        raise InputError(
            f"There is no figure for {what}. Give a result or a file that a seisgpu stage made."
        )
    return import_module(module).draw(result, settings)


def _figure_path(file: Path, out: PathLike | None, name: str, is_main: bool) -> Path:
    target = Path(out) if out is not None else file.parent
    if target.suffix.lower() not in IMAGE_SUFFIXES:
        return target / f"{file.stem}-{safe_file_name(name)}.png"
    return target if is_main else target.with_stem(f"{target.stem}-{safe_file_name(name)}")
