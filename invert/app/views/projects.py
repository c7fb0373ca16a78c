"""The first page: bring a file, or go on with a project."""

import datetime as dt

from htmltools import Tag, tags

from invert.api import examples
from invert.app.projects.project import Project
from invert.app.tab import Tab
from invert.app.views.widgets import Slots, aside, button, control, panes, upload


def view(tab: Tab, slots: Slots) -> Tag:
    paste = {"data_action": "paste", "data_key": "", "aria_label": "Paste cells", "rows": "2"}
    start = [
        tags.div(
            tags.h2("Bring the file you have"),
            tags.p("Drop it anywhere: a workbook, CSV, a logger's export, a case file, or CXTFIT input."),
            upload("Choose files", kind="primary"),
            aside("Files that belong together, such as results and their wells, can come at once."),
            class_="empty",
        ),
        tags.textarea(placeholder="Or paste cells from a spreadsheet", **paste),
        control("example", "", "", choices={"": "Or try an example"} | examples.titles(), aria_label="Example"),
    ]
    saved = [
        tags.h2("Projects"),
        *([*map(_row, tab.shelf.listed())] or [aside("Your work saves itself, and is listed here.")]),
        None if tab.is_guest else aside("They lie in ", tags.code(str(tab.shelf.folder)), ", on this computer alone."),
        None if tab.is_guest else button("Quit tracerfit", "quit"),
    ]
    return panes(start, saved, "even")


def _row(project: Project) -> Tag:
    key, count = project.folder.name, len(project.runs)
    changed = f"{dt.datetime.fromtimestamp(project.changed):%Y-%m-%d %H:%M}"
    return tags.div(
        tags.div(
            control("rename", key, project.name, aria_label="Name of the project"),
            tags.small(f"{changed} · {count or 'no'} fit{'s' * (count > 1)}"),
        ),
        button("Open", "open", key=key, kind="primary"),
        button("Download", "pack", key=key),
        button("Delete", "delete", key=key, data_confirm=f"Delete “{project.name}” with its fits? This is for good."),
        class_="saved",
        id=f"project-{key}",
    )
