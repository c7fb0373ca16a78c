"""Plots of the posterior itself."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from forward.argument import Array, suggestion
from invert.errors import InputError
from invert.report.keywords import OURS, Style, over
from invert.report.style import INK, WIDTH, colour, parameter, use_log
from invert.results.fit import Fit

MOST_IN_A_CORNER = 6


def prior_and_posterior(fit: Fit, name: str, ax: Axes, style: Style = OURS) -> Axes:
    draws, is_wide = _draws(fit, name)
    scaled = np.log(draws) if is_wide else draws
    low, high = np.quantile(scaled, [0.001, 0.999])
    prior = fit.record.priors[name]
    margin = 0.35 * (high - low)
    stays_clear_of_zero = prior.is_logarithmic and not is_wide  # where such a prior's density shoots up
    edges = np.linspace(max(low - margin, low / 2) if stays_clear_of_zero else low - margin, high + margin, 61)
    edges = np.unique(np.clip(np.exp(edges) if is_wide else edges, prior.min, prior.max))
    widths = np.diff(np.log(edges) if is_wide else edges)
    posterior = ax.stairs(
        np.histogram(draws, edges)[0] / len(draws) / widths,
        edges,
        **over(style, fill=True, color=colour(0), alpha=0.55),
    )
    (line,) = ax.plot(
        (edges[1:] + edges[:-1]) / 2,
        np.diff(prior.cdf(edges)) / widths,
        color=colour(1),
        lw=1.5,
        clip_on=False,
        zorder=3,
    )
    ax.set(xlabel=parameter(name, fit.record.sampled[name].unit), yticks=[], ylim=(0, None))
    ax.spines["left"].set_visible(False)
    ax.legend([posterior, line], ["posterior", "prior"], loc="upper right")
    if is_wide:
        use_log(ax, "x")
    return ax


def corner_plot(fit: Fit, figure: Figure | None, style: Style = OURS) -> Any:
    """The style is that of the histograms; the contours follow its colour and lines."""
    import corner  # slow to import, and a result without a posterior has no use for it

    names = list(fit.record.parameters)
    names = (names if len(names) > 1 else list(fit.record.sampled)[:2])[:MOST_IN_A_CORNER]
    columns = [(name, *_draws(fit, name)) for name in names]
    labels = [
        f"log₁₀ {parameter(name)}" if wide else parameter(name, fit.record.sampled[name].unit)
        for name, _, wide in columns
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
        color=style.get("color", colour(0)),
        plot_datapoints=False,
        plot_density=False,
        fill_contours=True,
        max_n_ticks=3,
        labelpad=0.03 * len(names),
        hist_kwargs={key: value for key, value in style.items() if key != "figsize"},
        contour_kwargs={"linewidths": style.get("linewidth", 0.7), "linestyles": style.get("linestyle")},
        quiet=True,
    )
    if "figsize" in style:
        figure.set_size_inches(style["figsize"])
    if "label" in style:
        figure.legends = []
        figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="upper right")
    side = figure.get_figwidth()
    figure.subplots_adjust(left=0.95 / side, bottom=0.95 / side, right=1 - 0.1 / side, top=1 - 0.1 / side)
    return np.array(figure.axes).reshape(len(names), -1)


def corner_figure(fit: Fit) -> Figure:
    side = min(WIDTH, 1.2 + 1.35 * max(len(fit.record.parameters), 2))
    figure = Figure(figsize=(side, side))
    corner_plot(fit, figure)
    return figure


def agreement(fit: Fit, ensembles: int, ax: Axes) -> Axes:
    """Each ensemble's median and 95% interval, as ranks among all draws: converged ensembles line up."""
    names = list(fit.record.parameters)[:12]
    for ensemble in range(ensembles):
        ranks = []
        for name in names:
            draws = fit.samples[name].to_numpy()
            own = np.quantile(draws.reshape(ensembles, -1)[ensemble], [0.025, 0.5, 0.975])
            ranks.append((draws[:, None] < own).mean(axis=0))
        at = np.arange(len(names)) + 0.15 * (ensemble - (ensembles - 1) / 2)
        ax.hlines(at, *np.transpose(ranks)[::2], color=colour(ensemble), lw=1.5)
        ax.plot(np.transpose(ranks)[1], at, "o", color=colour(ensemble), ms=3)
    ax.vlines([0.025, 0.5, 0.975], -0.5, len(names) - 0.5, color=INK, lw=0.5, ls=":")
    ax.set_yticks(range(len(names)), [parameter(name, longest=22) for name in names])
    ax.set(xlabel="rank among all draws", xlim=(0, 1), ylim=(len(names) - 0.5, -0.5), xticks=[0.025, 0.5, 0.975])
    return ax


def _draws(fit: Fit, name: str) -> tuple[Array, bool]:
    """The draws, and whether they span so much that a logarithm suits them."""
    fit.require_posterior("This plot")
    if name not in fit.samples:
        raise InputError(f"There is no parameter {name!r}. {suggestion(name, fit.samples.columns)}")
    draws = fit.samples[name].to_numpy()
    low, high = np.quantile(draws, [0.005, 0.995])
    return draws, bool(fit.record.priors[name].is_logarithmic and high > 10 * low)
