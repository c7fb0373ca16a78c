"""The plots that answer a click, as plotly's figures. app.js draws them."""

import html
from collections.abc import Iterator, Sequence
from typing import Any

import msgspec
import numpy as np
from htmltools import Tag, tags

from forward.argument import Array
from invert.case import Case, Experiment
from invert.core.curves import arrange, curve_names
from invert.formatting import named, printable
from invert.report.names import axis_name
from invert.report.plots import Curve
from invert.report.style import INK, colour
from invert.results.answers import Chart
from invert.results.record import plain
from invert.results.time_units import suiting
from invert.units import label

Trace = dict[str, Any]
_MOST_POINTS, _MOST_NAMED = 3000, 8  # of a plot; curves in its legend
_BEYOND = 0.5  # how far beyond the window, in its lengths, what is left out is still shown
_LEFT_OUT = {"symbol": "circle", "color": "#fff", "line": {"color": "#8b97a5", "width": 1.3}}


def data_chart(case: Case, whole: Case | None, at: int, model: Chart | None = None) -> Tag:
    """`whole` also has the rows that are left out."""
    first, curves = arrange(case.experiments[0])
    drawn = [one for experiment in case.experiments for one in _curves(experiment, curves.axis, case)]
    traces = [
        _points(x, one.observed, one.row_numbers, name, number, len(drawn), ~one.detected)
        for number, (name, x, one) in enumerate(drawn)
    ]
    for series in (one for one in (model.series if model else ()) if one.style == "line" or one.label == "model"):
        look = {"mode": "lines"} if series.style == "line" else {"mode": "markers", "marker": {"symbol": "x-thin-open"}}
        traces.append(_guide(series.x, series.y, series.label, colour(series.colour)) | look)
    output, units = first.model.output(first.fixed), first.units
    x_unit = label(first.model.argument(curves.axis).dimension, units) if curves.axis else None
    value = "C/C0" if first.reading and first.reading.is_relative else output.meaning
    traces += left_out(case, whole, curves.axis)
    traces, x_unit = _in_a_suiting_unit(traces, x_unit)
    layout = {
        "xaxis": _axis(named(axis_name(curves.axis or "row"), x_unit)),
        "yaxis": _axis(named(_short(value), label(output.dimension, units.as_read))),
    }
    is_log = first.observed.min() > 0 and first.observed.max() > 100 * first.observed.min() and curves.count > 6
    return _chart(f"data-{at}", traces, layout, at, curves.axis, x_unit, is_log)


def left_out(case: Case, whole: Case | None, axis: str | None) -> list[Trace]:
    if whole is None:
        return []
    used = {(row, c) for one in case.experiments for row, c in zip(one.row_numbers, one.observed, strict=True)}
    along = np.concatenate([one.columns.get(axis or "", one.row_numbers) for one in case.experiments])
    low, high, traces = along.min(), along.max(), list[Trace]()
    for one in whole.experiments:
        rows = np.array([pair not in used for pair in zip(one.row_numbers, one.observed, strict=True)])
        x = one.columns.get(axis or "", one.row_numbers)
        if (rows := rows & (np.abs(x - np.clip(x, low, high)) <= _BEYOND * (high - low))).any():
            trace = _points(x[rows], one.observed[rows], one.row_numbers[rows], "left out", 0, 1)
            traces.append(trace | {"marker": trace["marker"] | _LEFT_OUT, "showlegend": not traces})
    return traces


