"""New projects from what a user drops: data, a case file with its data, CXTFIT input, or a download of the app."""

import json
import posixpath
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath

import invert
from invert.app.form.form import Form, Setup
from invert.app.projects.inputs import mentions, plain_name
from invert.app.projects.project import ABOUT, FITS, Project, form_of
from invert.app.projects.runs import CASE, RESULT
from invert.app.projects.shelf import Shelf
from invert.errors import InputError
from invert.intake.case_files import cases_in, holds_cases
from invert.intake.preview import lists_wells
from invert.intake.spec import Request
from invert.results.case_text import case_toml
from invert.results.folder import write_file
from invert.results.store import INDEX, TABLES

Files = Mapping[str, bytes]  # by their names, with any folders
_MOST_PROJECTS = 50
_REPORTS = (".html", ".docx")


def open_files(shelf: Shelf, files: Files, beside: Project | None = None) -> list[Project]:
    """A table of wells that comes alone joins the project `beside`."""
    results = [posixpath.dirname(name) for name in files if posixpath.basename(name) == INDEX]
    cases = sorted((name for name in files if holds_cases(name, files[name])), key=lambda name: name.count("/"))
    if cases:
        outermost = [name for name in cases if name.count("/") == cases[0].count("/")]
        wanted = [(name, case) for name in outermost for case in cases_in(name, files[name])]
        if len(wanted) > _MOST_PROJECTS:
            raise InputError(f"These are {len(wanted)} cases; run them on the command line, with batch.")
        return [_of_case(shelf, files, name, case, results if len(wanted) == 1 else []) for name, case in wanted]
    if results:
        return [_of_result(shelf, files, folder) for folder in results[:_MOST_PROJECTS]]
    if reports := [name for name in files if name.lower().endswith(_REPORTS)]:
        raise InputError(f"{reports[0]} is a report, to be read. To go on with its fit, drop the result's zip file.")
    return [_of_data(shelf, files, beside)]


def result_files(files: Files, folder: str) -> dict[str, bytes]:
    paths = {name: posixpath.join(folder, name) for name in (INDEX, *TABLES)}
    if lacking := [path for path in paths.values() if path not in files]:
        raise InputError(f"{lacking[0]} did not come with the result; drop its whole folder, as a zip file.")
    return {name: files[path] for name, path in paths.items()}


def _of_data(shelf: Shelf, files: Files, beside: Project | None) -> Project:
    wells = [name for name in files if _lists_wells(name, files[name])][:1]
    if not (data := [name for name in files if name not in wells]):
        if not beside:
            raise InputError(f"{wells[0]} says where the wells are; drop it together with their measurements.")
        for setup in beside.form.setups:
            setup.keys["wells"] = beside.keep(wells[0], files[wells[0]])
        beside.save(beside.form)
        return beside
    if len(data) > _MOST_PROJECTS:
        raise InputError(f"These are {len(data)} files; fit them on the command line, with batch.")
    with shelf.new(PurePosixPath(data[0]).stem) as project:
        common = {"wells": project.keep(wells[0], files[wells[0]])} if wells else {}
        names = [project.keep(name, files[name]) for name in data]
        named = [{"name": experiment_name(name)} if names[1:] else {} for name in names]
        project.save(Form([Setup(own | {"data": name} | common) for own, name in zip(named, names, strict=True)]))
    return project


def _lists_wells(name: str, content: bytes) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, plain_name(name))).write_bytes(content)
        return lists_wells(path)


def experiment_name(file: str) -> str:
    return PurePosixPath(file).stem.replace(".", "_")  # a point parts an experiment from its parameter


def _of_case(shelf: Shelf, files: Files, name: str, case: Request, results: list[str]) -> Project:
    home = posixpath.dirname(name)
    with shelf.new(_name(files, home) or str(case.get("title") or PurePosixPath(name).stem)) as project:
        form = _with_its_files(project, case, files, name)
        for folder, own in _fits(files, home, results):
            fitted = form if own == name else _with_its_files(project, cases_in(own, files[own])[0], files, own)
            _keep_fit(project, fitted, result_files(files, folder))
        project.save(form)
    return project


def _of_result(shelf: Shelf, files: Files, folder: str) -> Project:
    """A result folder from the command line holds its observations, which then serve as the data."""
    own = result_files(files, folder)
    with shelf.new(posixpath.basename(folder) or "Result") as project:
        result = invert.load(project.folder / project.keep_result(own))
        case = cases_in(CASE, case_toml(result.to_dict()).encode())[0]
        form = _with_its_files(project, case, own, CASE)
        _keep_fit(project, form, own)
        project.save(form)
    return project


def _fits(files: Files, home: str, results: list[str]) -> Iterator[tuple[str, str]]:
    """Each result that lies as the app packs it, with its case file."""
    for folder in sorted(results, key=lambda folder: (len(folder), folder)):
        parent = posixpath.dirname(folder)
        is_ours = parent == home or posixpath.dirname(parent) == posixpath.join(home, FITS)
        if is_ours and posixpath.basename(folder) == RESULT and (case := posixpath.join(parent, CASE)) in files:
            yield folder, case


def _keep_fit(project: Project, form: Form, files: Files) -> None:
    folder = project.add_run(form).folder / RESULT
    for name, content in files.items():
        write_file(folder / name, content)


def _with_its_files(project: Project, case: Request, files: Files, name: str) -> Form:
    """A case can name only what came with it. Dropped files have lost their folders, so a name alone is enough."""
    case = form_of(case).case()
    for one in mentions(case):
        path = posixpath.normpath(posixpath.join(posixpath.dirname(name), one.text.replace("\\", "/")))
        if one.key == "prior_from":
            one.holder[one.key] = project.keep_result(result_files(files, path))
        elif found := next((own for own in (path, posixpath.basename(path)) if own in files), None):
            one.holder[one.key] = project.keep(found, files[found])
        elif not one.needs_no_file:
            raise InputError(f"{name} names {one.text!r}, which did not come with it; drop the files together.")
    return Form.of_case(case)


def _name(files: Files, home: str) -> str:
    try:
        return str(json.loads(files[posixpath.join(home, ABOUT)])["name"])
    except (ValueError, LookupError, TypeError):
        return ""
