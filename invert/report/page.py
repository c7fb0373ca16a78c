"""report.html: one file, with its figures inside."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2

from invert.formatting import number, printable, unit, without_empty_columns
from invert.results import wording
from invert.results.case_text import case_toml
from invert.results.record import Record
from invert.results.tables import MAX_CURVES
from invert.results.wording import Rows

if TYPE_CHECKING:
    from invert.results.result import Result


def report_files(result: Result, formats: Sequence[str]) -> dict[str, bytes]:
    from invert.report.figures import result_files

    record, files = result._record, result_files(result, formats)
    grade, verdict = wording.verdict(record)
    page = (
        _templates()
        .get_template("report.html")
        .render(
            record=record,
            grade=grade,
            verdict=verdict,
            figures={
                Path(name).stem: base64.b64encode(content).decode()
                for name, content in files.items()
                if name.endswith(".svg")
            },
            estimates=wording.estimate_rows(record),
            methods=wording.method_rows(record),
            sampled=wording.sampler_rows(record),
            priors=_prior_rows(record),
            models=_models(record),
            noise=wording.noise_line(record),
            reading=wording.reading_lines(record),
            predictions=[(one, wording.prediction_rows(one)) for one in record["predictions"]],
            comparison=record["comparison"] and wording.comparison_rows(record["comparison"]),
            most_curves=MAX_CURVES
            if result.observations.groupby(["experiment", "curve"]).ngroups > MAX_CURVES
            else None,
            case=case_toml(record),
        )
    )
    return files | {"report.html": page.encode()}


def fragment(rows: Rows, paragraphs: list[str]) -> str:
    """A table and some lines, for a notebook."""
    return str(_templates().get_template("parts.html").module.fragment(rows, paragraphs))  # type: ignore[attr-defined]


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": number, "printable": printable, "filled": without_empty_columns}
    return environment


def _models(record: Record) -> list[tuple[Record, Rows]]:
    """Each model once, with the values that its experiments hold fixed."""
    by_model: dict[str, list[Record]] = {}
    for experiment in record["case"]["experiments"]:
        by_model.setdefault(experiment["model"], []).append(experiment)
    return [(experiments[0], _fixed_rows(experiments)) for experiments in by_model.values()]


def _fixed_rows(experiments: list[Record]) -> Rows:
    rows = [["Argument", "Value", "Unit", "Meaning"]]
    for name in dict.fromkeys(name for e in experiments for name in (*e["fixed"], *e["defaults"])):
        users = [e for e in experiments if name in e["fixed"] or name in e["defaults"]]
        values = {
            e["name"]: _shown(e["fixed"][name]) if name in e["fixed"] else f"{_shown(e['defaults'][name])} (default)"
            for e in users
        }
        is_common = len(set(values.values())) == 1 and len(users) == len(experiments)
        value = values[users[0]["name"]] if is_common else "; ".join(f"{who}: {value}" for who, value in values.items())
        rows.append([name, value, unit(users[0]["arguments"][name]["unit"]), users[0]["arguments"][name]["meaning"]])
    return rows


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return f"{len(value['t'])} levels, from t = {value['t'][0]:g} to {value['t'][-1]:g}"
    if isinstance(value, list):
        return f"({', '.join(map(_shown, value))})"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _prior_rows(record: Record) -> Rows:
    rows = [["Parameter", "Prior", "From", "To"]]
    for name, prior in record["priors"].items():
        shape = "".join(f", {key} {number(prior[key])}" for key in ("mean", "sd", "median", "factor") if key in prior)
        kind = "uniform in the logarithm" if prior["prior"] == "loguniform" else prior["prior"]
        rows.append([name, kind + shape, number(prior["min"]), number(prior["max"])])
    return rows
