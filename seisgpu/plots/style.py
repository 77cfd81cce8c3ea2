"""What every figure shares."""

from typing import Any

from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

METRES_UNDER_KM = 2.0


def new_figure(width_in: float, height_in: float, **subplots: Any) -> tuple[Figure, Any]:
    """A figure and its axes, made without pyplot so that no display or global state is touched."""
    figure = Figure(figsize=(width_in, height_in), dpi=130, layout="constrained")
    return figure, figure.subplots(**subplots)


def literal(text: object) -> str:
    """Users' text for a label, where Matplotlib would read dollar signs as mathematics."""
    return str(text).replace("$", r"\$")


def label_length(axis: Axis, name: str, longest_km: float) -> None:
    """Label an axis whose values are in km. A short one reads in metres."""
    is_short = longest_km < METRES_UNDER_KM
    if is_short:
        axis.set_major_formatter(FuncFormatter(lambda km, _: f"{round(km * 1000, 6) + 0:g}"))
    axis.set_label_text(f"{name} ({'m' if is_short else 'km'})")
