"""The files that a tab hands out."""

from typing import NamedTuple

from invert.app.form.form import Form
from invert.app.projects.archives import packed
from invert.app.projects.inputs import plain_name
from invert.app.projects.project import Project
from invert.app.projects.runs import CASE, RESULT, Run
from invert.case import Head
from invert.errors import InputError
from invert.results.store import REPORT_FORMATS, TABLES

OF_A_FIT = {"html": "Report", "docx": "For Word", "xlsx": "Workbook", "zip": "Result folder", CASE: "Case file"}


class Download(NamedTuple):
    name: str
    content: bytes


def of_project(project: Project) -> Download:
    return Download(f"{plain_name(project.name)}.zip", packed(project.folder))


def of_run(run: Run, kind: str, form: Form) -> Download:
    """The report's head is that of the form, as it may be entered after the fit."""
    if kind == CASE:
        return Download(CASE, (run.folder / CASE).read_bytes())
    if kind in TABLES:
        return Download(kind, (run.folder / RESULT / kind).read_bytes())
    if run.is_running:
        raise InputError("The fit is still running; wait for it, or cancel it.")
    head = dict.fromkeys(Head.__struct_fields__, "") | form.options.get("report", {})
    folder = run.save(head | {"title": form.options.get("title", "")}, kind if kind in REPORT_FORMATS else "html")
    if kind in REPORT_FORMATS:
        return Download(f"report.{kind}", (folder / f"report.{kind}").read_bytes())
    return Download(f"fit-{run.number}.zip", packed(run.folder))
