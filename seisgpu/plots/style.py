"""What every figure shares."""

from typing import Any

from matplotlib.figure import Figure


def new_figure(width_in: float, height_in: float, **subplots: Any) -> tuple[Figure, Any]:
    """A figure and its axes, made without pyplot so that no display or global state is touched."""
    figure = Figure(figsize=(width_in, height_in), dpi=130, layout="constrained")
    return figure, figure.subplots(**subplots)


def literal(text: object) -> str:
    """Users' text for a label, where Matplotlib would read dollar signs as mathematics."""
    return str(text).replace("$", r"\$")
