"""Which weightings the data leave open.

The likelihood alone would choose wrongly where the model is wrong: a tail that it cannot make looks like errors that
grow with the value, and weights chosen for that let the fit leave the data. So they may refine least squares, but
may not replace it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from forward.argument import Array
from invert.core.noise.auto.transform import LOGARITHM, transitions
from invert.core.noise.auto.weighted_fit import Fitter, WeightedFit
from invert.core.noise.auto.weighting import Weighting
from invert.core.problem import Part
from invert.core.search.multistart import ROUGH_TOLERANCE
from invert.core.search.start import Search

_NEGLIGIBLE = 15.0  # log likelihood behind the best weighting's, which no slow error makes up
_DECISIVE = 3.0  # log likelihood by which one of several experiments must prefer other weights, or 20 to 1
_FAINT = 0.1  # of the highest peak: under even weights such a curve has a hundredth of its say
_LEAST_CHANCE_OF_INDEPENDENCE = 0.1  # of residuals that may choose the weights
# Errors of a quarter of the value cost less, with four samples on a peak.
_MOST_LOSS, _MOST_LOSS_OF_VARIANCE = 2.0, 0.03
_PEAK_ERROR = 1 / 6  # of its height, so that half of that height is three standard errors away


@dataclass(frozen=True, eq=False)
class Selection:
    default: WeightedFit  # with even weights, or in logarithms where the model's output is fitted so
    others: list[WeightedFit]
    count: int  # of the other weightings that were possible before the data were seen
    refused: WeightedFit | None  # it suits the residuals better, but gives up the curve

    @property
    def with_log_priors(self) -> list[tuple[WeightedFit, float]]:
        """The default is as likely as all the others together."""
        return [(self.default, 0.0), *((one, -np.log(self.count)) for one in self.others)]


def select(search: Search, fitter: Fitter) -> Selection:
    problem = search.problem
    options = [transitions(part) for part in problem.parts]
    levels = [tuple(own[min(at, len(own) - 1)] for own in options) for at in range(max(map(len, options)))]
    default = _from_search(search, fitter, levels[0])
    screening = replace(fitter, tolerance=ROUGH_TOLERANCE * len(problem.space))
    fits = _towards_logarithms(search, screening, default, levels[1:])
    if (own_best := _best_for_each(default, fits)) not in [one.weighting.transitions for one in (default, *fits)]:
        fits.append(screening.fit(Weighting.of(problem, own_best), _with_own_optima(own_best, [default, *fits])))

    on_the_data = [one for one in fits if all(_stays_on_the_data(one, default))]
    best = max(one.independent_log_likelihood for one in (default, *on_the_data))
    likely = [one for one in on_the_data if one.independent_log_likelihood > best - _NEGLIGIBLE]
    likely = [fitter.confirm_outliers(fitter.fit(one.weighting, one.u[None])) for one in likely]
    others = [one for one in likely if _describes_small_values(one.weighting)]
    if others and not _has_independent_errors(others) and not any(map(has_faint_curves, problem.parts)):
        others = []
    if likely and not others:
        default = _without_false_outliers(fitter, default, max(likely, key=lambda one: one.log_likelihood))
    refused = [one for one in fits if one not in on_the_data and one.independent_log_likelihood > best + _DECISIVE]
    refused = [one for one in refused[:1] if one.chance_of_independence > _LEAST_CHANCE_OF_INDEPENDENCE]
    return Selection(fitter.confirm_outliers(default), others, len(levels) - 1, next(iter(refused), None))


def has_faint_curves(part: Part) -> bool:
    """Whether even weights would leave a quarter of the curves unheard."""
    peaks = np.maximum.reduceat(np.abs(part.experiment.observed), part.curves.starts)
    return bool(np.quantile(peaks, 0.25) < _FAINT * peaks.max())


def _from_search(search: Search, fitter: Fitter, transitions: tuple[float, ...]) -> WeightedFit:
    weighting = Weighting.of(search.problem, transitions)
    found = fitter.fit(weighting, search(weighting.logarithmic))
    if found.weighting.kept.all():
        return found
    # Wild points may have dragged least squares into another basin.
    robust = fitter.fit(weighting, search(weighting.logarithmic, robust=True)[:1])
    return max(found, robust, key=lambda one: one.independent_log_likelihood)


def _towards_logarithms(
    search: Search, fitter: Fitter, default: WeightedFit, levels: list[tuple[float, ...]]
) -> list[WeightedFit]:
    """Each starts from the one before, until no experiment gains by going on."""
    problem, fits, in_logarithms = search.problem, [default], []
    pairs = zip(problem.parts, problem.slices, strict=True)
    # Where low values carry the answer, even weights may have found a basin that ignores them.
    if levels and LOGARITHM in levels[-1] and not all(_is_a_breakthrough(p, default.predicted[r]) for p, r in pairs):
        *levels, last = levels
        in_logarithms = [_from_search(search, fitter, last)]
    for level in levels:
        starts = np.array([one.u for one in (fits[-1], *in_logarithms)])
        fits.append(
            _from_search(search, fitter, level)
            if LOGARITHM in level
            else fitter.fit(Weighting.of(problem, level), starts)
        )
        by_experiment = np.array([_by_experiment(one) for one in fits])
        is_likely = by_experiment[-1] > by_experiment.max(axis=0) - _NEGLIGIBLE
        if not (is_likely & _stays_on_the_data(fits[-1], default)).any():
            break
    return [*fits[1:], *in_logarithms]


def _by_experiment(fit: WeightedFit) -> list[float]:
    return [fit.independent_log_likelihoods[rows].sum() for rows in fit.weighting.problem.slices]


def _best_for_each(default: WeightedFit, fits: list[WeightedFit]) -> tuple[float, ...]:
    """Experiments may differ in kind: each one's own best transition, or its default if that is close."""
    options = [default, *fits]
    merits = np.array([np.where(_stays_on_the_data(one, default), _by_experiment(one), -np.inf) for one in options])
    merits[0] += _DECISIVE
    return tuple(options[best].weighting.transitions[at] for at, best in enumerate(merits.argmax(axis=0)))


