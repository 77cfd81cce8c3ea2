"""`plot`: the natural figures of any file."""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from seisgpu.errors import InputError
from seisgpu.io.models.grids import kind_by_variables
from seisgpu.io.safe.atomic import PathLike, check_output, safe_file_name, whole_file
from seisgpu.io.safe.provenance import stored_kind
from seisgpu.io.tables import read_table
from seisgpu.plots.settings import PlotSettings
from seisgpu.progress import log

IMAGE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg")
# The first kind whose columns a table has is the table's kind.
_TABLE_KINDS = (
    ("archive", {"station", "recorded_days"}),
    ("paths", {"lat1", "lon1", "period_s"}),
    ("paths", {"station1", "period_s"}),
    ("hk", {"h_km", "kappa"}),
    ("stations", {"station", "polarity"}),
    ("zh", {"station", "period_s", "zh"}),
    ("layers", {"thickness_km", "vs_km_s"}),
    ("curves", {"period_s"}),
)


def plot(file: PathLike, out: PathLike | None = None, **settings: Any) -> list[Path]:
    """Draw a file's figures, and return where they were written.

    `out` is a folder, by default the file's own, or an image name. An image name takes the main
    figure, and the others go beside it.
    """
    chosen = PlotSettings.parse(settings)
    drawing = import_module(f"seisgpu.workflow.plot.{_kind_of(file)}")
    written: list[Path] = []
    for name, figure in drawing.draw(Path(file), chosen):
        path = check_output(_figure_path(Path(file), out, name, is_main=not written), [file])
        with whole_file(path) as partial:
            figure.savefig(partial, format=path.suffix[1:].lower())
        log.info("Wrote %s.", path)
        written.append(path)
    return written


def _kind_of(file: PathLike) -> str:
    kind = stored_kind(file) or kind_by_variables(file)
    if kind is None:
        columns = set(read_table(file).columns)
        kind = next((kind for kind, needed in _TABLE_KINDS if needed <= columns), "")
    if not kind.isidentifier() or not find_spec(f"seisgpu.workflow.plot.{kind}"):
        raise InputError(f"There is no figure for {file}. Give a file that a seisgpu stage wrote.")
    return kind


def _figure_path(file: Path, out: PathLike | None, name: str, is_main: bool) -> Path:
    target = Path(out) if out is not None else file.parent
    if target.suffix.lower() not in IMAGE_SUFFIXES:
        return target / f"{file.stem}-{safe_file_name(name)}.png"
    return target if is_main else target.with_stem(f"{target.stem}-{safe_file_name(name)}")
