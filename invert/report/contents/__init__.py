"""What a report says, in its order: the answer, then what it rests on, then the appendices."""

from collections.abc import Collection

from invert.formatting import printable
from invert.report.contents import answer, appendices, chapters, methods
from invert.report.document import Document
from invert.results.fit import Fit


def describe(fit: Fit, figures: Collection[str]) -> Document:
    record = fit.record
    title = record.title or record.report.project or "Transport parameters from tracer data"
    document = Document(printable(title), printable(record.report.author), figures)
    for write in (
        answer.first_page,
        chapters.data,
        chapters.model,
        chapters.results,
        chapters.dependence,
        methods.methods_and_references,
        appendices.diagnostics,
        appendices.data_table,
        appendices.case_file,
    ):
        write(document, fit)
    return document
