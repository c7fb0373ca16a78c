"""The report's files: the figures, and one document in each format that is asked for."""

from collections.abc import Sequence

from invert.report.contents import describe
from invert.report.figures import result_figures
from invert.report.page import as_html
from invert.results.fit import Fit


def report_files(fit: Fit, figure_formats: Sequence[str], formats: Sequence[str]) -> dict[str, bytes]:
    """Every figure is saved as SVG, and in each further format."""
    saved = list(dict.fromkeys(("svg", *figure_formats)))
    drawn = result_figures(fit, {*saved, *(["png"] if "docx" in formats else [])})
    files = {f"figures/{name}.{kind}": content for kind in saved for name, content in drawn[kind].items()}
    document = describe(fit, list(drawn["svg"]))
    if "html" in formats:
        files["report.html"] = as_html(document, drawn["svg"])
    if "docx" in formats:
        from invert.report.word import as_word

        files["report.docx"] = as_word(document, drawn["png"])
    if "xlsx" in formats:
        from invert.report.workbook import as_workbook

        files["report.xlsx"] = as_workbook(fit)
    return files