def fit_chart(curves: Sequence[Curve], at: int | None, others: Sequence[Trace], name: str) -> Tag:
    """With the residuals below. `at` is the experiment of the form that a click changes, if there still is one."""
    first, traces = curves[0], list[Trace]()
    is_along = bool(first.axis and not first.by_well and not first.is_suction)
    for number, curve in enumerate(curves):
        data, model, shade = curve.data, curve.model, colour(number)
        x, along, rows = curve.positions(data), curve.positions(model), data.get("row", data.index + 1).to_numpy()
        if "lower" in model and len(curves) <= _MOST_NAMED and not curve.experiment.scattered:
            outline = [*model["new_lower"], *model["new_upper"][::-1]]
            band = _guide([*along, *along[::-1]], outline, "95% of new samples" * (len(curves) == 1), shade)
            traces.append(band | {"fill": "toself", "opacity": 0.3, "line": {"width": 0, "color": shade}})
        look = {"mode": "markers", "marker": {"symbol": "line-ew-open", "size": 12, "color": shade}}
        best = _guide(along, model["best"], "best fit" * (len(curves) == 1), shade)
        traces.append(best | look if curve.experiment.scattered else best)
        is_limit, own = data["censored"].to_numpy(bool), curve.name if curves[1:] else "measured"
        traces.append(_points(x, data["observed"].to_numpy(), rows, own, number, len(curves), is_limit))
        residuals = _points(x, data["standardised"].mask(curve.outliers).to_numpy(), rows, "", number, len(curves))
        traces.append(residuals | {"yaxis": "y2"})
        if (odd := curve.outliers).any():
            marks = _points(x[odd], data["observed"].to_numpy()[odd], rows[odd], "outlier", 0, 1)
            traces.append(marks | {"marker": {"symbol": "x", "size": 10, "color": colour(1)}})
    output, axis = first.experiment.arguments["observed"], first.axis if is_along else None
    traces, x_unit = _in_a_suiting_unit(
        [*traces, *others] if axis else traces, axis and first.experiment.arguments[axis].unit
    )
    layout = {
        "xaxis": _axis(named(axis_name(axis), x_unit) if axis else first.axis_label) | {"anchor": "y2"},
        "yaxis": _axis(named(_short(name or output.meaning), output.unit)) | {"domain": [0.3, 1]},
        "yaxis2": _axis("residual / σ") | {"domain": [0, 0.23], "zeroline": True},
    }
    if first.by_well and "well" in first.data and len(first.data) <= 40:
        layout["xaxis"] |= {
            "tickvals": first.positions(first.data),
            "ticktext": [*map(_text, first.data["well"])],
            "title": {"text": ""},
        }
    return _chart(f"fit-{first.experiment.name}", traces, layout, at, axis, x_unit, first.suits_log, "tall")


def site_map(experiment: Experiment) -> Tag | None:
    """Each well in the colour of its highest value."""
    if not (names := next((pair for pair in (("east", "north"), ("x", "y")) if {*pair} <= {*experiment.columns}), ())):
        return None
    places, back = np.unique([experiment.columns[name] for name in names], axis=1, return_inverse=True)
    strength = np.where(experiment.detected, experiment.observed, 0.0)
    rows = [max(np.flatnonzero(back.ravel() == at), key=strength.__getitem__) for at in range(places.shape[1])]
    wells = [_text(name) for name in experiment.labels[rows]] if experiment.labels is not None else [""] * len(rows)
    highest, units = strength[rows], experiment.units
    if not (found := highest > 0).any() or len(rows) > 500:
        return None
    decades = np.arange(np.floor(np.log10(highest[found].min())), np.log10(highest.max()) + 1)
    scale = {"title": {"text": _text(named("highest", label("C", units.as_read))), "side": "right"}, "thickness": 10}
    scale |= {"tickvals": decades, "ticktext": [f"{10.0**one:g}" for one in decades]}
    markers: dict[str, Trace] = {
        "detected": {
            "color": np.log10(highest[found]),
            "colorscale": "YlGnBu",
            "reversescale": True,
            "colorbar": scale,
        },
        "not detected": {"color": "#fff", "symbol": "triangle-down"},
    }
    traces = [
        {"x": places[0, which], "y": places[1, which], "text": np.array(wells)[which], "name": name}
        | {"mode": "markers+text" if len(rows) < 40 else "markers", "textposition": "top center", "cliponaxis": False}
        | {"marker": marker | {"size": 11, "line": {"color": INK, "width": 1}}, "textfont": {"size": 10}}
        for (name, marker), which in zip(markers.items(), (found, ~found), strict=True)
    ]
    x, y = (_axis(named(axis_name(name), label("L", units))) | {"tickformat": "~f"} for name in names)
    return _chart("map", traces, {"xaxis": x, "yaxis": y | {"scaleanchor": "x"}}, None, None, None, None)


