"""What all figures share."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from invert import formatting

# Okabe and Ito's colours, which stay distinct with colour blindness and in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8C6D31", "#555555")
INK = "#222222"
WIDTH = 7.0  # inches: the text width of a page

RC: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titley": 1.0,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-4, 5),
    "axes.formatter.useoffset": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "tracerfit",
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
}


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def text(words: object, longest: int = 60) -> str:
    """Users' words as they are: a dollar sign would start a formula."""
    shown = formatting.printable(words).replace("\n", " ")
    return (shown if len(shown) <= longest else f"{shown[: longest - 1]}…").replace("$", r"\$")


def with_unit(name: str, unit: str | None) -> str:
    return text(formatting.named(name, unit))


def parameter(name: str, unit: str | None = None, longest: int = 60) -> str:
    """As the tables write it, but for the subscript."""
    return text(formatting.named("".join(formatting.symbol(name)), unit), longest)


def use_log(ax: Axes, which: str, low: float | None = None, high: float | None = None) -> None:
    """A logarithmic axis with plain labels, which draw faster than formulas."""
    ax.set(**{f"{which}scale": "log"})
    if low is not None:
        ax.set(**{f"{which}lim": (low, high)})
    axis = getattr(ax, f"{which}axis")
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(numticks=6) if high > 30 * low else LogLocator(subs=(1, 2, 5), numticks=9))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(log_label))


def panels(count: int, height: float, columns: int = 3, top: float = 0.3) -> tuple[Figure, list[Axes]]:
    """A grid with margins in inches, as automatic layout would draw everything twice."""
    columns = 2 if count == 4 else min(count, columns)
    rows = math.ceil(count / columns)
    tall, wide = top + rows * (height + 0.76) - 0.26, (WIDTH - 0.2) / columns - 0.68
    figure, made = Figure(figsize=(WIDTH, tall)), []
    for number in range(count):
        row, column = divmod(number, columns)
        left, bottom = 0.72 + column * (wide + 0.68), tall - top - height - row * (height + 0.76)
        ax = figure.add_axes((left / WIDTH, bottom / tall, wide / WIDTH, height / tall))
        ax.xaxis.set_major_locator(MaxNLocator(9 if columns == 1 else 5 if columns == 2 else 4, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_locator(MaxNLocator(7 if height > 2 else 5, steps=[1, 2, 5, 10]))
        made.append(ax)
    return figure, made


def labelled_rows(count: int, height: float, top: float = 0.1) -> tuple[Figure, Axes]:
    """One panel with room on its left for the name of each row."""
    tall = 0.55 + top + height * count
    figure = Figure(figsize=(WIDTH, tall))
    return figure, figure.add_axes((0.22, 0.5 / tall, 0.74, 1 - (0.5 + top) / tall))


def legend_above(figure: Figure, made: list[Axes]) -> None:
    """Move the legends of the panels into one along the top."""
    entries: dict[str, Any] = {}
    for ax in made:
        if legend := ax.get_legend():
            entries |= dict(zip((label.get_text() for label in legend.get_texts()), legend.legend_handles, strict=True))
            legend.remove()
    if entries:
        figure.legend(
            entries.values(),
            entries,
            loc="upper center",
            ncols=min(len(entries), 6, max(1, 118 // (math.ceil(np.mean(list(map(len, entries)))) + 7))),
            borderaxespad=0.1,
            columnspacing=1.2,
        )


def log_label(value: float, _position: int | None = None) -> str:
    exponent = math.floor(math.log10(value) + 1e-9) if value > 0 else 0
    leading = round(value / 10.0**exponent)
    power = formatting.power_of_ten(exponent)
    return f"{value:g}" if -4 < exponent < 4 else power if leading == 1 else f"{leading}×{power}"
