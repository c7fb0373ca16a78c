"""For whoever checks the work: diagnostics, the data, and the case that repeats the fit."""

import numpy as np

from invert.core.priors import Prior
from invert.formatting import named, number, unit
from invert.messages.flags import in_flags
from invert.messages.parts import Command
from invert.report.contents.answer import names_in
from invert.report.document import Code, Document, PageBreak
from invert.report.names import value_name
from invert.results import wording
from invert.results.case_text import case_toml
from invert.results.fit import Fit
from invert.results.record import Record, plain
from invert.results.wording import Rows

_MOST_DATA_ROWS = 150
_SHAPES = {"loguniform": "uniform in the logarithm"}


def diagnostics(document: Document, fit: Fit) -> None:
    record, names = fit.record, names_in(fit.record)
    document.blocks.append(PageBreak())
    document.appendix("Diagnostics")
    document.figure(
        "residuals",
        "The residuals in units of their standard deviation, and their correlation along a curve. Long runs of one "
        "sign mean errors that follow their neighbours, or a model that misses the shape.",
    )
    document.figure(
        "sensitivity",
        "How the model changes with each parameter. A parameter is learned where its line is far from zero; two with "
        "lines of one shape cannot be told apart.",
    )
    squares = "" if record.ssq is None else f" Its sum of squares is {number(record.ssq, 5)}."
    document.table(
        "The estimates by other methods. Least squares is unweighted, and its standard error (±) assumes independent "
        f"errors of one size.{squares}",
        wording.method_rows(record),
        names,
    )
    for at, classic in enumerate(record.classic, 1):
        document.figure(f"classic-{at}", f"{classic.title}. {' '.join(classic.notes)}")
    if not (run := record.sampler):
        return
    document.table("What was assumed before the data were seen.", _prior_rows(record), names)
    document.figure("priors", "Prior and posterior. Where the prior lies flat, the data alone shape the posterior.")
    document.figure(
        "corner",
        "Pairs of parameters, with the regions that hold 50% and 95% of the posterior. A slanted region means that the "
        "two trade off.",
        0.55 if fit.samples.shape[1] < 4 else 0.72,
    )
    document.say(
        f"The sampler {'converged' if record.converged else 'did NOT converge'}. That takes an effective sample "
        "size (ESS) of at least 1000 and an R-hat below 1.01 for every parameter.",
        f"{run.ensembles} ensembles of {run.walkers} walkers "
        f"kept {run.steps} steps each, and accepted {run.acceptance:.0%} of the proposals.",
        "They share their start and their proposals, so R-hat could not show a region that all of them missed."
        * (record.case.engine != "plain"),
    )
    document.table("Every sampled quantity, with its diagnostics.", wording.sampler_rows(record), names)
    document.figure("convergence", "The median and 95% interval of each ensemble. They should end on the dotted lines.")


def _prior_rows(record: Record) -> Rows:
    names = record.parameters if record.case.experiments[0].noise.averaged else record.priors
    priors = {name: record.priors[name] for name in names}
    rows = [
        [name, _shape(one), number(one.min), number(one.max), unit(record.sampled[name].unit)]
        for name, one in priors.items()
    ]
    return [["Parameter", "Prior", "From", "To", "Unit"], *rows]


def _shape(prior: Prior) -> str:
    given = {"mean": prior.mean, "standard deviation": prior.sd, "median": prior.median, "factor": prior.factor}
    shape = "".join(f", {key} {number(value)}" for key, value in given.items() if value is not None)
    thinning = ", with less weight far from the fit" if prior.fades_below or prior.fades_above else ""
    return _SHAPES.get(prior.prior, prior.prior) + shape + thinning


def data_table(document: Document, fit: Fit) -> None:
    document.appendix("Data table")
    experiments = fit.record.case.experiments
    for one in experiments:
        rows = fit.observations[fit.observations["experiment"] == one.name]
        stride = (len(rows) - 1) // max(_MOST_DATA_ROWS // len(experiments), 20) + 1
        rows, output = rows[::stride], one.arguments["observed"].unit
        signs = np.where(rows.get("above", False), "> ", np.where(rows["censored"], "< ", ""))
        columns = {
            "Row": [str(row) for row in rows.get("row", [""] * len(rows))],
            "Well": list(rows["well"].fillna("").astype(str)) if "well" in rows else [""] * len(rows),
            **{named(name, one.arguments[name].unit): [_place(value) for value in rows[name]] for name in one.columns},
            named(f"{value_name(fit.record, one)}, measured", output): [
                f"{s}{c:.5g}" for s, c in zip(signs, rows["observed"], strict=True)
            ],
            named("Fitted", output): [number(value, 4) for value in rows["fitted"]],
            "Remark": ["set aside" if flag else "" for flag in rows.get("outlier", [False] * len(rows))],
        }
        which = f"One row in {stride}" if stride > 1 else "All rows"
        whose = f" of {one.name}" if experiments[1:] else ""
        document.table(f"{which}{whose}, as they were fitted.", [list(columns), *zip(*columns.values(), strict=True)])


def _place(value: float) -> str:
    return f"{value:.1f}" if abs(value) >= 1e5 else f"{value:.5g}"


def case_file(document: Document, fit: Fit) -> None:
    record = fit.record
    document.appendix("Case file")
    document.say(
        "To repeat the fit, save this as repeat.toml in the result folder, and there run",
        f"“{in_flags(Command('fit', 'repeat.toml'))}”.",
    )
    document.blocks.append(Code(case_toml(plain(record))))
    versions = ", ".join(f"{name} {version}" for name, version in record.versions.items())
    document.items([f"SHA-256 of the original data: {record.checksum}", f"Versions: {versions}."], verbatim=True)
