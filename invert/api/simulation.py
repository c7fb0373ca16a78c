"""Forward runs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from forward.argument import Array
from forward.declaration import Model
from invert.api.options import File, ModelLike
from invert.case import Units
from invert.core.chains import with_ancestors
from invert.core.ties import parse_ties, with_ties
from invert.errors import InputError, as_input_error
from invert.intake.case.arguments import parse_fixed, quantities_in, split_grid, to_plain
from invert.intake.case.chains import refuse_a_chain
from invert.intake.case.unit_choice import choose_units
from invert.intake.case_files import is_case_file, requests_from
from invert.intake.prepare import prepare
from invert.intake.spec import Request, Spec, find_model, parse_spec
from invert.messages import change
from invert.units import label, parse_units


def simulate(
    model: ModelLike | File,
    *,
    fixed: Mapping[str, Any] | None = None,
    tied: Mapping[str, str] | None = None,
    extent: Mapping[str, Any] | None = None,
    sigma: float = 0,
    seed: int = 1,
    units: str | None = None,
) -> pd.DataFrame:
    """A model's values as a table, over every combination of the arguments that are given as lists.

    `model` may also be a case file: its free parameters take their `start`, and its data give the points. With
    `sigma`, independent Gaussian errors are added, drawn with `seed`. With `extent`, each value is a mean over that
    range of a coordinate. `fixed`, `tied` and `units` are those of `fit`; the result's units are in `attrs["units"]`.

    >>> simulate("column", fixed={"x": "30 cm", "t": "1,2 d", "v": "0.25 m/d", "alpha_x": "16 mm"}).round(4)
         t       c
    0  1.0  0.3422
    1  2.0  0.9607
    """
    if not sigma >= 0:
        raise InputError(f"sigma must be 0 or more, not {sigma}.")
    options = {"fixed": fixed, "tied": tied, "extent": extent, "units": units}
    requests = requests_from(model, options) if is_case_file(model) else requests_from(None, options | {"model": model})
    tables = [table for request in requests for table in _run(request)]
    table = tables[0]
    if len(tables) > 1:
        numbered = pd.concat(tables, keys=range(1, len(tables) + 1), names=["case", None])
        table = numbered.reset_index(level="case").reset_index(drop=True)
    for name in {"c", "value"} & set(table) if sigma else ():
        table[name] += np.random.default_rng(seed).normal(0, sigma, len(table))
    table.attrs["units"] = {name: unit for one in tables for name, unit in one.attrs["units"].items()}
    return table


def _run(request: Request) -> list[pd.DataFrame]:
    spec = parse_spec(request)
    if isinstance(spec.data, Mapping) and not spec.free and not {"c", "value"} & spec.data.keys():
        spec.data = {**spec.data, "value": 0.0}  # points without observations
    grids = any(isinstance(value, list) or ":" in str(value) for name, value in spec.fixed.items() if name in "txyz")
    if (spec.data is None and not spec.experiment) or grids:
        refuse_a_chain(spec)
        return [_on_grid(spec)]
    case, started = prepare(spec).nominal, []
    for experiment in case.experiments:
        wishes = {name: case.free[name] for name in experiment.shares(case.free)} | experiment.free
        starts = {name: _start(name, wish.start) for name, wish in wishes.items()}
        started.append(replace(experiment, fixed=starts | experiment.fixed, free={}))
    members = with_ancestors(replace(case, experiments=started))
    return [_table(one.model, one.fixed, one.columns, one.tied, one.units) for one, _ in members]


def _on_grid(spec: Spec) -> pd.DataFrame:
    model = find_model(spec.model)
    starts = {name: _start(name, wish.get("start")) for name, wish in spec.free.items()}
    given = parse_fixed(model, starts | spec.fixed, grids=True)
    units = choose_units(parse_units(spec.units), list(quantities_in(given)))
    return _table(model, *split_grid(model, to_plain(given, units)), spec.tied, units)


def _start(name: str, start: Any) -> Any:
    if start is None:
        raise InputError(
            f"{name} is free and has no start, so there is no value to simulate with; give ", change.fix(name), "."
        )
    return start


def _table(
    model: Model, constants: Mapping[str, Any], columns: Mapping[str, Array], tied: Mapping[str, str], units: Units
) -> pd.DataFrame:
    with as_input_error():
        given = model.convert({**constants, **columns})
        values = np.atleast_1d(model(**with_ties(model, parse_ties(model, tied, given, {}), given, {})))
    output = model.output(constants)
    name = "c" if output.dimension == "C" else "value"
    table = pd.DataFrame({**columns, name: values})
    table.attrs["units"] = {column: label(model.argument(column).dimension, units) for column in columns}
    table.attrs["units"][name] = label(output.dimension, units.as_read)
    return table
