"""The body of a report: data, model, results, and what these depend on."""

from collections.abc import Iterator
from typing import Any

from invert.formatting import in_words, number, unit
from invert.report.contents.answer import BANDS, leading_estimates, names_in
from invert.report.contents.equations import CHAIN, equations_of
from invert.report.document import Document, Equation
from invert.report.drawings import sketch_of
from invert.results import prose, time_units, wording
from invert.results.answer_wording import answer_tables, limit_of, prediction_tables
from invert.results.answers import PredictionRecord
from invert.results.fit import Fit
from invert.results.record import Record, SavedExperiment
from invert.results.tables import MAX_CURVES
from invert.results.wording import Rows

_ABOUT_THE_DATA = ("reading_in_doubt", "rows_skipped", "outliers")
_ALWAYS_SHOWN = ("R", "decay", "c0", "concentration")  # of the defaults; the others are nothing


def data(document: Document, fit: Fit) -> None:
    record, rows = fit.record, fit.observations
    document.section("Data")
    wells = f" from {count} wells or probes" if "well" in rows and (count := rows["well"].nunique()) > 1 else ""
    limits = (
        f", of which {rows['censored'].sum()} are known only to lie beyond a limit" if rows["censored"].any() else ""
    )
    document.say(f"The fit rests on {record.n} measurements{wells}{limits}.", "They were read as follows.")
    document.items(wording.reading_lines(record.case.experiments, record.case.units), verbatim=True)
    document.items((prose.without_options(one.text) for one in record.warnings if one.code in _ABOUT_THE_DATA), True)
    outlined = " The lines show where the limit is met." if any(one.outlines for one in record.predictions) else ""
    document.figure(
        "plan",
        f"The site from above. The shading is the best fit at the source's depth and the last sampling.{outlined}",
    )
    document.figure(
        "section", "The site along the flow, with the wells projected onto the plume's axis, and the best fit there."
    )


def model(document: Document, fit: Fit) -> None:
    record, by_model = fit.record, dict[str, list[SavedExperiment]]()
    for experiment in record.case.experiments:
        by_model.setdefault(experiment.model, []).append(experiment)
    document.section("Model")
    for name, (first, *others) in by_model.items():
        if len(by_model) > 1:
            document.subheading(f"For {in_words(one.name for one in (first, *others))}")
        equations = equations_of(name, {key for one in (first, *others) for key in one.arguments})
        source = f"It follows {first.source}." if first.source else ""
        document.say(first.title.replace("`", ""), source, "It solves" if equations else "")
        document.blocks += map(Equation, equations)
        if record.case.chain:
            document.say(
                f"{in_words(record.case.chain)} form a decay chain: with the yield y, each gains from its parent"
            )
            document.blocks.append(Equation(CHAIN))
        if sketch_of(name):
            document.sketch(name, "A sketch of the model.")
        document.say("It assumes:" if first.assumptions else "")
        document.items(first.assumptions)
        document.table("The values that were not estimated.", _fixed_rows(record, [first, *others]), names_in(record))


def _fixed_rows(record: Record, experiments: list[SavedExperiment]) -> Rows:
    rows = [["Quantity", "Value", "Unit", "Meaning"]]
    for name in dict.fromkeys(name for one in experiments for name in (*one.fixed, *one.tied, *one.defaults)):
        values = {one.name: found for one in experiments if (found := _value_of(name, one))}
        if values:
            described, units = (
                next(one.arguments[name] for one in experiments if one.name in values),
                {u for _, u in values.values()},
            )
            texts = {who: text if len(units) == 1 else f"{text} {own}" for who, (text, own) in values.items()}
            is_common = len(set(texts.values())) == 1 and len(values) == len(experiments)
            text = texts[experiments[0].name] if is_common else "; ".join(f"{who}: {one}" for who, one in texts.items())
            rows.append([name, text, units.pop() if len(units) == 1 else "", prose.meaning(described.meaning)])
    for name, entry in record.rough.items():
        if any(name.rpartition(".")[2] in one.arguments for one in experiments):
            stated = f"{_shown(record.priors[name].mean)} ± {_shown(record.priors[name].sd)}"
            rows.append([name, stated, unit(entry.unit), prose.meaning(entry.meaning)])
    return rows


