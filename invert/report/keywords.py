"""matplotlib's keywords, as the plot methods of results and answers take them."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any

from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

Style = Mapping[str, Any]  # of the line that a plot is about, with matplotlib's long names
OURS: Style = MappingProxyType({})
_OF_AXES = ("title", "xlabel", "ylabel", "xscale", "yscale", "xlim", "ylim")


def styled(draw: Callable[[Axes, Style], object], ax: Axes | None, keywords: Mapping[str, Any]) -> Axes:
    """Draw with the keywords that are meant for a line, and give the others to the figure and the axes."""
    style = long_names(keywords)
    size, of_axes = style.pop("figsize", None), {key: style.pop(key) for key in _OF_AXES if key in style}
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    elif size is not None:
        ax.figure.figure.set_size_inches(size)
    draw(ax, style)
    ax.set(**of_axes)
    if ax.get_legend_handles_labels()[0]:  # the user's labels, of this plot and of those before it
        ax.legend()
    return ax


def long_names(keywords: Mapping[str, Any]) -> dict[str, Any]:
    return normalize_kwargs(dict(keywords), Line2D)


def over(style: Style, **defaults: Any) -> dict[str, Any]:
    """The user's style on top of ours.

    >>> over({"linewidth": 3}, lw=1.2, ms=4)
    {'linewidth': 3, 'markersize': 4}
    """
    return long_names(defaults) | dict(style)


def for_one_of(style: Style, count: int, name: str) -> Style:
    """Several lines under one label are told apart by their names."""
    return {**style, "label": f"{style['label']}: {name}"} if count > 1 and style.get("label") else style
