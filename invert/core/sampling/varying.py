"""Parameters that vary: tying the runs' own values to a population, and reporting that population."""

from dataclasses import replace

import numpy as np

from forward.argument import Argument, Array
from invert.core.noise.density import Density
from invert.core.population import Population
from invert.core.priors import Parameter, Prior, Space
from invert.core.sampling.modes import Mode


def populations(posterior: Density, peak: Mode) -> list[Population]:
    """`peak` is that of the runs by themselves."""
    problem, space, found = posterior.problem, posterior.space, []
    errors = np.sqrt(np.diag(peak.covariance)) * space.slope(peak.centre)
    for name in problem.case.vary:
        columns = [space.names.index(part.links[name]) for part in problem.parts if name in part.links]
        in_logarithm = all(space.parameters[column].prior.min > 0 for column in columns)
        own = errors[columns] / (space.to_values(peak.centre)[columns] if in_logarithm else 1)
        found.append(Population(name, columns, in_logarithm, float(np.median(own))))
    return found


def reported(space: Space, population: Population, best: Array) -> list[Parameter]:
    """The typical value, the spread and the value of a new run; they start at their best values."""
    name, members = population.name, [space.parameters[column] for column in population.columns]
    argument, kind = members[0].argument, members[0].prior.prior
    whole = Prior(kind, min(one.prior.min for one in members), max(one.prior.max for one in members))
    typical, spread, _ = population.best(space.to_values(best))
    of_spread = Argument(f"standard deviation of {name} between the runs", argument.dimension)
    if population.in_logarithm:
        of_spread = Argument(f"standard deviation of ln {name} between the runs")
    return [
        Parameter(name, replace(argument, meaning=f"typical {argument.meaning}"), whole, typical, typical),
        Parameter(
            f"{name}.spread", of_spread, Prior("loguniform", population.floor / 100, 1e6 * spread), spread, spread
        ),
        Parameter(f"{name}.new", replace(argument, meaning=f"{name} in a new run"), whole, typical, typical),
    ]
