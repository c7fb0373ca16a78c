"""Default priors that follow the likelihood, so that a range which nobody chose does not decide an interval."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from msgspec import structs

from forward.argument import Array
from forward.numerics.effort import roughly
from invert.core.noise.density import Density
from invert.core.priors import Parameter
from invert.core.sampling.modes import Mode
from invert.core.search.multistart import ROUGH_TOLERANCE
from invert.core.search.scoring import profile

# Drops in the log posterior, from its peak to an end of a range.
_RULED_OUT = 1.92  # by a likelihood-ratio test at 95%
_CUT_OFF = 5.0  # above this, a range that ends while the profile still falls cuts off a thousandth of the mass or more
_NEGLIGIBLE = 25.0  # no plateau is long enough to make up for it
_LEVEL = 0.05  # over the last unit before that end, for every four parameters: twice what an ascent leaves undone

_ITERATIONS = 24  # steps of at most 2 can follow a ridge across a whole range
_WITHIN_REACH, _LOOSE = 6.0, 0.15  # an end so many deviations away, or a logarithm with this deviation, is profiled
_CORRELATED = 0.5  # with a loose parameter; so is one that may be carried along
_FADING = 3.0  # times the best value: the prior is unchanged about the peak, and falls beyond it
_GROWTH = 1000.0  # of a range in the logarithm


class Ends(NamedTuple):
    """The profile of the posterior at the ends of the default ranges."""

    columns: Array
    is_upper: Array
    drops: Array
    is_level: Array
    has_spike: Array  # whether the best curve turns into a spike there, with the others refitted or not


def revised(parameters: list[Parameter], best: Array, ends: Ends) -> tuple[list[Parameter], bool]:
    """The parameters with better default priors, and whether a range has grown.

    A range grows where it cuts off a likelihood that is still falling. A prior fades towards a plateau that the data
    rule out, or on which the curve is a spike: uniform in the logarithm, it would outweigh the peak by its length.
    """
    grown, faded = list(parameters), list(parameters)
    for column, is_upper, drop, is_level, has_spike in zip(*ends, strict=True):
        parameter, value = parameters[column], float(best[column])
        if not (is_level or has_spike) and drop < _CUT_OFF:
            grown[column] = _grown(grown[column], bool(is_upper))
        elif (has_spike or _RULED_OUT < drop < _NEGLIGIBLE) and parameter.prior.is_logarithmic:
            fading = {"fades_above": value / _FADING} if is_upper else {"fades_below": value * _FADING}
            faded[column] = replace(parameter, prior=structs.replace(faded[column].prior, **fading))
    has_grown = grown != parameters
    return grown if has_grown else faded, has_grown


def profile_ends(posterior: Density, peak: Mode) -> Ends:
    """In the model's rough mode, unless the data are precise enough to tell that from the exact one."""
    with roughly():
        if abs(posterior(peak.centre[None])[0] - peak.log_density) < _RULED_OUT:
            return _profile_ends(posterior, peak)
    return _profile_ends(posterior, peak)


def _profile_ends(posterior: Density, peak: Mode) -> Ends:
    columns, is_upper = np.nonzero([parameter.is_default for parameter in posterior.problem.space.parameters])
    space, deviations = posterior.space, np.sqrt(np.diag(peak.covariance))[columns]
    ends, outward = np.where(is_upper, space.high[columns], space.low[columns]), 2 * is_upper - 1
    is_own = np.arange(len(space)) == columns[:, None]
    pushed = np.where(is_own, ends[:, None], peak.centre)
    u, (top, *heights) = pushed.copy(), posterior(np.vstack([peak.centre, pushed]))
    drops, is_level = top - np.array(heights), np.ones(len(columns), bool)

    def refitted(which: Array, starts: Array, held_at: Array) -> tuple[Array, Array]:
        """For each end, the best of its `starts`, which have the shape (starts, ends, parameters)."""
        starts = np.where(is_own[which], held_at[which, None], starts[:, which]).reshape(-1, len(space))
        held = np.resize(columns[which], len(starts))
        found, values = profile(posterior.objective, starts, held, ROUGH_TOLERANCE, _ITERATIONS)
        best = values.reshape(-1, which.sum()).argmax(axis=0) * which.sum() + np.arange(which.sum())
        return found[best], values[best]

    regression = (outward / deviations**2)[:, None] * peak.covariance[columns]  # of the others, for a step outward
    distances = np.abs(ends - peak.centre[columns])
    # Where one parameter is loose, the ridge may bend and carry a tight one with it.
    is_loose = space.in_logarithm[columns] & (deviations > _LOOSE)
    may_level_off = space.in_logarithm[columns] & (is_loose | _follows(peak, columns, is_loose))
    # A population will hold these in place of their priors.
    varied = [part.links.get(name) for part in posterior.problem.parts for name in posterior.problem.case.vary]
    may_level_off &= ~np.isin(np.array(space.names)[columns], [name for name in varied if name])
    may_matter = may_level_off | (distances <= _WITHIN_REACH * deviations)
    if may_matter.any():
        # The others stay; or follow for one step, as they do when a value goes to zero; or all the way, on a ridge.
        steps = np.array([0 * distances, np.minimum(distances, 1), distances])[..., None]
        u[may_matter], values = refitted(may_matter, peak.centre + steps * regression, ends)
        drops[may_matter] = top - values
    if (is_high := may_matter & (drops <= _CUT_OFF)).any():
        # Both places are refitted from the same starts, so that what the first ascent left undone cancels.
        starts = np.array([u, u - regression])
        at_the_end, inside = (refitted(is_high, starts, place)[1] for place in (ends, ends - outward))
        is_level[is_high] = np.abs(inside - at_the_end) < _LEVEL * max(len(space) / 4, 1)
    has_spike = space.in_logarithm[columns] & ((drops < _NEGLIGIBLE) | bool(posterior.spikes.watched))
    has_spike[has_spike] = posterior.spikes.occur_at(pushed[has_spike]) | posterior.spikes.occur_at(u[has_spike])
    return Ends(columns, is_upper, drops, is_level, has_spike)


def _follows(peak: Mode, columns: Array, leaders: Array) -> Array:
    covariance = peak.covariance[np.ix_(columns, columns)]
    correlations = covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    return np.asarray((np.abs(correlations[:, leaders]) > _CORRELATED).any(axis=1))


def _grown(parameter: Parameter, is_upper: bool) -> Parameter:
    prior, domain, (is_default_below, is_default_above) = (
        parameter.prior,
        parameter.argument.domain,
        parameter.is_default,
    )
    if parameter.in_logarithm:
        low, high = prior.min / _GROWTH, prior.max * _GROWTH
    else:
        low, high = prior.min - 2 * (prior.max - prior.min), prior.max + 2 * (prior.max - prior.min)
    if is_upper:
        prior, is_default_above = structs.replace(prior, max=min(high, domain.high)), high < domain.high
    else:
        prior, is_default_below = structs.replace(prior, min=max(low, domain.low)), low > domain.low
    return replace(parameter, prior=prior, is_default=(is_default_below, is_default_above))
