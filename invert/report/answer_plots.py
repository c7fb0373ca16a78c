"""Plots of classic charts, predictions and designs, each from its record."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.ticker import FuncFormatter

from forward.argument import suggestion
from invert.errors import InputError
from invert.formatting import place_with_units
from invert.report.keywords import OURS, Style, for_one_of, over
from invert.report.names import axis_name
from invert.report.style import INK, colour, log_label, text, use_log, with_unit
from invert.results.answer_wording import limit_of
from invert.results.answers import Chart, DesignRecord, PredictionRecord

Gridded = PredictionRecord | DesignRecord

_MOST_CURVES = 8
_MAP_TITLES = {"lower": "2.5% quantile", "upper": "97.5% quantile", "p_exceed": "probability of exceeding the limit"}
_STYLES: dict[str, Any] = {
    "line": {"lw": 1.2},
    "points": {"ls": "none", "marker": "o", "ms": 3.5},
    "guide": {"lw": 0.9, "ls": "--"},
}


def chart(record: Chart, ax: Axes, style: Style = OURS) -> Axes:
    """The style is that of its points and lines, and not of their guides."""
    entries, count = {}, sum(series.style != "guide" for series in record.series)
    for series in record.series:
        x, y = np.array(series.x, dtype=float), np.array(series.y, dtype=float)
        own = OURS if series.style == "guide" else for_one_of(style, count, text(series.label) or series.style)
        (entries[text(series.label)],) = ax.plot(
            x, y, **over(own, color=colour(series.colour), **_STYLES[series.style])
        )
    entries.pop("", None)
    ax.set(xlabel=with_unit(record.x_label, record.x_unit), ylabel=with_unit(record.y_label, record.y_unit))
    if record.log_x:
        use_log(ax, "x")
    if record.log_y:
        use_log(ax, "y")
    if 0 < len(entries) <= 1.5 * _MOST_CURVES:
        ax.legend(entries.values(), entries)
    return ax


def varying(record: Gridded) -> list[str]:
    """The axes along which the table varies, the one with the most values first."""
    counts = {axis: len(set(record.table[axis])) for axis in record.axes}
    return sorted((axis for axis in counts if counts[axis] > 1), key=lambda axis: (-counts[axis], axis != "t"))


def is_map(record: Gridded) -> bool:
    counts = [len(set(record.table[axis])) for axis in varying(record)]
    return len(counts) == 2 and min(counts) > _MOST_CURVES and np.prod(counts) == len(record.table[record.axes[0]])


def is_level(record: PredictionRecord) -> bool:
    """Whether it has more lines than a legend could name, and none that rises or falls, as at steady wells."""
    table = pd.DataFrame(record.table)
    lines = [] if is_map(record) else [line["median"] for _, line in _lines(record, table)[1]]
    return len(lines) > _MOST_CURVES and all(np.ptp(line) <= 0.1 * line.abs().max() for line in lines)


def prediction(record: PredictionRecord, ax: Axes, show: str | None = None, style: Style = OURS) -> Axes:
    """By default the median that leads."""
    show = show or f"{record.leading}median"
    table, value = pd.DataFrame(record.table), with_unit(record.meaning, record.units["value"])
    if show not in table:
        raise InputError(f"The prediction has no column {show!r}. {suggestion(show, table.columns)}")
    prefix, kind = ("overall_" if show.startswith("overall_") else ""), show.removeprefix("overall_")
    title = prefix.replace("_", " ") + _MAP_TITLES.get(kind, kind)
    if is_map(record):
        return _map(record, table, ax, show, title if kind == "p_exceed" else f"{value}, {title}", style)
    along, lines, entries = *_lines(record, table), dict[str, Any]()
    for number, (label, line) in enumerate(lines):
        at = line[along] if along else np.arange(1, len(line) + 1)
        label = label if 1 < len(lines) <= _MOST_CURVES else title
        own = over(for_one_of(style, len(lines), label), color=colour(number), **_look(along, "o"))
        (entries[label],) = ax.plot(at, line[show], **own)
        bands = _bands(ax, at, line, prefix, own["color"], is_curve=bool(along)) if kind == "median" else {}
        entries |= bands if number == len(lines) - 1 else {}
    if record.limit is not None and "p_" not in show:
        entries[text(f"limit, {limit_of(record)}")] = ax.axhline(record.limit, color=INK, lw=0.8, ls="--")
    ax.set(xlabel=_label(record, along), ylabel="probability" if "p_" in show else value)
    if "p_" not in show and (floor := _lowest_decade(table[show], record.limit, along)):
        use_log(ax, "y", floor, 3 * table[show].max())
    ax.legend(entries.values(), entries)
    return ax


def _look(along: str | None, marker: str) -> dict[str, Any]:
    return {"lw": 1.2} if along else {"ls": "none", "marker": marker}


def _bands(ax: Axes, at: Any, line: pd.DataFrame, prefix: str, shade: Any, is_curve: bool) -> dict[str, Any]:
    """Within the overall bands, that of the named model is drawn as an outline."""
    drawn: dict[str, Any] = {}
    draw: Any = ax.fill_between if is_curve else ax.vlines
    for name, kind, alpha in (
        ("overall, 95%" if prefix else "model, 95%", "", 0.35),
        ("new measurement, 95%", "new_", 0.13),
    ):
        if f"{prefix}{kind}lower" in line:
            ends = line[f"{prefix}{kind}lower"], line[f"{prefix}{kind}upper"]
            drawn[name] = draw(at, *ends, color=shade, alpha=alpha, lw=0 if is_curve else 6)
    for end in ("lower", "upper") if prefix else ():
        (drawn["named model alone, 95%"],) = ax.plot(at, line[end], ":" if is_curve else "_", color=INK, lw=0.7)
    return drawn


def _lowest_decade(values: pd.Series, limit: float | None, along: str | None) -> float | None:
    """Where a logarithmic axis ends; None if a linear one shows the limit, and most of a plume."""
    top = values.max()
    if limit is not None:
        return limit / 30 if 0 < 20 * limit < top else None
    is_faint = along != "t" and 0 < 50 * values.median() < top and values.min() >= 0
    return max(values.min(), 1e-6 * top) if is_faint else None


def design(record: DesignRecord, ax: Axes, style: Style = OURS) -> Axes:
    table, label = pd.DataFrame(record.table), "bits from one sample alone"
    best = table.dropna(subset="rank")
    if is_map(record):
        across, down = _map_axes(record)
        _map(record, table, ax, "bits_alone", label, style)
        ax.plot(best[across], best[down], "o", mfc="white", mec=INK, ms=5, clip_on=False)
        return ax
    along, lines = _lines(record, table)
    entries = {}
    for number, (name, line) in enumerate(lines):
        at, chosen = line[along] if along else np.arange(1, len(line) + 1), line["rank"].notna().to_numpy()
        name, shade = (name, colour(number)) if 1 < len(lines) <= _MOST_CURVES else ("candidates", "0.65")
        own = over(for_one_of(style, len(lines), name), color=shade, **_look(along, "."))
        (entries[name],) = ax.plot(at, line["bits_alone"], **own)
        (entries["chosen"],) = ax.plot(
            at[chosen], line["bits_alone"][chosen], "o", mfc="white", mec=INK, ms=5, zorder=4
        )
    ax.set(xlabel=_label(record, along), ylabel=label)
    ax.legend(entries.values(), entries)
    return ax


def _label(record: Gridded, axis: str | None) -> str:
    return with_unit(axis_name(axis), record.units[axis]) if axis else "row of the table"


def _lines(record: Gridded, table: pd.DataFrame) -> tuple[str | None, list[tuple[str, pd.DataFrame]]]:
    """The axis and the curves along it; points that form no few curves come as one list."""
    along, *others = varying(record) or [""]
    groups = list(table.groupby(others)) if others else [((), table)]
    if not along or len(groups) > 3 * _MOST_CURVES or len(table) < 3 * len(groups):
        return None, [("", table)]
    names = (", ".join(f"{axis} = {value:g}" for axis, value in zip(others, place, strict=True)) for place, _ in groups)
    return along, [
        (text(place_with_units(name, record.units)), line.sort_values(along))
        for name, (_, line) in zip(names, groups, strict=True)
    ]


def _map_axes(record: Gridded) -> list[str]:
    return sorted(varying(record), key=lambda axis: (axis == "z", axis != "x", axis))


def _map(record: Gridded, table: pd.DataFrame, ax: Axes, show: str, label: str, style: Style) -> Axes:
    """Of the style, the label goes to the colour bar, the lines to the contours, and the rest to the shading."""
    across, down = _map_axes(record)
    grid = table.pivot(index=down, columns=across, values=show)
    top, bar = table[show].max(), dict[str, Any](label=label, fraction=0.12, pad=0.02)
    if "p_" in show:
        colours: dict[str, Any] = {"levels": np.linspace(0, 1, 11), "cmap": "Oranges"}
    elif table[show].min() >= 0 and table[show].median() < 0.05 * top:  # a plume fades over decades
        levels = 10 ** (np.ceil(2 * np.log10(top)) / 2 - np.arange(8, -1, -1) / 2)
        colours = {"levels": levels, "norm": LogNorm(), "cmap": "YlGnBu"}
        bar |= {"ticks": levels[np.log10(levels).round(6) % 1 == 0], "format": FuncFormatter(log_label)}
        grid = grid.clip(lower=levels[0] / 100)
    else:
        colours = {"levels": 12, "cmap": "YlGnBu"}
    colours |= style
    bar["label"] = colours.pop("label", label)
    if "color" in colours:
        colours["cmap"] = LinearSegmentedColormap.from_list("own", ["white", colours.pop("color")])
    lines = {f"{key}s": colours.pop(key) for key in ("linewidth", "linestyle") if key in colours}
    shading = ax.contourf(grid.columns, grid.index, grid, **colours)
    ax.figure.colorbar(shading, ax=ax, **bar).minorticks_off()
    if lines:
        ax.contour(shading, colors="0.4", **lines)
    limit = record.limit if isinstance(record, PredictionRecord) else None
    prefix = "overall_" if show.startswith("overall_") else ""
    for name, dashes in (("lower", ":"), ("median", "-"), ("upper", ":")) if limit is not None else ():
        column = prefix + name
        if table[column].min() < limit < table[column].max():
            values = table.pivot(index=down, columns=across, values=column)
            ax.contour(grid.columns, grid.index, values, [limit], colors=INK, linewidths=0.9, linestyles=dashes)
    ax.set(xlabel=_label(record, across), ylabel=_label(record, down))
    if down == "z":
        ax.invert_yaxis()
    return ax
