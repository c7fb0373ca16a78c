"""Where the uncertainty of each estimate comes from, and what the values taken as exact would add."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from forward.argument import Array
from forward.site import PLACEMENT
from invert.core.derivatives import slopes
from invert.core.estimate import Estimate
from invert.core.problem import Part

MEASUREMENTS = "measurements"
_FROM_ANY_ORIGIN = (*PLACEMENT, "east", "north", "water_table", "elevation_top", "elevation_bottom")  # have no percent


def shares_of_variance(
    estimate: Estimate, quantities: Mapping[str, Array], rough: Mapping[str, Array]
) -> dict[str, dict[str, float]]:
    """For draws of each quantity: the shares that stem from the measurements, and from each `rough` value.

    A value known to sd adds (covariance / sd)² to a variance, also where the data have narrowed it.
    """
    priors, budget = {one.name: one.prior for one in estimate.space.parameters}, {}
    standardised = {source: priors[source].standardise(values) for source, values in rough.items()}
    # A narrowing within the chance scatter of the draws is none.
    chance = 3 / np.sqrt(2 * estimate.chains.ess.min()) if estimate.chains else 0
    standardised = {name: z / z.std() if z.std() > 1 - chance else z for name, z in standardised.items()}
    for name, draws in quantities.items():
        scaled = np.log(draws) if draws.min() > 0 else draws
        if not (variance := np.var(scaled, ddof=1)) > 1e-24 * np.mean(scaled**2):
            continue
        shares = {source: np.cov(scaled, values)[0, 1] ** 2 / variance for source, values in standardised.items()}
        shares = {MEASUREMENTS: max(1 - sum(shares.values()), 0)} | shares
        budget[name] = {source: share / sum(shares.values()) for source, share in shares.items()}
    return budget


def per_percent(estimate: Estimate, names: list[str]) -> dict[str, dict[str, float]]:
    """By how many percent each of the parameters `names` moves, if a value taken as exact is 1% higher."""
    posterior, problem, space = estimate.posterior, estimate.posterior.evaluated, estimate.posterior.problem.space
    best = estimate.best[: len(space)]
    exact = list(dict.fromkeys(name for part in problem.merged_parts for name in _exact_values(part)))
    if not exact or not names:
        return {}
    values = space.by_name(best[None])

    def by_parameters(u: Array) -> Array:
        return np.hstack([posterior.whitened(problem.predict(u), estimate.peak), space.prior_terms(u)[0]])

    def by_exact_values(shares: Array) -> Array:
        """Each set raises one value at most."""
        raised = [(exact[row.argmax()], row.max()) for row in shares]
        predicted = [np.hstack([_with_raised(p, *one).predict(values) for p in problem.merged_parts]) for one in raised]
        return posterior.whitened(np.vstack(predicted), estimate.peak)

    jacobian = slopes(by_parameters, best[None], problem.accuracy, space.bounds)[0]
    if not np.isfinite(jacobian).all():
        return {}
    pulls = slopes(by_exact_values, np.zeros((1, len(exact))), problem.accuracy)[0]
    covariance = space.covariances((jacobian @ jacobian.T)[None])[0]
    shifts = -pulls @ jacobian[:, : problem.size].T @ covariance * space.slope(best)
    found = {}
    for column, (name, value) in enumerate(zip(space.names, space.to_values(best), strict=True)):
        if name in names and value:
            own = zip(exact, shifts[:, column] / abs(value), strict=True)
            found[name] = {source: round(float(shift), 3) + 0.0 for source, shift in own if np.isfinite(shift)}
    return found


def _exact_values(part: Part) -> dict[str, Array]:
    """The single numbers among the arguments. A zero has no percent, and a default is one only if it is in use."""
    model, given = part.experiment.model, part.given
    defaults = model.convert(
        {name: value for name, value in model.defaults.items() if not model.alternatives(name) & given}
    )
    numbers = {name: value for name, value in (part.known | defaults).items() if model.argument(name).is_numeric}
    numbers = {name: value for name, value in numbers.items() if name not in _FROM_ANY_ORIGIN}
    return {
        name: value
        for name, value in numbers.items()
        if isinstance(value, np.ndarray) and value.all() and not np.ptp(value)
    }


def _with_raised(part: Part, name: str, share: float) -> Part:
    if (value := _exact_values(part).get(name)) is None:
        return part
    experiment = part.experiment
    columns = {key: column for key, column in experiment.columns.items() if key != name}
    fixed = experiment.fixed | {name: float(np.max(value)) * (1 + share)}
    return replace(part, experiment=replace(experiment, fixed=fixed, columns=columns))
