"""report.html: one file, with its figures inside."""

from __future__ import annotations

import base64
import datetime
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from invert.formatting import number, printable, symbol, unit, without_empty_columns
from invert.results import wording
from invert.results.answer_wording import answer_tables
from invert.results.case_text import case_toml
from invert.results.fit import Fit
from invert.results.record import Record, SavedExperiment, plain
from invert.results.tables import MAX_CURVES
from invert.results.wording import Rows


def report_page(fit: Fit, figures: Mapping[str, bytes]) -> bytes:
    """The page, around those of the figures' files that are SVG."""
    record = fit.record
    drawings = {Path(name).stem: content for name, content in figures.items() if name.endswith(".svg")}
    curves = fit.observations.groupby(["experiment", "curve"]).ngroups
    template = _templates().get_template("report.html")
    return template.render(
        record=record,
        date=f"{(today := datetime.date.today()).day} {today:%B %Y}",
        r2=wording.r_squared(record),
        sketch=lambda model: re.sub(r' xmlns="[^"]*"|<title>.*</title>', "", _drawing(model) or ""),
        verdict=wording.verdict(record),
        quality=wording.quality_lines(record),
        advice=wording.advice_rows(record),
        rivals=wording.rival_rows(record),
        budget=wording.budget_rows(record),
        per_percent=wording.per_percent_rows(record),
        figures={name: base64.b64encode(content).decode() for name, content in drawings.items()},
        estimates=wording.estimate_rows(record),
        methods=wording.method_rows(record),
        sampled=wording.sampler_rows(record),
        priors=_prior_rows(record),
        models=_models(record),
        noise=wording.noise_line(record),
        reading=wording.reading_lines(record.case.experiments, record.case.units),
        predictions=[(one, answer_tables(one)) for one in record.predictions],
        comparison=answer_tables(record.comparison)[0] if record.comparison else None,
        most_curves=MAX_CURVES if curves > MAX_CURVES else None,
        case=case_toml(plain(record)),
    ).encode()


def fragment(rows: Rows, paragraphs: list[str]) -> str:
    """A table and some lines, for a notebook."""
    return str(_templates().get_template("parts.html").module.fragment(rows, paragraphs))  # type: ignore[attr-defined]


def estimates_table(record: Record) -> str:
    parts: Any = _templates().get_template("parts.html").module
    return str(parts.estimates_table(wording.estimate_rows(record)))


def _drawing(model: str) -> str | None:
    """A built-in model's sketch, as SVG."""
    paths = {path.stem: path for path in Path(__file__).with_name("sketches").glob("*.svg")}
    return paths[model].read_text(encoding="utf-8") if model in paths else None


def sketch(model: str) -> str | None:
    """The same, as the address of an image."""
    return as_address(drawing.encode()) if (drawing := _drawing(model)) else None


def as_address(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": number, "symbol": symbol, "printable": printable, "filled": without_empty_columns}
    return environment


def _models(record: Record) -> list[tuple[SavedExperiment, Rows]]:
    """Each model once, with the values that its experiments hold fixed."""
    by_model: dict[str, list[SavedExperiment]] = {}
    for experiment in record.case.experiments:
        by_model.setdefault(experiment.model, []).append(experiment)
    return [
        (experiments[0], _fixed_rows(experiments) + _rough_rows(record, experiments))
        for experiments in by_model.values()
    ]


def _fixed_rows(experiments: list[SavedExperiment]) -> Rows:
    rows = [["Argument", "Value", "Unit", "Meaning"]]
    for name in dict.fromkeys(name for e in experiments for name in (*e.fixed, *e.defaults)):
        users = [e for e in experiments if name in e.fixed or name in e.defaults]
        values = {
            e.name: _shown(e.fixed[name]) if name in e.fixed else f"{_shown(e.defaults[name])} (default)" for e in users
        }
        is_common = len(set(values.values())) == 1 and len(users) == len(experiments)
        value = values[users[0].name] if is_common else "; ".join(f"{who}: {value}" for who, value in values.items())
        described = users[0].arguments[name]
        rows.append([name, value, unit(described.unit), described.meaning])
    for name, formula in dict.fromkeys(tie for e in experiments for tie in e.tied.items()):
        users = [e for e in experiments if e.tied.get(name) == formula]
        whose = "" if len(users) == len(experiments) else f"{', '.join(e.name for e in users)}: "
        rows.append([name, whose + formula, unit(users[0].arguments[name].unit), users[0].arguments[name].meaning])
    return rows


def _rough_rows(record: Record, experiments: list[SavedExperiment]) -> Rows:
    rows = []
    for name, entry in record.rough.items():
        if any(name.rpartition(".")[2] in experiment.arguments for experiment in experiments):
            prior = record.priors[name]
            rows.append([name, f"{_shown(prior.mean)} ± {_shown(prior.sd)}", unit(entry.unit), entry.meaning])
    return rows


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return f"{len(value['t'])} levels, from t = {value['t'][0]:g} to {value['t'][-1]:g}"
    if isinstance(value, list):
        return f"({', '.join(map(_shown, value))})"
    return f"{value:.{9 if 1e5 < abs(value) < 1e8 else 6}g}" if isinstance(value, float) else str(value)


def _prior_rows(record: Record) -> Rows:
    rows = [["Parameter", "Prior", "From", "To"]]
    for name in record.parameters if record.case.experiments[0].noise.averaged else record.priors:
        prior = record.priors[name]
        given = {"mean": prior.mean, "sd": prior.sd, "median": prior.median, "factor": prior.factor}
        shape = "".join(f", {key} {number(value)}" for key, value in given.items() if value is not None)
        kind = "uniform in the logarithm" if prior.prior == "loguniform" else prior.prior
        if prior.fades_below:
            shape += f", fading below {number(prior.fades_below)}"
        if prior.fades_above:
            shape += f", fading above {number(prior.fades_above)}"
        rows.append([name, kind + shape, number(prior.min), number(prior.max)])
    return rows
