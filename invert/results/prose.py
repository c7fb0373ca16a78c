"""A fit in sentences, for a reader who has not run it."""

import itertools
import re

from invert.core.diagnosis.codes import HARMLESS, WARNINGS
from invert.core.diagnosis.misfit import SLIGHT
from invert.formatting import in_words, number, percent, unit
from invert.messages.parts import Text, parts_of
from invert.results.record import Record, SavedExperiment

_FLAG = re.compile(r"(?<![^\s(])--[a-z]")


def trust(record: Record) -> list[str]:
    """Three sentences: how far to trust the estimates, how well the model fits, and what the intervals allow for."""
    return [sentence for sentence in (verdict(record), _closeness(record), _scope(record)) if sentence]


def verdict(record: Record) -> str:
    codes = {warning.code for warning in record.warnings}
    caveats = "; ".join(kind.caveat for code, kind in WARNINGS.items() if code in codes - HARMLESS)
    if record.verdict == "bad":
        return f"Do not rely on this fit as it stands: {caveats}."
    if caveats:
        return f"Use with care: {caveats}."
    if record.converged is None:
        return "This is a best fit only, for which no intervals were computed."
    basis = "the data and the priors" if has_informative_priors(record) else "the data"
    return f"The estimates can be used: {basis} determine them, and the computation converged."


def has_informative_priors(record: Record) -> bool:
    return any(prior.is_bell for name, prior in record.priors.items() if name in record.parameters)


def r_squared(record: Record) -> str:
    if not record.quality or (r2 := record.quality.r2) is None:
        return ""
    return f"{min(r2, 0.99999):.{5 if r2 > 0.9999 else 4 if r2 > 0.99 else 3}f}"


def _closeness(record: Record) -> str:
    if not (quality := record.quality) or quality.share is None:
        return ""
    where = f" at worst, in {quality.experiment}" if record.case.experiments[1:] else ""
    r2 = f" (R² {r_squared(record)})" if r_squared(record) else ""
    scale = "their range in logarithms" if quality.logarithmic else "their range"
    if {"poor_fit", "misfit"} & {warning.code for warning in record.warnings}:
        kind = "which is more than their scatter explains"
    else:
        kind = (
            "a small part of which is systematic" if (quality.systematic or 0) > SLIGHT else "which looks like scatter"
        )
    return (
        f"On average the model differs from the measurements by {percent(quality.share)} of {scale}{where}{r2}, {kind}."
    )


def _scope(record: Record) -> str:
    if record.converged is None:
        return "Its standard errors assume independent errors, and may be far too small."
    rough = f" and for the stated uncertainty of {in_words(record.rough)}" if record.rough else ""
    ours = f"The intervals allow for the errors of measurement{rough}, and take the model and its "
    ours += f"{'other ' if rough else ''}fixed values as right"
    if record.predictions and all(one.rivals for one in record.predictions):
        return f"{ours}; those of the predictions also allow for other explanations of the data."
    if preferred := [one.cause for one in record.rivals if one.standing == "preferred"]:
        return f"{ours}, although the data fit better if {preferred[0]}."
    return f"{ours}."


def errors(record: Record) -> str:
    """What the errors are like, how large, and how they were weighted."""
    noises = [experiment.noise for experiment in record.case.experiments]
    features = {
        "follow their neighbours": any(noise.correlated for noise in noises),
        "grow with the value": any(noise.proportional or noise.lognormal for noise in noises),
        "are larger at the front": any(noise.front for noise in noises),
        "have heavy tails": any(noise.student for noise in noises),
    }
    shown = [feature for feature, is_there in features.items() if is_there]
    if noises[0].averaged:
        kind = f"The residuals {in_words(shown) if shown else 'show no clear pattern'}"
    else:
        kind = f"It is assumed that the errors {in_words(shown) if shown else 'are independent and of one size'}"
    return " ".join([f"{kind}; they are {weighting(record)}.", *_sizes(record)])


def weighting(record: Record) -> str:
    def of(experiment: SavedExperiment) -> str:
        noise = experiment.noise
        if noise.lognormal:
            return "taken in logarithms"
        if noise.knee if noise.averaged else noise.proportional:
            return "given less weight at large values"
        return "weighted by their stated errors" if len(set(experiment.sigma)) > 1 else "weighted alike"

    return " or ".join(dict.fromkeys(map(of, record.case.experiments)))


def sought(record: Record) -> list[str]:
    """The free parameters in words."""
    names = dict.fromkeys(meaning(one.meaning).partition(",")[0] for one in record.parameters.values())
    return [name if re.match(r"\w+'s ", name) else f"the {name}" for name in names]


def _sizes(record: Record) -> list[str]:
    inferred, given = [], []
    for one in record.case.experiments[:4]:
        whose, own = (f" for {one.name}", f"{one.name}.") if record.case.experiments[1:] else ("", "")
        in_units = "in the natural logarithm" if one.noise.lognormal else unit(one.arguments["observed"].unit)
        if sigma := record.noise_parameters.get(f"{own}sigma"):
            size = f"{number(sigma.median or sigma.best, 2)} {in_units}".strip()
            if share := record.noise_parameters.get(f"{own}sigma_relative"):
                size += f" plus {percent(share.median or share.best)} of the value"
            inferred.append(size + whose)
        elif one.sigma:
            ends = " to ".join(dict.fromkeys(f"{end:.4g}" for end in one.sigma))
            given.append(f"{ends} {in_units}".strip() + whose)
        else:  # an earlier release did not keep its size
            given.append(f"stated with the data{whose}")
    sentences = {"Their standard deviation is": inferred, "Their standard deviation was given, as": given}
    return [f"{opening} {in_words(sizes)}." for opening, sizes in sentences.items() if sizes]


def without_options(message: Text) -> str:
    """The sentences of a message that need no knowledge of the program. Earlier releases saved flags as text."""
    parts, kept, sentence, is_plain = parts_of(message), [], "", True
    for is_text, run in itertools.groupby(parts, lambda part: isinstance(part, str)):
        if not is_text:
            is_plain = False
            continue
        *ends, rest = re.split(r"(?<=[.?])(?:\s+(?=[A-Z“])|\s*$)", "".join(map(str, run)))
        for end in ends:
            kept += [sentence + end] if is_plain and not (len(parts) == 1 and _FLAG.search(end)) else []
            sentence, is_plain = "", True
        sentence += rest
    return " ".join([*kept, sentence if is_plain and not _FLAG.search(sentence) else ""]).strip()


def meaning(described: str) -> str:
    """What follows a semicolon is a hint for whoever fills in the value."""
    return described.partition(";")[0].removesuffix(", if it differs")
