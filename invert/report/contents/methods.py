"""A paragraph on the methods that could go into a paper, and the works that a report cites."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path

from invert.formatting import in_words
from invert.report.document import Document, Items, line
from invert.results import prose
from invert.results.fit import Fit
from invert.results.record import Record


def methods_and_references(document: Document, fit: Fit) -> None:
    paragraph = " ".join(_sentences(fit.record))
    document.section("Methods")
    document.say(paragraph)
    document.section("References")
    document.blocks.append(Items([line(work) for work in references(paragraph)], "references"))


def references(text: str) -> list[str]:
    """Those of the cited works that are known, by their first author and year."""
    works = tomllib.loads(Path(__file__).with_name("references.toml").read_text(encoding="utf-8"))
    patterns = {rf"\b{key[:-5]}\b[^();]{{0,40}}\(?{key[-4:]}": work for key, work in works.items()}
    return sorted((work for pattern, work in patterns.items() if re.search(pattern, text)), key=str.lower)


def _sentences(record: Record) -> Iterator[str]:
    case, noise = record.case, record.case.experiments[0].noise
    meanings = prose.sought(record)
    together = f" of {len(case.experiments)} curves together" if case.experiments[1:] and not case.chain else ""
    listing = in_words(meanings)
    yield (
        f"{listing[0].upper()}{listing[1:]} {'were' if meanings[1:] else 'was'} estimated from {record.n} "
        f"measurements{together} with tracerfit {record.versions['tracerfit']}."
    )
    for title, source in dict.fromkeys((one.title, one.source) for one in case.experiments):
        about = title.replace("`", "").rstrip(".")
        yield f"The model describes {about[0].lower()}{about[1:]}{f', after {source}' if source else ''}."
    if case.chain:
        yield f"{in_words(case.chain)} formed a first-order decay chain with one retardation (Sun et al. 1999)."
    if case.vary:
        yield f"In each run, {in_words(case.vary)} took its own value, from a population that was also estimated."
    yield "The best fit was found by a search from many starting points, and refined with lmfit (Newville et al. 2014)."
    is_given = all(one.sigma for one in case.experiments)
    yield (
        f"Residuals were {prose.weighting(record)}, and the size of the errors was "
        f"{'given' if is_given else 'estimated from them'}."
    )
    if not record.sampler:
        return
    if noise.averaged:
        yield (
            "The likelihood was adjusted for errors that may be correlated or unequal (Chandler & Bate 2007), "
            "averaging over their plausible kinds."
        )
    if informed := [name for name, prior in record.priors.items() if prior.is_bell and name in record.parameters]:
        yield f"Informative priors were used for {in_words(informed)}."
        wishes = [case.free, *({f"{one.name}.{key}": one.free[key] for key in one.free} for one in case.experiments)]
        if carried := [name for free in wishes for name, wish in free.items() if wish.earlier]:
            yield (
                f"For {in_words(carried)}, the prior was the posterior of an earlier fit to other data, as a normal "
                "distribution of the values or their logarithms, with its correlations."
            )
    else:
        ranges = "stated" if any(wish.min or wish.max for wish in case.free.values()) else "wide"
        yield f"The priors were uniform over {ranges} ranges, for positive quantities in the logarithm."
    if record.rough:
        yield f"The stated uncertainty of {in_words(record.rough)} entered as a normal prior."
    ess = min(entry.ess or 0 for entry in record.sampled.values())
    rhat = max(entry.rhat or float("inf") for entry in record.sampled.values())
    yield (
        "The posterior was sampled by Markov chain Monte Carlo with emcee (Foreman-Mackey et al. 2013); the effective "
        f"sample size was at least {ess} and R-hat at most {rhat + 0.0005:.3f} (Vehtari et al. 2021)"
        f"{'' if record.converged else ', which falls short of convergence'}. Estimates are posterior medians with "
        "central 95% credible intervals."
    )
    if record.rivals:
        yield f"Alternative formulations of the model, {len(record.rivals)} in all, were tested against the same data."
    if any(one.rivals for one in record.predictions):
        yield "Predictions are a weighted mixture of the model and the plausible ones that were not ruled out."
