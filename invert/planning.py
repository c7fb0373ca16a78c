"""Test design: where and when to sample."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.stats import qmc

from forward.argument import Array, Guess, suggestion
from forward.declaration import Model
from invert.case import Experiment, Free, Units
from invert.core.curves import Curves
from invert.core.information import Information
from invert.core.noise import Errors
from invert.core.priors import Prior, Space, make_parameter
from invert.core.problem import Part, Values
from invert.errors import InputError, as_input_error
from invert.formatting import named, to_precision, unit
from invert.readers.arguments import parse_fixed, parse_wish, quantities_in, to_plain
from invert.readers.quantities import choose_units
from invert.readers.spec import find_model, is_case_file, parse_spec, single_request
from invert.results.answer import Answer
from invert.results.record import Record, plain
from invert.results.result import Result
from invert.results.wording import Rows
from invert.scenario import Scenario, as_result, choose_experiment, in_units, make_scenario
from invert.units import label, parse_units

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SETS = 128
_MAX_CANDIDATES, _MAX_SAMPLES = 5000, 100
_STEP = 1e-5


class Design(Answer):
    """`table` ranks the candidates; `expected` has the interval to expect for each parameter from the best ones."""

    @property
    def table(self) -> pd.DataFrame:
        return self._frame("table")

    @property
    def best(self) -> pd.DataFrame:
        """The samples to take, the most telling first."""
        return self.table.dropna(subset="rank")

    @property
    def expected(self) -> Record:
        return self.to_dict()["expected"]

    def plot(self, ax: Axes | None = None) -> Axes:
        from invert.report import answer_plots

        return answer_plots.design(self._record, ax)

    def _tables(self) -> list[Rows]:
        axes, expected = self._record["axes"], [["Parameter", "95% now", "95% to expect", "Unit"]]
        for name, e in self._record["expected"].items():
            pairs = ((e["lower_now"], e["upper_now"]), (e["lower"], e["upper"]))
            intervals = (" to ".join(to_precision(end, (high - low) / 2) for end in (low, high)) for low, high in pairs)
            expected.append([name, *intervals, unit(e["unit"])])
        best = [
            [f"{row['rank']:.0f}", *(f"{row[a]:.5g}" for a in axes), f"{row['bits_added']:.2f}"]
            for _, row in self.best.iterrows()
        ]
        return [[["Rank", *(named(a, self._record["units"][a]) for a in axes), "Bits added"], *best], expected]


@dataclass(frozen=True)
class _Knowledge:
    """What is believed before the planned samples: draws of the parameters, and of the noise if a fit showed it."""

    part: Part
    units: Units
    space: Space
    draws: Values
    errors: Errors | None = None


def design(
    source: Any,
    at: Mapping[str, Any] | None = None,
    *,
    n: int = 10,
    points: Any = None,
    targets: Sequence[str] | None = None,
    sigma: float | str | None = None,
    relative: float | None = None,
    experiment: str | None = None,
    **case: Any,
) -> Design:
    """Rank candidate samples by what they tell about `targets`, and give the intervals to expect from the best `n`.

    `source` is a result, or a model or case file whose `free` parameters all have a prior or both bounds. Lists in `at`
    form the grid of candidates; `points` is a table of single ones. The error of a sample is `sigma` plus `relative`
    times its value; without either, the noise of the result is used, with its correlation.
    """
    case = {key: value for key, value in case.items() if value}
    if isinstance(source, Result) or (isinstance(source, (str, os.PathLike)) and _is_folder(source, case)):
        if case:
            raise InputError(f"A result brings its own {min(case)}; change conditions with --set instead.")
        known, at = _from_result(as_result(source), experiment), at or {}
    else:
        known, at, stated_sigma = _from_priors(source, case, at or {})
        sigma = stated_sigma if sigma is None else sigma
    scenario, space = make_scenario(known.part, known.units, at, points), known.space
    if not 1 <= n <= min(scenario.size, _MAX_SAMPLES) or scenario.size > _MAX_CANDIDATES:
        raise InputError(
            f"Cannot choose {n} of {scenario.size} candidates; list up to {_MAX_CANDIDATES} (--set t=0:10:101), "
            f"and choose up to {_MAX_SAMPLES} of them."
        )
    for name in (targets := [targets] if isinstance(targets, str) else list(targets or space.names)):
        if name not in space.names:
            raise InputError(f"{name} is not a free parameter. {suggestion(name, space.names)}")
    wanted = [space.names.index(name) for name in targets]
    dimension = known.part.experiment.model.output(scenario.part.known).dimension
    u = space.to_u(np.hstack([known.draws[name] for name in space.names]))
    information = _information(known, scenario, u, wanted, in_units("sigma", sigma, dimension, known.units), relative)

    chosen, alone = information.best(n), information.gains([])
    order = [*chosen, *(at for at in np.argsort(-alone, kind="stable") if at not in chosen)]
    added = [information.gains(chosen[:rank])[at] for rank, at in enumerate(chosen)]
    table = {name: values[order] for name, values in scenario.points.items()} | {"bits_alone": alone[order]}
    table |= {
        name: np.pad(np.array(v, float), (0, len(order) - n), constant_values=np.nan)
        for name, v in (("rank", range(1, n + 1)), ("bits_added", added))
    }
    spreads = np.sqrt(np.diagonal(information.covariance(chosen), axis1=1, axis2=2)).T
    model = known.part.experiment.model
    record = {
        "kind": "design",
        "title": f"The best {n} of {scenario.size} candidate samples for {', '.join(targets)}",
        "axes": list(scenario.points),
        "units": {name: label(model.argument(name).dimension, known.units) for name in scenario.points},
        "table": table,
        "expected": {name: _expected(known, u, *at) for name, *at in zip(targets, wanted, spreads, strict=True)},
        "notes": [
            "The interval to expect is the median over the plausible parameters, drawn about today's median; "
            "the real one will lie about the true value. It rests on a linearised model and the stated noise."
        ],
    }
    return Design(plain(record))


def _is_folder(source: str | os.PathLike[str], case: Mapping[str, Any]) -> bool:
    return not is_case_file(source) and ("free" not in case or Path(source, "result.json").exists())


def _from_result(result: Result, experiment: str | None) -> _Knowledge:
    result._require_posterior("A design")
    errors, parts = result._errors[choose_experiment(result, experiment)], result._problem.parts
    arguments = {name: part.experiment.model.argument(own) for part in parts for own, name in part.links.items()}
    priors = {name: Prior(**result._record["priors"][name]) for name in result.parameters}
    space = Space(
        [
            make_parameter(name, arguments[name], Free(**p.to_dict()), Guess(p.max, p.min, p.max))
            for name, p in priors.items()
        ]
    )
    return _Knowledge(errors.part, result._case.units, space, result._draws(8 * _SETS), errors)


def _from_priors(source: Any, case: dict[str, Any], at: Mapping[str, Any]) -> tuple[_Knowledge, dict[str, Any], Any]:
    spec = parse_spec(single_request(source, case) if is_case_file(source) else {"model": source, **case})
    model: Model = find_model(spec.model)
    given = parse_fixed(model, {**spec.fixed, **at}, grids=True)
    with as_input_error():
        wishes = {name: parse_wish(name, model.argument(name), wish) for name, wish in spec.free.items()}
    if not wishes or (both := wishes.keys() & given.keys()):
        raise InputError(
            f"{min(both)} is both free and set; leave one out."
            if wishes
            else "Name the free parameters, with their ranges."
        )
    units, parameters = choose_units(parse_units(spec.units), list(quantities_in([given, wishes]))), []
    for name, wish in to_plain(wishes, units).items():
        if not ({"min", "max"} <= wish.keys() or wish.get("prior") in ("normal", "lognormal")):
            raise InputError(f"Without data, {name} needs a prior or both bounds, as in --free {name}=0.1:10.")
        high = wish.get("max", 1.0)
        parameters.append(
            make_parameter(
                name,
                model.argument(name),
                Free(**wish),
                Guess(high, wish.get("min") or high * 1e-4 - 1e9 * ("min" not in wish), high),
            )
        )
    shares = qmc.Sobol(len(parameters), rng=np.random.default_rng(spec.seed)).random(8 * _SETS)
    draws = {p.name: p.prior.quantile(share)[:, None] for p, share in zip(parameters, shares.T, strict=True)}
    nothing = np.zeros(0)
    part = Part(
        Experiment("1", model, nothing, {}, {}), Curves(None, nothing, nothing), "", {name: name for name in draws}
    )
    return _Knowledge(part, units, Space(parameters), draws), to_plain(given, units), spec.sigma


def _information(
    known: _Knowledge, scenario: Scenario, u: Array, wanted: list[int], sigma: float | None, relative: float | None
) -> Information:
    space, errors = known.space, known.errors
    rows = slice(None, None, len(u) // _SETS or 1) if errors else slice(_SETS)
    sets, draws = u[rows], {name: values[rows] for name, values in known.draws.items()}
    values = scenario.values(draws)
    steps = np.where(sets + _STEP < space.high, _STEP, -_STEP)
    moved = (scenario.values(space.by_name(sets + steps * axis)) for axis in np.eye(len(space)))
    slopes = (np.stack(list(moved), axis=-1) - values[..., None]) / steps[:, None]
    lengths, curve, position = np.zeros(len(sets)), np.arange(scenario.size), np.zeros(scenario.size)
    if sigma is not None or relative is not None:
        if min(sigma or 0, relative or 0) < 0 or not (sigma or relative):
            raise InputError("The noise level must be positive; give --sigma, --relative or both.")
        # Without a floor, a sample of next to nothing would seem as exact as any other.
        noise = (sigma or 1e-3 * (relative or 0) * np.abs(values).max()) + (relative or 0) * np.abs(values)
    elif errors is None:
        raise InputError("A design from priors needs the noise level; give --sigma, --relative or both.")
    else:
        noise = (
            np.diff([errors.measurements(values, draws, np.array(share)) for share in (0.1587, 0.8413)], axis=0)[0] / 2
        )
        noise = np.maximum(noise * np.sqrt(errors.noise.discount or 1), 1e-9 * noise.max())
        if "length" in errors.names and (axis := str(errors.chain.axis)) in scenario.points:
            others = np.array([np.zeros(scenario.size), *(v for name, v in scenario.points.items() if name != axis)])
            lengths, position = draws[errors.names["length"]][:, 0], scenario.points[axis]
            curve = np.unique(others.T, axis=0, return_inverse=True)[1]
    return Information(slopes / noise[..., None], np.atleast_2d(np.cov(u.T)), wanted, curve, position, lengths)


def _expected(known: _Knowledge, u: Array, column: int, spreads: Array) -> Record:
    space = known.space
    lower_now, centre, upper_now = np.quantile(u, [0.025, 0.5, 0.975], axis=0)
    reach = 1.96 * np.median(spreads)
    ends = [lower_now, np.maximum(centre - reach, lower_now), centre, np.minimum(centre + reach, upper_now), upper_now]
    values = dict(
        zip(
            ("lower_now", "lower", "median", "upper", "upper_now"),
            space.to_values(np.array(ends))[:, column],
            strict=True,
        )
    )
    return values | {"unit": label(space.parameters[column].argument.dimension, known.units)}