def _value_of(name: str, experiment: SavedExperiment) -> tuple[str, str] | None:
    """As text, with its unit."""
    value = (experiment.defaults | experiment.fixed | experiment.tied).get(name)
    is_default = name not in {*experiment.fixed, *experiment.tied}
    if value is None or (is_default and name not in _ALWAYS_SHOWN):
        return None
    own = experiment.arguments[name].unit
    if isinstance(value, float):
        own, factor = time_units.suiting(own, value)
        value *= factor
    return _shown(value) + " (assumed)" * is_default, unit(own)


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return f"{len(value['t'])} levels, from t = {value['t'][0]:g} to {value['t'][-1]:g}"
    if isinstance(value, list):
        return f"({', '.join(map(_shown, value))})"
    return f"{value:.{9 if 1e5 < abs(value) < 1e8 else 6}g}" if isinstance(value, float) else str(value)


def results(document: Document, fit: Fit) -> None:
    record = fit.record
    document.section("Results")
    estimates, is_cut = (
        wording.estimate_rows(record),
        len(leading_estimates(record)) < len(wording.estimate_rows(record)),
    )
    document.say(
        "" if is_cut else "The estimates are in Table 1.", prose.errors(record), *wording.recovery_lines(record)
    )
    if is_cut:
        document.table("All estimates, and the quantities that follow from them.", estimates, names_in(record))
    for name in (name for name in document.figures if name.startswith("fit") and "overview" in document.figures):
        document.figure(name, f"The measurements and the best fit, curve by curve. {BANDS * bool(record.sampler)}")
    if (
        fit.observations.groupby(["experiment", "curve"]).ngroups > MAX_CURVES
        and not record.case.experiments[0].scattered
    ):
        document.say(f"Only the first {MAX_CURVES} curves are drawn.")
    document.figure("tail", "The same on a logarithmic scale, above any background, to show the tail.")
    for at, name in enumerate(record.case.vary, 1):
        document.figure(
            f"forest-{at}", f"Medians and 95% intervals of {name}: in each run, typically, and for a new run."
        )
    for at, prediction in enumerate(record.predictions, 1):
        _prediction(document, at, prediction)


def _prediction(document: Document, at: int, prediction: PredictionRecord) -> None:
    title = prediction.title.replace("Prediction", f"Prediction {at},", 1)
    document.subheading(f"Prediction {at}. {prediction.question}" if prediction.question else title)
    limits = [
        f"{limit_of(one)} {name and f'for {name}'}".strip()
        for name, one in prediction.by_member.items()
        if limit_of(one)
    ]
    limit = f" The limit is {in_words(limits)}." if limits else ""
    document.figure(f"prediction-{at}", f"The predicted {prediction.meaning}, with its 95% bands.{limit}")
    overall = " Overall figures also allow for other explanations of the data." * bool(prediction.leading)
    for caption, rows in prediction_tables(prediction):
        document.table(caption + overall * any("Overall" in cell for cell in rows[0]), rows)
    document.items(prediction.notes)


def dependence(document: Document, fit: Fit) -> None:
    record, names = fit.record, names_in(fit.record)
    document.section("What the results depend on")
    if cautions := list(_cautions(record)):
        document.subheading("Cautions")
        document.items(cautions)
    document.subheading("The fixed values")
    if record.rough:
        document.say("The intervals include the values that were stated with ±, as one standard deviation.")
        document.table("What each estimate's variance stems from.", wording.budget_rows(record), names)
        document.figure("budget", "The same as bars. An interval narrows most with whatever fills most of its bar.")
    document.say(
        f"{'All other' if record.rough else 'The'} fixed values are taken as exact: no interval allows for their error."
    )
    document.table(
        "How far the estimates would move if a fixed value were 1% higher.", wording.per_percent_rows(record), names
    )
    if record.rivals:
        document.subheading("Other explanations of the data")
        document.say(
            "Each of these changes to the model was tried. The estimates do not allow for them.",
            "The overall figures of a prediction allow for the plausible ones that are not ruled out."
            * any(one.rivals for one in record.predictions),
        )
        document.table(
            "What the data say of each, and the estimates that it would give.", wording.rival_rows(record), names
        )
    if record.comparison:
        document.subheading(record.comparison.title)
        document.table("The candidates, the best first.", answer_tables(record.comparison)[0])
        document.items(record.comparison.notes)


def _cautions(record: Record) -> Iterator[str]:
    yield from (prose.without_options(one.text) for one in record.warnings if one.code not in _ABOUT_THE_DATA)
    for one in record.advice:
        yield f"If {one.cause}, the misfit falls to {number(100 * one.share, 2)}% of the range."
    yield from record.notes
