"""Which figures a result gets, and their files."""

from __future__ import annotations

import contextlib
import io
import threading
import warnings
from collections.abc import Collection, Iterator
from dataclasses import replace

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from msgspec import structs

from invert.report import answer_plots, budget_plots, plots, posterior_plots, site_plots
from invert.report.names import named_like
from invert.report.style import RC, labelled_rows, legend_above, panels, use_log
from invert.results.answers import (
    AnswerRecord,
    ClassicRecord,
    ComparisonRecord,
    DesignRecord,
    PredictionRecord,
    ReadingRecord,
)
from invert.results.fit import Fit
from invert.results.site import Site, site_of
from invert.results.time_units import along_suiting_times, over_suiting_times
from invert.results.wording import budget_rows

_METADATA = {
    "svg": {"Date": None, "Creator": None, "Type": None, "Format": None},
    "pdf": {"CreationDate": None},
    "png": {},
}
_PANELS_ON_A_PAGE = 12
_DRAWING = threading.Lock()  # matplotlib's settings are global, and a cluster's workers have threads


def result_figures(fit: Fit, formats: Collection[str]) -> dict[str, dict[str, bytes]]:
    """By format and name."""
    drawn: dict[str, dict[str, bytes]] = {kind: {} for kind in formats}
    with _styled():
        for name, figure in _result_figures(fit):
            for kind in formats:
                drawn[kind][name] = _render(figure, kind)
    return drawn


def answer_files(record: AnswerRecord, name: str) -> dict[str, bytes]:
    if isinstance(record, ComparisonRecord):
        return {}
    with _styled():
        figure = _answer_figure(record)
        return {f"{name}.{kind}": _render(figure, kind) for kind in ("svg", "png")}


def prediction_figure(fit: Fit, prediction: PredictionRecord) -> bytes | None:
    """As SVG: the plume on the site's map, or else the curves."""
    with _styled():
        site = site_of(fit) if prediction.outlines and "t" not in prediction.axes else None
        if site and _has_a_plan(site):
            return _render(site_plots.plan_figure(site, prediction), "svg")
        figure = _prediction_figure(fit, prediction)
        return _render(figure, "svg") if figure else None


@contextlib.contextmanager
def _styled() -> Iterator[None]:
    """Without the user's own settings: text.usetex would hand every name to LaTeX."""
    with _DRAWING, matplotlib.style.context(["default", RC]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the viewer's own fonts draw the text of an SVG
        yield


def _render(figure: Figure, kind: str) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=kind, metadata=_METADATA[kind])
    return content.getvalue()


