"""The folder of a report's figures, and the index of what each was drawn from."""

from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import BaseModel, TypeAdapter, ValidationError

from seisgpu.io.safe.atomic import safe_file_name, whole_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "pdf")
_INDEX_NAME = "figures.json"


class SavedFigure(BaseModel):
    stem: str
    caption: str
    width_in: float
    height_in: float

    def path(self, folder: Path, suffix: str) -> Path:
        return folder / f"{Path(self.stem).name}.{suffix}"


class Drawn(BaseModel):
    """The figures of one subject. `source` tells whether they are still up to date."""

    source: str = ""
    figures: list[SavedFigure] = []
    warnings: list[str] = []


_INDEX = TypeAdapter(dict[str, Drawn])


def save_figure(figure: "Figure", folder: Path, name: str, caption: str) -> SavedFigure:
    width_in, height_in = figure.get_size_inches()
    stem = safe_file_name(name)
    saved = SavedFigure(stem=stem, caption=caption, width_in=width_in, height_in=height_in)
    # Left to itself, Matplotlib lays a figure out and draws it twice for each file.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    with (
        whole_file(saved.path(folder, "png")) as png,
        whole_file(saved.path(folder, "pdf")) as pdf,
    ):
        figure.savefig(png, format="png")
        figure.savefig(pdf, format="pdf")
    return saved


def read_index(folder: Path) -> dict[str, Drawn]:
    """By subject. An index that is missing or damaged only costs the drawing again."""
    try:
        return _INDEX.validate_json((folder / _INDEX_NAME).read_bytes())
    except (OSError, ValidationError):
        return {}


def write_index(index: dict[str, Drawn], folder: Path) -> None:
    """Figures that only the old index lists are out of date, and go. Users' own files stay."""
    current = {figure.stem for drawn in index.values() for figure in drawn.figures}
    for drawn in read_index(folder).values():
        for figure in drawn.figures:
            for suffix in () if figure.stem in current else FORMATS:
                figure.path(folder, suffix).unlink(missing_ok=True)
    for unfinished in folder.glob(".*.partial"):  # of a worker that was killed
        unfinished.unlink(missing_ok=True)
    with whole_file(folder / _INDEX_NAME) as partial:
        partial.write_bytes(_INDEX.dump_json(index, indent=1))
