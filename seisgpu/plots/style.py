"""What every figure shares."""

import difflib
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Colormap, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from matplotlib.transforms import ScaledTranslation

from seisgpu.errors import InputError
from seisgpu.plots.fonts import FontFindingFigure

METRES_UNDER_KM = 2.0


def new_figure(width_in: float, height_in: float, **subplots: Any) -> tuple[Figure, Any]:
    """A figure and its axes, made without pyplot so that no display or global state is touched."""
    figure = FontFindingFigure(figsize=(width_in, height_in), dpi=130, layout="constrained")
    return figure, figure.subplots(**subplots)


def colour_map(name: str) -> Colormap:
    """One of Matplotlib's, or of Crameri's Scientific colour maps; `_r` reverses either."""
    if name in colormaps:
        return colormaps[name]
    # Their files are read directly, since importing cmcrameri would import pyplot.
    package = find_spec("cmcrameri")
    files = {x.stem: x for x in Path(str(package and package.origin)).parent.glob("cmaps/*.txt")}
    stem = name.removeprefix("cmc.").removesuffix("_r")
    if stem not in files:
        nearest = difflib.get_close_matches(name, [*colormaps, *files], n=1, cutoff=0)[0]
        raise InputError(f"--cmap cannot be {name!r}. The nearest colour map is '{nearest}'.")
    found = ListedColormap(np.loadtxt(files[stem]), stem)
    return found.reversed() if name.endswith("_r") else found


def legend_below(axes: Axes, ncols: int = 3) -> None:
    """Under the axis label, where a legend can hide no data."""
    below = axes.transAxes + ScaledTranslation(0, -0.47, axes.figure.dpi_scale_trans)
    axes.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=ncols,
        frameon=False,
        fontsize=8,
    )


def literal(text: object) -> str:
    """Users' text for a label, where Matplotlib would read dollar signs as mathematics."""
    return str(text).replace("$", r"\$")


def label_length(axis: Axis, name: str, longest_km: float) -> None:
    """Label an axis whose values are in km. A short one reads in metres."""
    is_short = longest_km < METRES_UNDER_KM
    if is_short:
        axis.set_major_formatter(FuncFormatter(lambda km, _: f"{round(km * 1000, 6) + 0:g}"))
    axis.set_label_text(f"{name} ({'m' if is_short else 'km'})")
