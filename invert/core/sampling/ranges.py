"""Default priors that follow the likelihood, so that a range which nobody chose does not decide an interval."""

from dataclasses import replace

import numpy as np
from msgspec import structs

from forward.argument import Array
from forward.numerics.effort import roughly
from invert.core.noise.density import Density
from invert.core.priors import Parameter
from invert.core.sampling.modes import Mode
from invert.core.search.climb import climb_beside

# Drops in the log likelihood, from its peak to an end of the range.
_RULED_OUT = 1.92  # at 95%
_CUT_OFF, _OUT_OF_SIGHT = 5.0, 25.0
_ITERATIONS = 24
_LEVEL = 0.05  # over the last step to that end


def revised(posterior: Density, peak: Mode) -> tuple[list[Parameter], bool]:
    """The problem's parameters with better default priors, and whether a range has grown.

    A range grows where it cuts off a likelihood that is still falling. A prior fades towards a shelf that the data
    rule out: uniform in the logarithm, the shelf would outweigh the peak by its length alone.
    """
    grown, faded = list(posterior.problem.space.parameters), list(posterior.problem.space.parameters)
    parameters, values = posterior.problem.space.parameters, posterior.space.to_values(peak.centre)
    columns, sides = np.nonzero([parameter.is_default for parameter in parameters])
    for column, side, drop, is_level in zip(
        columns, sides, *_at_the_ends(posterior, peak, columns, sides), strict=True
    ):
        parameter, value = parameters[column], float(values[column])
        if not is_level and drop < _CUT_OFF:
            grown[column] = _grown(grown[column], int(side))
        elif _RULED_OUT < drop < _OUT_OF_SIGHT and parameter.prior.is_logarithmic:
            fading = {"fades_above": value / 3} if side else {"fades_below": value * 3}
            faded[column] = replace(parameter, prior=structs.replace(faded[column].prior, **fading))
    has_grown = grown != posterior.problem.space.parameters
    return grown if has_grown else faded, has_grown


@roughly()
def _at_the_ends(posterior: Density, peak: Mode, columns: Array, sides: Array) -> tuple[Array, Array]:
    """How far the profile has dropped at each of these ends of a range, and whether it is level there."""
    space, spreads = posterior.space, np.sqrt(np.diag(peak.covariance))[columns]
    ends, outward = np.where(sides, space.high[columns], space.low[columns]), 2 * sides - 1
    is_own = np.arange(len(space)) == columns[:, None]
    top, *heights = posterior(np.vstack([peak.centre, np.where(is_own, ends[:, None], peak.centre)]))
    drops, is_level = top - np.array(heights), np.ones(len(columns), bool)

    def refitted(which: Array, starts: Array, held_at: Array) -> tuple[Array, Array]:
        """For each end, the best of its `starts`, which have the shape (starts, ends, parameters)."""
        starts = np.where(is_own[which], held_at[which, None], starts[:, which])
        held = np.tile(columns[which], len(starts))
        found, values = climb_beside(posterior.terms, space, starts.reshape(len(held), -1), held, 0.01, _ITERATIONS)
        best = values.reshape(len(starts), -1).argmax(axis=0) * which.sum() + np.arange(which.sum())
        return found[best], values[best]

    # Taking a value (or its inverse) to zero moves the others as one step in its logarithm would; a ridge runs on.
    ties, distances = (outward / spreads**2)[:, None] * peak.covariance[columns], np.abs(ends - peak.centre[columns])
    centres = np.tile(peak.centre, (len(columns), 1))
    if (may_matter := (distances <= 6 * spreads) | (space.in_logarithm[columns] & (spreads > 0.15))).any():
        steps = np.array([0 * distances, np.minimum(distances, 1), distances])[..., None]
        centres[may_matter], values = refitted(may_matter, centres + steps * ties, ends)
        drops[may_matter] = top - values
    if (is_high := may_matter & (drops <= _CUT_OFF)).any():
        values = refitted(is_high, np.array([centres, centres - ties]), ends - outward)[1]
        is_level[is_high] = np.abs(top - values - drops[is_high]) < _LEVEL
    return drops, is_level


def _grown(parameter: Parameter, side: int) -> Parameter:
    prior, domain = parameter.prior, parameter.argument.domain
    if parameter.in_logarithm:
        low, high = prior.min / 1000, prior.max * 1000
    else:
        low, high = prior.min - 2 * (prior.max - prior.min), prior.max + 2 * (prior.max - prior.min)
    if side:
        grown, is_default = (
            structs.replace(prior, max=min(high, domain.high)),
            (parameter.is_default[0], high < domain.high),
        )
    else:
        grown, is_default = (
            structs.replace(prior, min=max(low, domain.low)),
            (low > domain.low, parameter.is_default[1]),
        )
    return replace(parameter, prior=grown, is_default=is_default)