def _in_a_suiting_unit(traces: list[Trace], unit: str | None) -> tuple[list[Trace], str | None]:
    unit, factor = suiting(unit, max(np.nanmax(np.abs(np.array(trace["x"], float))) for trace in traces))
    return [trace | {"x": np.array(trace["x"], float) * factor} for trace in traces], unit


def _curves(experiment: Experiment, axis: str | None, case: Case) -> Iterator[tuple[str, Array, Experiment]]:
    experiment, curves = arrange(experiment)
    x = experiment.columns.get(axis or "", experiment.row_numbers)
    own = experiment.name if case.experiments[1:] else ""
    if curves.scattered:
        yield own, x, experiment
        return
    for number, name in enumerate(curve_names(experiment, curves)):
        rows = curves.number == number
        yield ", ".join(filter(None, dict.fromkeys([own, name]))), x[rows], experiment.rows(rows)


def _points(x: Array, y: Array, rows: Array, name: str, number: int, count: int, is_limit: Any = False) -> Trace:
    some = slice(None, None, len(x) * count // _MOST_POINTS + 1)
    symbols = np.where(is_limit, "triangle-down-open", "circle")[some] if np.any(is_limit) else "circle"
    marker = {"color": INK if count == 1 else colour(number), "size": 7 if len(x) < 200 else 4, "symbol": symbols}
    trace = {"x": x[some], "y": y[some], "customdata": rows[some], "mode": "markers", "marker": marker}
    hover = "row %{customdata}: %{x:.6~g}, %{y:.4~g}" + ("" if name else "<extra></extra>")
    return trace | {"name": _text(name), "showlegend": bool(name) and count <= _MOST_NAMED, "hovertemplate": hover}


def _guide(x: Any, y: Any, name: str, shade: str) -> Trace:
    trace = {"x": list(x), "y": list(y), "mode": "lines", "line": {"color": shade, "width": 2}, "hoverinfo": "skip"}
    return trace | {"name": _text(name), "showlegend": bool(name)}


def _axis(title: str) -> dict[str, Any]:
    look = {"zeroline": False, "showline": True, "gridcolor": "#eef1f5", "automargin": True, "exponentformat": "power"}
    return {"title": {"text": _text(title), "standoff": 8, "font": {"size": 12}}} | look


def _short(words: str) -> str:
    return words if len(words) < 28 else f"{words[:26]}…"


def _text(words: object) -> str:
    """plotly reads tags in its labels."""
    return html.escape(printable(words), quote=False)


def _chart(
    name: str,
    traces: Sequence[Trace],
    layout: dict[str, Any],
    at: int | None,
    axis: str | None,
    unit: str | None,
    is_log: bool | None,
    kind: str = "",
) -> Tag:
    """`is_log` is how it begins, and None if it has no logarithms."""
    has_window = at is not None and axis is not None
    about = {"experiment": at, "axis": axis if has_window else None, "unit": unit, "log": bool(is_log)}
    figure = msgspec.json.encode(plain({"data": traces, "layout": layout, **about})).decode()
    tools = {"select": "Window", "zoom": "Zoom"} if has_window else {}
    tools |= {"reset": "Reset"} | ({} if is_log is None else {"log": "Log"}) | {"svg": "SVG", "csv": "CSV"}
    hint = "Click a point to leave it out or take it back." if at is not None else "Drag to zoom."
    return tags.div(
        tags.div(class_=f"plot {kind}", data_figure=figure),
        tags.div(
            tags.span(hint, " Drag to choose a window." if has_window else ""),
            *(tags.button(words, type="button", data_tool=tool) for tool, words in tools.items()),
            class_="tools",
        ),
        class_="chart",
        id=f"chart-{name}",
    )