def _with_own_optima(transitions: tuple[float, ...], fits: list[WeightedFit]) -> Array:
    """Starts: those of the fits, with each experiment's own parameters as they were under its transition."""
    starts = np.array([one.u for one in fits])
    for at, columns in enumerate(fits[0].weighting.problem.own_columns):
        starts[:, columns] = next(one.u for one in fits if one.weighting.transitions[at] == transitions[at])[columns]
    return np.unique(starts, axis=0)


def _stays_on_the_data(fit: WeightedFit, default: WeightedFit) -> list[bool]:
    """For each experiment: whether the fit meets a breakthrough about as well as the default, and pins its height."""
    verdicts = []
    for (scale, sigma, rows), other in zip(fit.weighting.experiments(), default.weighting.scales, strict=True):
        experiment, kept = scale.as_read.experiment, default.weighting.kept[rows]
        if scale.transition == other.transition or not _is_a_breakthrough(scale.as_read, default.predicted[rows]):
            verdicts.append(True)
            continue
        observed = experiment.observed[kept]
        ours, least = (
            np.mean(experiment.violations(experiment.observed - one.predicted[rows])[kept] ** 2)
            for one in (fit, default)
        )
        samples_on_the_peak = np.sum(np.abs(observed)) ** 2 / np.sum(observed**2)
        peak_error = sigma / (scale.transition or 1) / np.sqrt(samples_on_the_peak)
        is_close = ours <= _MOST_LOSS * least + _MOST_LOSS_OF_VARIANCE * np.var(observed)
        verdicts.append(bool(is_close and peak_error <= _PEAK_ERROR))
    return verdicts


def _is_a_breakthrough(part: Part, fitted: Array) -> bool:
    """Its low values are a toe and a tail. Those of a profile, a decline or a faint well carry the answer."""
    curves = part.curves
    return curves.axis == "t" and not curves.scattered and not has_faint_curves(part) and int(fitted.argmax()) > 0


def _describes_small_values(weighting: Weighting) -> bool:
    """They deserve weight only if the model gets them within a factor of two, or an eighth of their range.

    Wells may scatter far more. Where their values span decades, even weights would hear only the strongest.
    """
    return all(
        scale.transition == transitions(scale.as_read)[0]
        or sigma / (scale.transition or 1) < np.log(2)
        or sigma < np.ptp(scale.target) / (2 if _has_faint_wells(scale.as_read) else 8)
        for scale, sigma, _ in weighting.experiments()
    )


def _has_faint_wells(part: Part) -> bool:
    return part.curves.scattered and has_faint_curves(part)


def _has_independent_errors(fits: list[WeightedFit]) -> bool:
    """Slow errors are mostly the model's own misfit, and say nothing about the precision of a measurement."""
    shares = softmax([one.log_likelihood for one in fits])
    return bool(shares @ [one.chance_of_independence for one in fits] > _LEAST_CHANCE_OF_INDEPENDENCE)


def _without_false_outliers(fitter: Fitter, default: WeightedFit, likeliest: WeightedFit) -> WeightedFit:
    """What is no outlier on the scale that suits the residuals best is none on the default one."""
    kept = default.weighting.kept | likeliest.weighting.kept
    if (kept == default.weighting.kept).all() or likeliest.log_likelihood <= default.log_likelihood:
        return default
    return fitter.fit(default.weighting, default.u[None], kept)
