"""A site from above and from the side: the source, the wells and the plume."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from forward.argument import Array
from forward.site import on_map
from invert.report.style import INK, WIDTH, colour, legend_above, log_label, text, with_unit
from invert.results.answer_wording import limit_of
from invert.results.answers import PredictionRecord
from invert.results.site import Site

_MOST_NAMES = 30
_OUTLINES = ("#B0306A", "#5B3FA0", "#8A6A00")
_MAP = "YlGnBu"


def plan_figure(site: Site, prediction: PredictionRecord | None) -> Figure:
    figure, ax, shades = _frame(site, 4.3)
    wells, values, entries = site.wells, site.values, dict[str, Any]()
    x, y = wells["x"].to_numpy(), wells["y"].to_numpy()
    reach = max(np.abs(x).max(), np.abs(y).max())
    half = (
        values.get("width", 0.0) / 2
        if site.part is None or site.part.experiment.model.takes("y")
        else np.abs(y).max() + reach / 20
    )
    if field := site.plume(
        "y",
        np.array([min(x.min(), 0) - reach / 20, 1.15 * reach]),
        (0, max(1.3 * np.abs(y).max(), 2 * half, reach / 4)),
    ):
        along, aside, c = (np.vstack([sign * part[::-1], part]) for sign, part in zip((1, -1, 1), field, strict=True))
        _shade(ax, *on_map(along, aside, values), c, shades)
    corners = on_map(values.get("length", 0.0) * np.array([0, 1, 1, 0, 0]), half * np.array([1, 1, -1, -1, 1]), values)
    (entries["source"],) = ax.plot(*corners, color=colour(1), lw=2.5, marker="s", ms=2.5, zorder=5)
    if site.azimuths:
        fan = on_map(np.full(12, 1.15 * reach), np.zeros(12), values | {"azimuth": np.linspace(*site.azimuths, 12)})
        edges = (np.append(line, values[name]) for line, name in zip(fan, ("source_east", "source_north"), strict=True))
        (entries["direction, 95%"],) = ax.fill(*edges, color=INK, alpha=0.16, lw=0, zorder=2)
    start, tip = np.transpose(on_map(np.array([0, 1.15 * reach]), np.zeros(2), values))
    ax.annotate("", tip, start, arrowprops={"arrowstyle": "-|>", "color": INK, "lw": 0.8}, zorder=3)
    ax.update_datalim([tip])
    entries["flow"] = Line2D([], [], color=INK, lw=0.8)
    if prediction:
        for (name, member), ink in zip(prediction.by_member.items(), cycle(_OUTLINES)):
            outlines = [one for one in prediction.outlines if (one.experiment or "") == name]
            for outline in outlines:
                label = f"{text(name)} {text(limit_of(member))}, in {len(outlines)} draws".strip()
                (entries[label],) = ax.plot(outline.east, outline.north, color=ink, lw=0.6, alpha=0.5, zorder=3)
    east, north = on_map(x, y, values)
    entries |= _wells(ax, site, east, north, shades)
    is_map = "azimuth" in values
    unit = site.experiment.arguments["east" if is_map else "x"].unit
    ax.set(xlabel=with_unit("easting" if is_map else "x", unit), ylabel=with_unit("northing" if is_map else "y", unit))
    ax.set_aspect("equal", "datalim")
    return _finish(figure, ax, entries)


def section_figure(site: Site) -> Figure:
    figure, ax, shades = _frame(site, 2.7)
    wells, values, entries = site.wells, site.values, dict[str, Any]()
    x, top, bottom = (wells[name].to_numpy() for name in ("x", "top", "bottom"))
    z1, length = values.get("z1", 0.0), values.get("length", 0.0)
    z2, span = values.get("z2", z1), np.ptp([0, *x]) or 1.0
    deepest = min(1.25 * max(bottom.max(), z2) or span / 20, values.get("thickness", np.inf))
    ends = np.array([min(x.min(), 0) - span / 30, max(x.max(), length) + span / 15])
    if field := site.plume("z", ends, (0, deepest)):
        _shade(ax, *field, shades)
    outline = [0, length, length, 0, 0], [z1, z1, z2, z2, z1]
    (entries["source"],) = ax.plot(*outline, color=colour(1), lw=2.5, marker="s", ms=2.5, zorder=5, clip_on=False)
    if (bottom > top).any():
        entries["screen"] = ax.vlines(x, top, bottom, color=INK, lw=2.2, zorder=4)
    entries |= _wells(ax, site, x, (top + bottom) / 2, shades, named=False)
    unit = site.experiment.arguments["east" if "azimuth" in values else "x"].unit
    ax.set(xlabel=with_unit("x, along the flow", unit), ylabel=with_unit("z", unit), xlim=ends, ylim=(deepest, 0))
    return _finish(figure, ax, entries)


def _frame(site: Site, tall: float) -> tuple[Figure, Axes, ScalarMappable]:
    figure = Figure(figsize=(WIDTH, tall))
    ax = figure.add_axes((0.13, 0.5 / tall, 0.73, 1 - 0.9 / tall))
    observed, output = site.wells["observed"], site.experiment.arguments["observed"]
    highest = observed.max() if observed.max() > 0 else 1.0
    lowest = np.clip(observed.min(), 1e-5 * highest, highest / 10)
    shades = ScalarMappable(LogNorm(10 ** np.floor(np.log10(lowest)), 10 ** np.ceil(np.log10(highest))), _MAP)
    scale = figure.add_axes((0.875, 0.5 / tall, 0.018, 1 - 0.9 / tall))
    label = with_unit(output.meaning, output.unit)
    figure.colorbar(shades, scale, label=label, format=FuncFormatter(log_label)).minorticks_off()
    return figure, ax, shades


def _shade(ax: Axes, across: Array, up: Array, values: Array, shades: ScalarMappable) -> None:
    """In the logarithm, so that the contours of a coarse grid are smooth."""
    low, high = np.log10(shades.get_clim())
    if (values > 10**low).any():
        heights, levels = np.log10(np.clip(values, 10 ** (low - 3), 10**high)), np.arange(low, high + 0.1, 0.5)
        ax.contourf(across, up, heights, levels, cmap=_MAP, vmin=low, vmax=high, alpha=0.55, zorder=1)
    ax.use_sticky_edges = False


def _wells(
    ax: Axes, site: Site, across: Array, up: Array, shades: ScalarMappable, named: bool = True
) -> dict[str, Any]:
    wells, entries = site.wells, dict[str, Any]()
    below = wells["censored"].to_numpy(bool)
    style: dict[str, Any] = {"edgecolors": INK, "linewidths": 0.7, "s": 26, "clip_on": False}
    if below.any():
        entries["non-detect"] = ax.scatter(across[below], up[below], c="white", marker="v", zorder=6, **style)
    colours = shades.to_rgba(np.maximum(wells["observed"].to_numpy()[~below], shades.get_clim()[0]))
    entries["well, highest value"] = ax.scatter(across[~below], up[~below], c=colours, zorder=7, **style)
    if named and len(wells) <= _MOST_NAMES:
        nests = wells.assign(across=across, up=up).dropna(subset="name").groupby(["across", "up"])["name"].min()
        size, labelled = max(np.ptp(across), np.ptp(up)), list[Any]()
        for place, name in nests.items():
            if all(abs(place[0] - east) > size / 9 or abs(place[1] - north) > size / 30 for east, north in labelled):
                ax.annotate(text(name, 12), place, (4, -7), textcoords="offset points", fontsize=6.5, zorder=8)
                labelled.append(place)
    return entries


def _finish(figure: Figure, ax: Axes, entries: dict[str, Any]) -> Figure:
    ax.ticklabel_format(style="plain")
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.legend(entries.values(), entries, loc="upper right")
    legend_above(figure, [ax])
    return figure
