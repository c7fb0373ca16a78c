"""Plots of the posterior itself."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from forward.argument import Array, suggestion
from invert.core.priors import Prior
from invert.errors import InputError
from invert.report.style import INK, WIDTH, axes, colour, text, use_log, with_unit

if TYPE_CHECKING:
    from invert.results.result import Result

MOST_IN_A_CORNER = 6


def prior_and_posterior(result: Result, name: str, ax: Axes | None) -> Axes:
    ax = axes(ax)
    draws, is_wide = _draws(result, name)
    scaled = np.log(draws) if is_wide else draws
    low, high = np.quantile(scaled, [0.001, 0.999])
    prior = Prior(**result._record["priors"][name])
    margin = 0.35 * (high - low)
    stays_clear_of_zero = prior.is_logarithmic and not is_wide  # where such a prior's density shoots up
    edges = np.linspace(max(low - margin, low / 2) if stays_clear_of_zero else low - margin, high + margin, 61)
    edges = np.unique(np.clip(np.exp(edges) if is_wide else edges, prior.min, prior.max))
    widths = np.diff(np.log(edges) if is_wide else edges)
    posterior = ax.stairs(
        np.histogram(draws, edges)[0] / len(draws) / widths, edges, fill=True, color=colour(0), alpha=0.55
    )
    (line,) = ax.plot(
        (edges[1:] + edges[:-1]) / 2,
        np.diff(prior.cdf(edges)) / widths,
        color=colour(1),
        lw=1.5,
        clip_on=False,
        zorder=3,
    )
    ax.set(xlabel=with_unit(name, _entries(result)[name]["unit"]), yticks=[], ylim=(0, None))
    ax.spines["left"].set_visible(False)
    ax.legend([posterior, line], ["posterior", "prior"], loc="upper right")
    if is_wide:
        use_log(ax, "x")
    return ax


def corner_plot(result: Result, figure: Figure | None) -> Any:
    import corner

    names = list(result._record["parameters"])
    names = (names if len(names) > 1 else list(_entries(result))[:2])[:MOST_IN_A_CORNER]
    columns = [(name, *_draws(result, name)) for name in names]
    labels = [
        text(f"log₁₀ {name}") if wide else with_unit(name, _entries(result)[name]["unit"]) for name, _, wide in columns
    ]
    draws = np.array([np.log10(values) if wide else values for _, values, wide in columns]).T
    figure = corner.corner(
        draws,
        fig=figure,
        labels=labels,
        range=[(low, high if high > low else low + 1) for low, high in np.quantile(draws, [0.0005, 0.9995], axis=0).T],
        bins=24,
        smooth=0.9,
        levels=(0.5, 0.95),
        color=colour(0),
        plot_datapoints=False,
        plot_density=False,
        fill_contours=True,
        max_n_ticks=3,
        labelpad=0.03 * len(names),
        contour_kwargs={"linewidths": 0.7},
        quiet=True,
    )
    side = figure.get_figwidth()
    figure.subplots_adjust(left=0.95 / side, bottom=0.95 / side, right=1 - 0.1 / side, top=1 - 0.1 / side)
    return np.array(figure.axes).reshape(len(names), -1)


def corner_figure(result: Result) -> Figure:
    side = min(WIDTH, 1.2 + 1.35 * max(len(result._record["parameters"]), 2))
    figure = Figure(figsize=(side, side))
    corner_plot(result, figure)
    return figure


def agreement(result: Result, ax: Axes) -> Axes:
    """Each ensemble's median and 95% interval, as ranks among all draws: converged ensembles line up."""
    names, ensembles = list(result._record["parameters"])[:12], result._record["sampler"]["ensembles"]
    result._require_posterior("This plot")
    for ensemble in range(ensembles):
        ranks = []
        for name in names:
            draws = result.samples[name].to_numpy()
            own = np.quantile(draws.reshape(ensembles, -1)[ensemble], [0.025, 0.5, 0.975])
            ranks.append((draws[:, None] < own).mean(axis=0))
        at = np.arange(len(names)) + 0.15 * (ensemble - (ensembles - 1) / 2)
        ax.hlines(at, *np.transpose(ranks)[::2], color=colour(ensemble), lw=1.5)
        ax.plot(np.transpose(ranks)[1], at, "o", color=colour(ensemble), ms=3)
    ax.vlines([0.025, 0.5, 0.975], -0.5, len(names) - 0.5, color=INK, lw=0.5, ls=":")
    ax.set_yticks(range(len(names)), [text(name, 22) for name in names])
    ax.set(xlabel="rank among all draws", xlim=(0, 1), ylim=(len(names) - 0.5, -0.5), xticks=[0.025, 0.5, 0.975])
    return ax


def _entries(result: Result) -> dict[str, Any]:
    return result._record["parameters"] | result._record["noise_parameters"]


def _draws(result: Result, name: str) -> tuple[Array, bool]:
    """The draws, and whether they span so much that a logarithm suits them."""
    result._require_posterior("This plot")
    if name not in result.samples:
        raise InputError(f"There is no parameter {name!r}. {suggestion(name, result.samples.columns)}")
    draws = result.samples[name].to_numpy()
    low, high = np.quantile(draws, [0.005, 0.995])
    return draws, bool(result._record["priors"][name]["prior"].startswith("log") and high > 10 * low)
