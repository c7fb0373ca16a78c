"""What `auto` reports about the errors: their features, their sizes, and both in words."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, softmax

from forward.argument import Argument, Array
from invert.core.noise.auto.likelihood import Averaged
from invert.core.noise.auto.mixture import DRAWS, ErrorMixture
from invert.core.noise.auto.scatter import Scatter
from invert.core.noise.auto.transform import EVEN, LOGARITHM, Scale
from invert.core.noise.errors import Noise
from invert.core.priors import Parameter, Prior
from invert.core.problem import Values
from invert.formatting import in_words

_EVIDENT = 0.9  # the probability from which a feature is named
_MOST_ROWS = 2000  # give the size of the errors within 2%
_GRID = 14  # ratios of an error's part to its floor, from 0.5 to 300 or more: each about 1.6 times the last
_JITTER = (
    0.35  # in the logarithm: spreads draws over the cells of the prior's grids, so that their quantiles are smooth
)


@dataclass(frozen=True, eq=False)
class Description:
    """One experiment's errors. `pool` holds draws of the `parameters`, one column for each."""

    errors: Scatter
    parameters: list[Parameter]
    pool: Array


def describe(posterior: Averaged, best: Values, random: np.random.Generator) -> list[Description]:
    heaviest = posterior.heaviest
    parts = zip(heaviest.weighting.scales, heaviest.mixtures, posterior.problem.slices, strict=True)
    return [_describe(scale, mixture, heaviest.weighting.kept[rows], best, random) for scale, mixture, rows in parts]


def reason(posterior: Averaged, descriptions: list[Description]) -> str:
    noises, heaviest = [one.errors.noise for one in descriptions], posterior.heaviest
    signs = {
        "follow their neighbours": any(noise.correlated for noise in noises),
        "grow with the value": any(noise.proportional or noise.lognormal for noise in noises),
        "are larger at the front": any(noise.front for noise in noises),
    }
    shown = [sign for sign, is_shown in signs.items() if is_shown]
    found = f"the residuals {in_words(shown)}" if shown else "the residuals show no clear pattern"
    each = list(dict.fromkeys(_weights(one) for one in heaviest.weighting.transitions))
    weights = " or ".join(each) if len(each) <= 2 else "with weights that suit each experiment"
    return f"{found}. The fit is least squares {weights}, and the intervals average over kinds of error"


def _weights(transition: float) -> str:
    if transition == EVEN:
        return "with even weights"
    return "in logarithms" if transition == LOGARITHM else "with less weight on large values"


def _describe(
    scale: Scale, mixture: ErrorMixture, kept: Array, best: Values, random: np.random.Generator
) -> Description:
    part, is_slow = scale.as_read, mixture.ratio > 0
    transition = None if scale.transition in (EVEN, LOGARITHM) else scale.transition
    noise = Noise(
        correlated=bool(is_slow.mean() > _EVIDENT),
        lognormal=scale.transition == LOGARITHM,
        averaged=True,
        knee=transition,
    )
    drawn: dict[str, Array] = {}
    if not scale.has_given_sigma:
        noise, drawn = _sizes(
            Scatter(replace(noise, front=not noise.lognormal and not part.curves.scattered), part, best),
            kept,
            best,
            random,
        )
    errors = Scatter(noise, part, best)
    dimension = "1" if noise.lognormal else part.experiment.model.output(part.known).dimension
    arguments = {
        "sigma": Argument(
            "size of the residuals" + (", in the natural logarithm" if noise.lognormal else ""), dimension
        ),
        "share": Argument("residual as a share of the value"),
        "front": Argument("residual where the curve is steepest", dimension),
        "slow": Argument("share of the errors' variance that is slow"),
    }
    if "length" in errors.names:
        curves, some = part.curves, random.choice(np.flatnonzero(is_slow), DRAWS)
        span = np.max(np.maximum.reduceat(curves.position, curves.starts) - curves.position[curves.starts])
        drawn["length"] = span * mixture.length[some] * np.exp(random.uniform(-_JITTER, _JITTER, DRAWS))
        drawn["slow"] = mixture.slow_share[some] ** np.exp(random.uniform(-_JITTER, _JITTER, DRAWS))
        arguments["length"] = errors.length_argument
    parameters = [_parameter(name, arguments[role], drawn[role]) for role, name in errors.names.items()]
    return Description(errors, parameters, np.array([drawn[role] for role in errors.names]).reshape(-1, DRAWS).T)


def _sizes(trial: Scatter, kept: Array, best: Values, random: np.random.Generator) -> tuple[Noise, dict[str, Array]]:
    """The features that the residuals' sizes show, and draws of these sizes, from a grid of their ratios to sigma."""
    part, noise, fitted = trial.part, trial.noise, trial.part.predict(best)[0]
    rows = np.flatnonzero(kept & trial.detected)
    rows = rows[:: len(rows) // _MOST_ROWS + 1]
    top = np.abs(fitted).max() or 1.0
    ratios = np.append(0, np.geomspace(0.5, max(300, 3 * top / (noise.knee or top)), _GRID))
    of_value, of_front = np.meshgrid(
        ratios[:1] if noise.lognormal else ratios, ratios if noise.front else ratios[:1], indexing="ij"
    )
    steepness = np.broadcast_to(trial.steepness, fitted.shape)[rows]
    shapes = 1 + (of_value[..., None] * fitted[rows] / top) ** 2 + of_front[..., None] ** 2 * steepness
    degrees = max(len(rows) - len(part.links), 1)
    least = degrees * (1e-7 if noise.lognormal else 1e-7 * part.level) ** 2
    squares = np.maximum((trial.residuals(fitted)[rows] ** 2 / shapes).sum(axis=-1), least)
    log_weights = -degrees / 2 * (np.log(squares) + np.log(shapes).sum(axis=-1) / max(len(rows), 1))

    features = []
    for ratio, is_certain in ((of_value, bool(noise.knee)), (of_front, False)):
        with_prior = log_weights - np.log(_GRID) * (ratio > 0)
        is_shown = is_certain or softmax(with_prior)[ratio > 0].sum() > _EVIDENT
        log_weights = np.where((ratio > 0) == is_shown, log_weights, -np.inf)
        features.append(bool(is_shown))
    cells = random.choice(squares.size, DRAWS, p=np.exp(log_weights - logsumexp(log_weights)).ravel())
    sigma = np.sqrt(squares.ravel()[cells] / random.chisquare(degrees, DRAWS))
    drawn = {"sigma": sigma, "share": sigma * of_value.ravel()[cells] / top, "front": sigma * of_front.ravel()[cells]}
    return replace(noise, proportional=features[0], front=features[1]), drawn


def _parameter(name: str, argument: Argument, draws: Array) -> Parameter:
    typical = float(np.median(draws))
    return Parameter(name, argument, Prior("loguniform", draws.min() / 10, draws.max() * 10), typical, typical)
