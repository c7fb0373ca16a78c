"""What the data call themselves."""

from invert.formatting import in_words
from invert.results import prose
from invert.results.answers import PredictionRecord
from invert.results.record import Record, SavedExperiment
from invert.tables.headers import Header

_AXES = {"t": "time", "r": "distance r", "v": "velocity v"}
_NO_NAMES = {
    "c",
    "k",
    "y",
    "conc",
    "concentration",
    "result",
    "results",
    "value",
    "values",
    "observed",
    "obs",
    "measured",
}


def analyte_of(record: Record) -> str:
    named = dict.fromkeys(one.reading.analyte for one in record.case.experiments if one.reading and one.reading.analyte)
    return record.report.analyte or (in_words(found) if (found := record.case.chain or list(named)) else "")


def value_name(record: Record, experiment: SavedExperiment) -> str:
    """The analyte, or the header unless that says nothing or is the name of a well."""
    reading, meaning = experiment.reading, prose.meaning(experiment.arguments["observed"].meaning)
    if record.case.chain:
        return experiment.name
    header = Header.parse(reading.columns.get("observed", "")) if reading else None
    if header and reading and reading.is_relative:
        return header.text if "/" in header.text and ", " not in header.text else "C/C0"
    is_a_name = header and header.key not in _NO_NAMES and ", " not in header.text and header.name[:1].isalpha()
    if header and is_a_name and not (reading and reading.analyte):
        return header.name
    return (reading and reading.analyte) or ("" if record.case.experiments[1:] else record.report.analyte) or meaning


def named_like(record: Record, prediction: PredictionRecord) -> str:
    """What is predicted, by the name of the data if it is what they measure."""
    first, *others = record.case.experiments
    is_the_same = not others and prediction.meaning == first.arguments["observed"].meaning
    return value_name(record, first) if is_the_same else prediction.meaning


def axis_name(name: str) -> str:
    return _AXES.get(name, name)