def _result_figures(fit: Fit) -> Iterator[tuple[str, Figure]]:
    record, curves = fit.record, list(plots.curves_of(shown := over_suiting_times(fit)))
    if len(curves) > 1:
        figure, made = panels(1, 2.4, top=0.5)
        legend_above(figure, [plots.overview(shown, made[0])])
        yield "overview", figure
    for page, first in enumerate(range(0, len(curves), _PANELS_ON_A_PAGE), 1):
        yield (
            "fit" if page == 1 else f"fit-{page}",
            _curve_by_curve(curves[first : first + _PANELS_ON_A_PAGE], len(curves) > 4),
        )
    if tails := [tail for curve in curves if (tail := plots.tail_of(curve, record))]:
        yield "tail", _curve_by_curve(tails[:6], len(tails) > 4)

    if site := site_of(fit):
        site = replace(site, experiment=curves[0].experiment)  # by its own name
        if _has_a_plan(site):
            outlined = [prediction for prediction in record.predictions if prediction.outlines]
            yield "plan", site_plots.plan_figure(site, outlined[-1] if outlined else None)
        if site.wells["top"].notna().all():
            yield "section", site_plots.section_figure(site)

    has_neighbours = not all(curve.experiment.scattered for curve in curves) and record.n > 7
    figure, made = panels(2 if has_neighbours else 1, 1.8)
    plots.residuals(fit, made[0], curves)
    if has_neighbours:
        plots.correlogram(fit, made[1])
    legend_above(figure, made)
    yield "residuals", figure

    if telling := [curve for curve in curves if not plots.is_flat(curve)]:
        some = telling[:: -(-len(telling) // 6)]
        figure, made = panels(len(some), 1.8 if len(some) < 3 else 1.4, top=0.5)
        for curve, ax in zip(some, made, strict=True):
            plots.sensitivity(fit, ax, curve=curve).set_title(curve.title)
        legend_above(figure, made)
        yield "sensitivity", figure

    if names := [row[0] for row in budget_rows(record)[1:]]:
        figure, ax = labelled_rows(len(names), 0.26, top=0.35)
        legend_above(figure, [budget_plots.budget(record, names, ax)])
        yield "budget", figure
    if record.sampler:
        yield from _posterior_figures(fit, record.sampler.ensembles)
    for number, classic in enumerate(record.classic, 1):
        yield f"classic-{number}", _answer_figure(classic)
    for number, prediction in enumerate(record.predictions, 1):
        if predicted := _prediction_figure(fit, prediction):
            yield f"prediction-{number}", predicted


def _has_a_plan(site: Site) -> bool:
    return bool({"y", "north"} & site.experiment.arguments.keys())


def _prediction_figure(fit: Fit, prediction: PredictionRecord) -> Figure | None:
    if answer_plots.is_level(prediction):
        return None
    return _answer_figure(structs.replace(prediction, meaning=named_like(fit.record, prediction)))


def _curve_by_curve(curves: list[plots.Curve], are_many: bool) -> Figure:
    figure, made = panels(len(curves), 1.28 if are_many else 2.6 if len(curves) == 1 else 1.9, top=0.5)
    for curve, ax in zip(curves, made, strict=True):
        plots.label_fit([curve], ax, plots.draw_curve(curve, ax))
        ax.set_title(curve.title)
    if are_many and len(curves) != 4 and len({(ax.get_ylabel(), ax.get_yscale()) for ax in made}) == 1:
        _as_one_grid(made)
    legend_above(figure, made)
    return figure


def _as_one_grid(made: list[Axes]) -> None:
    """One label for each row, and on logarithmic axes one range for all."""
    low, high = min(ax.get_ylim()[0] for ax in made), max(ax.get_ylim()[1] for ax in made)
    for number, ax in enumerate(made):
        if number % 3:
            ax.set_ylabel("")
        if ax.get_yscale() == "log":
            use_log(ax, "y", low, high)


def _posterior_figures(fit: Fit, ensembles: int) -> Iterator[tuple[str, Figure]]:
    names = list(fit.record.parameters)[:_PANELS_ON_A_PAGE]
    figure, made = panels(len(names), 1.2)
    for name, ax in zip(names, made, strict=True):
        posterior_plots.prior_and_posterior(fit, name, ax)
    legend_above(figure, made)
    yield "priors", figure
    if fit.samples.shape[1] > 1:
        yield "corner", posterior_plots.corner_figure(fit)
    figure, ax = labelled_rows(len(names), 0.35)
    posterior_plots.agreement(fit, ensembles, ax)
    yield "convergence", figure
    for number, name in enumerate(fit.record.case.vary, 1):
        figure, ax = labelled_rows(len(fit.record.case.experiments) + 2, 0.22)
        budget_plots.forest(fit.record, name, ax)
        yield f"forest-{number}", figure


def _answer_figure(record: ClassicRecord | ReadingRecord | DesignRecord | PredictionRecord) -> Figure:
    if isinstance(record, (ClassicRecord, ReadingRecord)):
        figure, made = panels(len(record.charts), 2.2, top=0.55)
        for chart, ax in zip(record.charts, made, strict=True):
            answer_plots.chart(chart, ax)
    elif isinstance(record, DesignRecord):
        figure, made = panels(1, 2.8, top=0.55)
        answer_plots.design(record, made[0])
    else:
        shown = []
        for one in along_suiting_times(record).by_member.values():
            of_a_map = ["upper" if one.limit is None else "p_exceed"] if answer_plots.is_map(one) else []
            shown += [(one, column) for column in ("median", *of_a_map)]
        figure, made = panels(len(shown), 2.8 if len(shown) < 3 else 2.0, columns=1, top=0.55)
        for (one, column), ax in zip(shown, made, strict=True):
            answer_plots.prediction(one, ax, record.leading + column)
    legend_above(figure, made)
    return figure
