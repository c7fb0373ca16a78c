"""Quantities that follow from the parameters."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from msgspec import structs

from forward.argument import Array, powers_with_signal
from invert.core.diagnosis.findings import WIDEST_USEFUL_DECADES, Diagnosis
from invert.core.diagnosis.terms import Limit
from invert.core.estimate import Estimate
from invert.core.problem import Part, Problem, Values
from invert.results.record import Derived
from invert.units import label


@dataclass(frozen=True, eq=False)
class Quantity:
    values: Array  # one for each set of parameters
    unit: str | None
    meaning: str


def summarise(best_and_draws: Array) -> tuple[float, float | None, float | None, float | None]:
    """The best value, the median, and the ends of the 95% interval."""
    best, draws = best_and_draws.ravel()[0], best_and_draws.ravel()[1:]
    if not draws.size:
        return best, None, None, None
    lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975])
    return best, median, lower, upper


def derived_entries(estimate: Estimate, diagnosis: Diagnosis, values: Values) -> Iterator[tuple[str, Derived]]:
    """The first set of `values` is the best fit, and the others are draws."""
    problem, space = estimate.posterior.problem, estimate.space
    for name, exponents in diagnosis.products.items():
        of_each = {factor: space.parameters[space.names.index(factor)].argument.dimension for factor in exponents}
        dimensions = [powers_with_signal(dimension) for dimension in of_each.values()]
        units = problem.units_of(max(of_each, key=lambda factor: any(powers_with_signal(of_each[factor])[2:])))
        product = np.prod([values[factor] ** power for factor, power in exponents.items()], axis=0)
        unit = label(tuple(np.array(list(exponents.values())) @ dimensions), units)
        yield name, Derived(*summarise(product), unit, "a combination that the data determine")
    for name, quantity in quantities(problem, values).items():
        entry = Derived(*summarise(quantity.values), quantity.unit, quantity.meaning)
        yield name, _no_better_than_its_source(entry, quantity.values, diagnosis, values)


def quantities(problem: Problem, values: Values) -> dict[str, Quantity]:
    """One entry for what all experiments have in common, and otherwise one for each."""
    found: dict[str, dict[str, Quantity]] = {}
    for part in problem.parts:
        for name, quantity in _of_part(part, values):
            found.setdefault(name, {})[part.prefix] = quantity
    named: dict[str, Quantity] = {}
    if (vary := problem.case.vary) and set(vary) <= values.keys():
        first = problem.parts[0]
        typical = replace(first, links=first.links | {name: name for name in vary if name in first.links})
        for name, quantity in _of_part(typical, values):
            if first.experiment.model.takes(name):  # another form of a parameter, and so the same at every place
                named[name] = replace(quantity, meaning=f"typical {quantity.meaning}")
    for name, by_prefix in found.items():
        one, *others = by_prefix.values()
        if name not in values and all(
            np.array_equal(one.values, other.values) and one.unit == other.unit for other in others
        ):
            named[name] = one
        else:
            named |= {prefix + name: quantity for prefix, quantity in by_prefix.items()}
    return named


def _of_part(part: Part, values: Values) -> Iterator[tuple[str, Quantity]]:
    size = len(next(iter(values.values())))
    with np.errstate(all="ignore"):
        model, arguments = part.experiment.model, _at_farthest_position(part, values)
        found = [*((name, model.argument(name), arguments[name]) for name in part.ties), *model.derive(arguments)]
    for name, argument, quantity in found:
        if np.isfinite(quantity).all():
            unit = label(argument.dimension, part.experiment.units)
            yield name, Quantity(np.broadcast_to(quantity, (size, 1)), unit, argument.meaning)


def _at_farthest_position(part: Part, values: Values) -> dict[str, Any]:
    """One value for each argument; NaN for a varying one, which then spoils only what depends on it."""
    columns = {
        name: np.asarray(
            column.max()
            if (name in ("x", "r") and column.max() > 0) or name == "head" or not np.ptp(column)
            else np.nan
        )
        for name, column in part.experiment.columns.items()
    }
    return part.arguments(values, **columns)


def _no_better_than_its_source(entry: Derived, quantity: Array, diagnosis: Diagnosis, values: Values) -> Derived:
    """A quantity that merely follows undetermined or one-sided parameters is no better known than they."""
    for name in (*sorted(diagnosis.undetermined), *diagnosis.limits):
        own, other = (np.log(v[1:, 0]) if (v > 0).all() else v[1:, 0] for v in (quantity, values[name]))
        if own.size and own.std() > 0.3 * other.std() > 0 and abs(tie := np.corrcoef(own, other)[0, 1]) > 0.9:
            if name in diagnosis.undetermined:
                return structs.replace(entry, determined=False)
            limit = diagnosis.limits[name]
            at_limit = np.abs(values[name][:, 0] - limit.value).argmin()
            is_upper = (limit.side == "upper") == (tie > 0)
            return structs.replace(entry, limit=Limit("upper" if is_upper else "lower", quantity[at_limit, 0]))
    is_vague = entry.lower and entry.upper and entry.upper / entry.lower > 10**WIDEST_USEFUL_DECADES
    return structs.replace(entry, determined=False) if is_vague and diagnosis.undetermined else entry
