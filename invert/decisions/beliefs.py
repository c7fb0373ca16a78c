"""What is believed about the parameters before planned samples are taken: a posterior, or priors."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.stats import qmc

from forward.argument import Argument, Array, Guess
from invert.case import Experiment, Free, Units
from invert.core.curves import Curves
from invert.core.noise.errors import Errors
from invert.core.priors import Parameter, Space, make_parameter
from invert.core.problem import Part, Values
from invert.core.ties import parse_ties
from invert.decisions.scenario import choose_experiment
from invert.errors import InputError, as_input_error
from invert.intake.case.arguments import parse_fixed, parse_wish, quantities_in, to_plain
from invert.intake.case.chains import refuse_a_chain
from invert.intake.case.unit_choice import choose_units
from invert.intake.spec import Spec, find_model
from invert.messages import change
from invert.results.fit import Fit
from invert.units import parse_units

_DRAWS = 1024


@dataclass(frozen=True)
class Beliefs:
    """Draws of the parameters, in an order that mixes well. After a fit, `errors` is the noise that it showed."""

    part: Part
    units: Units
    space: Space
    draws: Values
    accuracy: float  # of the model
    errors: Errors | None = None
    units_of: Callable[[str], Units] | None = None  # a parameter, which may be of another experiment

    @cached_property
    def u(self) -> Array:
        return self.space.to_u(np.hstack([self.draws[name] for name in self.space.names]))

    @classmethod
    def after(cls, fit: Fit, experiment: str | None) -> Beliefs:
        fit.require_posterior("A design")
        if fit.case.vary and experiment is None:
            raise InputError(
                "A design adds samples to one of the runs; say which with ", change.option("experiment"), "."
            )
        errors, _ = choose_experiment(fit, experiment)
        space = fit.problem.space
        draws = fit.draws(_DRAWS)
        order = np.random.default_rng(0).permutation(len(draws[space.names[0]]))
        mixed = {name: draws[name][order] for name in draws}
        return cls(
            errors.part, errors.part.experiment.units, space, mixed, fit.problem.accuracy, errors, fit.problem.units_of
        )

    @classmethod
    def before(cls, spec: Spec) -> tuple[Beliefs, dict[str, Any]]:
        """From the priors of a case; also returns its fixed values and grids as plain numbers."""
        refuse_a_chain(spec)
        model = find_model(spec.model)
        given = parse_fixed(model, spec.fixed, grids=True)
        with as_input_error():
            wishes = {name: parse_wish(name, model.argument(name), wish) for name, wish in spec.free.items()}
        if not wishes:
            example = change.free_between("v", 1, 5), change.free_between("alpha_x", 0.01, 1)
            raise InputError("Name the free parameters with their ranges, as in ", example, ".")
        if both := wishes.keys() & given.keys():
            raise InputError(f"{min(both)} is both free and set; leave one out.")
        units = choose_units(parse_units(spec.units), list(quantities_in([given, wishes])))
        stated = to_plain(wishes, units)
        space = Space([_parameter(name, model.argument(name), Free(**stated[name])) for name in stated])
        shares = qmc.Sobol(len(space), rng=np.random.default_rng(spec.seed)).random(_DRAWS)
        draws = {p.name: p.prior.quantile(shares[:, [column]]) for column, p in enumerate(space.parameters)}
        no_rows = np.zeros(0)
        experiment, links = Experiment("1", model, no_rows, {}, {}), {name: name for name in draws}
        ties = parse_ties(model, spec.tied, {*given, *links, *model.coordinates}, {})
        part = Part(experiment, Curves(None, no_rows, no_rows), "", links, ties)
        return cls(part, units, space, draws, model.accuracy), to_plain(given, units)


def _parameter(name: str, argument: Argument, wish: Free) -> Parameter:
    """With no data to scale a default range, the prior must stand on its own."""
    if wish.min is not None and wish.max is not None:
        return make_parameter(name, argument, wish, Guess(wish.max, wish.min or wish.max / 10, wish.max))
    if wish.prior not in ("normal", "lognormal"):
        raise InputError(
            f"Without data, {name} needs a prior or both bounds, as in ", change.free_between(name, 0.1, 10), "."
        )
    return make_parameter(name, argument, wish, Guess(1.0, -math.inf, math.inf))
