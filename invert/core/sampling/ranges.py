"""Default priors that follow the likelihood, so that a range which nobody chose does not decide an interval."""

from dataclasses import replace

import numpy as np
from msgspec import structs

from forward.numerics.effort import roughly
from invert.core.noise.density import Density
from invert.core.priors import Parameter
from invert.core.sampling.modes import Mode
from invert.core.search.climb import climb

# Drops in the log likelihood, from its peak to an end of the range.
_RULED_OUT = 1.92  # at 95%
_CUT_OFF, _OUT_OF_SIGHT = 5.0, 25.0
_ITERATIONS = 18
_LEVEL = 0.05  # over the last step to that end


def revised(posterior: Density, peak: Mode) -> tuple[list[Parameter], bool]:
    """The problem's parameters with better default priors, and whether a range has grown.

    A range grows where it cuts off a likelihood that is still falling. A prior fades towards a shelf that the data
    rule out: uniform in the logarithm, the shelf would outweigh the peak by its length alone.
    """
    grown, faded = list(posterior.problem.space.parameters), list(posterior.problem.space.parameters)
    for column, parameter in enumerate(posterior.problem.space.parameters):
        value = float(posterior.space.to_values(peak.centre)[column])
        for side in np.flatnonzero(parameter.is_default).tolist():
            drop, is_level = _at_the_end(posterior, peak, column, side)
            if not is_level and drop < _CUT_OFF:
                grown[column] = _grown(grown[column], side)
            elif _RULED_OUT < drop < _OUT_OF_SIGHT and parameter.prior.is_logarithmic:
                fading = {"fades_above": value / 3} if side else {"fades_below": value * 3}
                faded[column] = replace(parameter, prior=structs.replace(faded[column].prior, **fading))
    has_grown = grown != posterior.problem.space.parameters
    return grown if has_grown else faded, has_grown


def _at_the_end(posterior: Density, peak: Mode, column: int, side: int) -> tuple[float, bool]:
    """How far the profile has dropped at an end of a range, and whether it is level there."""
    space, spread = posterior.space, np.sqrt(peak.covariance[column, column])
    end, outward = (space.high[column], 1) if side else (space.low[column], -1)
    distance, may_bend = abs(end - peak.centre[column]), space.in_logarithm[column] and spread > 0.15
    if distance > 6 * spread and not may_bend:
        with roughly():
            return peak.log_density - posterior(np.where(np.arange(len(space)) == column, end, peak.centre)[None])[
                0
            ], True
    # Taking a value (or its inverse) to zero moves the others as one step in its logarithm would; a ridge runs on.
    ties = outward * peak.covariance[column] / spread**2
    starts = peak.centre + np.array([[0], [min(distance, 1)], [distance]]) * ties
    starts[:, column] = end
    with roughly():
        centres, values = climb(posterior.terms, space, starts, 0.01, column, _ITERATIONS)
        if (drop := posterior(peak.centre[None])[0] - values[0]) > _CUT_OFF:
            return drop, False
        inside = centres[:1] - np.array([[0], [1]]) * ties
        inside[:, column] = end - outward
        return drop, bool(
            abs(climb(posterior.terms, space, inside, 0.01, column, _ITERATIONS)[1][0] - values[0]) < _LEVEL
        )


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
