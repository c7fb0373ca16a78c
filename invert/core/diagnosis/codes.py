"""Every kind of warning, the most urgent first. Their order, the verdict and the manual's table follow from here."""

from typing import NamedTuple

from invert.core.diagnosis.terms import Verdict
from invert.messages import change
from invert.messages.parts import Text


class Kind(NamedTuple):
    at_best: Verdict  # of a fit with this warning; "bad" makes it untrustworthy
    caveat: str  # within the verdict's sentence
    means: str
    remedy: Text


WARNINGS = {
    "reading_in_doubt": Kind(
        "caution",
        "a file may mean something else than it was taken for",
        "A file [could mean something else](data.md#doubts), or the fit is poor and another reading of it fits.",
        "Give the change that settles it, either way.",
    ),
    "not_converged": Kind(
        "bad",
        "the sampler did not converge",
        "The cap came before an ESS of 1000 and an R-hat below 1.01.",
        ["Raise ", change.option("max_evaluations"), ", or free less."],
    ),
    "not_identifiable": Kind(
        "bad",
        "the data do not determine every free parameter",
        "Parameters trade off, or a posterior only repeats its prior.",
        "Quote the combinations given (`v/R`); fix one, or give it a prior.",
    ),
    "prior_conflict": Kind(
        "bad",
        "the data contradict the earlier fit that gave the priors",
        "The data and the [priors from an earlier fit](python.md#a-prior-from-an-earlier-fit) differ beyond chance.",
        ["Check that the set-up is the same, or leave out ", change.option("prior_from"), "."],
    ),
    "poor_fit": Kind(
        "caution",
        "the model does not describe the data",
        "The [misfit](uncertainty.md#the-verdict) is large or far above the given sigma, or a tail or most of the "
        "mass is missed.",
        "Follow the advice; check the fixed values.",
    ),
    "prior_in_doubt": Kind(
        "caution",
        "the priors from an earlier fit may not hold",
        "The earlier fit has warnings of its own, a skewed posterior, or another velocity or flow.",
        "Mend that fit, or free the form that it names.",
    ),
    "assumed_value": Kind(
        "caution",
        "a default that matters was assumed",
        "c0 = 1 was taken for data with a unit, or De = 0 where diffusion would be a fifth of a dispersion "
        "coefficient; ports or slices were taken as points; or a disc's α rests on one head.",
        "Set it, or add a head.",
    ),
    "depends_on_model": Kind(
        "caution",
        "another model gives another answer",
        "A [rival](rivals.md) that the data prefer, or that is surely so, moves an estimate outside its interval and "
        "by more than a third; both are quoted.",
        "Fit the rival, or quote both.",
    ),
    "groups_differ": Kind(
        "caution",
        "curves that differ were pooled",
        "Pooled replicates, groups or curves differ beyond their own errors.",
        ["Use the ", change.option("vary"), " that it gives."],
    ),
    "multimodal": Kind(
        "caution",
        "several separate solutions fit",
        "Separate solutions fit; each is listed with its weight.",
        "Rule one out with bounds or more data.",
    ),
    "depends_on_weighting": Kind(
        "caution",
        "another weighting gives another answer",
        "Plain least squares gives an answer outside the interval; both are quoted.",
        "Decide which rows matter.",
    ),
    "misfit": Kind(
        "caution",
        "the model follows the data only roughly",
        "The systematic misfit is marked, but short of `poor_fit`.",
        "Follow the advice; check the fixed values.",
    ),
    "correlated_residuals": Kind(
        "caution",
        "the intervals are too narrow, because they ignore correlated errors",
        "The noise model ignores a correlation.",
        ["Use ", change.option("noise", "auto"), "."],
    ),
    "at_bound": Kind(
        "caution",
        "a parameter is limited on one side only",
        "The posterior runs into a bound, as for a decay rate near zero.",
        "Quote the one-sided limit, or move the bound.",
    ),
    "outliers": Kind(
        "caution",
        "some rows were set aside as outliers",
        "These `rows` of the file are far from the rest; `auto` sets them aside.",
        "Look for a slip, a blank or a bubble.",
    ),
    "rows_skipped": Kind("good", "", "Rows of the file were left out.", "Check that they hold no data."),
}
UNTRUSTWORTHY = {code for code, kind in WARNINGS.items() if kind.at_best == "bad"}
HARMLESS = {code for code, kind in WARNINGS.items() if kind.at_best == "good"}


def rank(code: str) -> int:
    return list(WARNINGS).index(code)
