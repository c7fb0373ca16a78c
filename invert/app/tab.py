"""One browser tab: what it shows, and what each of its actions does. Every change to a form is saved at once."""

from __future__ import annotations

import copy
import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

import msgspec

import invert
from invert.api import examples
from invert.api.answers import Comparison
from invert.app import downloads
from invert.app.form import editing
from invert.app.form.editing import Editor
from invert.app.form.form import Form, Setup
from invert.app.projects.archives import unpacked
from invert.app.projects.inputs import located
from invert.app.projects.opening import experiment_name, open_files
from invert.app.projects.project import Project
from invert.app.projects.runs import OF_THE_REPORT, RESULT, Run
from invert.app.projects.shelf import Shelf
from invert.app.questions import Inquiry
from invert.app.sight import Sight, sight_of
from invert.core.problem import Problem
from invert.errors import InputError
from invert.formatting import in_words
from invert.intake.prepare import job
from invert.messages.parts import Change, Text
from invert.results.store import INDEX, TABLES
from invert.tables.headers import Header

STEPS = {"data": "Data", "model": "Experiment", "fit": "Fit", "use": "Use"}
ACTIONS: dict[str, Callable[[Tab, str, str], None]] = {}


def action(method: Callable[[Tab, str, str], None]) -> Callable[[Tab, str, str], None]:
    """The page may call it, with the key of a control and its value."""
    ACTIONS[method.__name__] = method
    return method


@dataclass
class View:
    """Where a tab is in a project. It begins anew with each project."""

    step: str = "data"
    experiment: int = 0
    run: Run | None = None
    asked: dict[str, str] = field(default_factory=dict)
    uncompared: set[int] = field(default_factory=set)
    comparison: Comparison | None = None
    has_figures: bool = False


class Tab:
    def __init__(self, shelf: Shelf, is_guest: bool = False) -> None:
        self.shelf, self.is_guest = shelf, is_guest
        self.opened: Project | None = None
        self.view = View()
        self.complaint: Text = ""  # about the last action
        self.download: downloads.Download | None = None

    @property
    def project(self) -> Project:
        if not (self.opened and self.opened.folder.is_dir()):
            self.opened = None
            raise InputError("No project is open; drop a file, or open one.")
        return self.opened

    @property
    def form(self) -> Form:
        return self.project.form

    @property
    def at(self) -> int:
        return min(self.view.experiment, len(self.form.setups) - 1)

    @property
    def setup(self) -> Setup:
        return self.form.setups[self.at]

    @property
    def editor(self) -> Editor:
        return self._editor(self.form)

    @property
    def run(self) -> Run | None:
        return self.view.run or next(reversed(self.project.runs), None)

    def sight(self, setup: Setup) -> Sight:
        return sight_of(self.form, setup, self.project.folder)

    def inquiry(self) -> Inquiry:
        run, result = self._fitted()
        named = (one for one in run.form.setups if one.keys.get("name") == self.view.asked.get("experiment"))
        case = sight_of(run.form, setup := next(named, run.form.setups[0]), run.folder).case
        return Inquiry(result, self.view.asked, case and case.experiments[0].time_zero, setup.keys.get("date_order"))

    def act(self, name: str, key: str = "", value: str = "") -> None:
        with self._complaining():
            ACTIONS[name](self, key, value)

    def receive(self, purpose: str, uploads: Mapping[str, bytes]) -> None:
        """Files for a new project, or else for the control that `purpose` names."""
        with self._complaining():
            files = {own: part for name, content in uploads.items() for own, part in unpacked(name, content).items()}
            if not purpose:
                self._show(open_files(self.shelf, files, self.opened)[0])
                return
            for name in (self.project.keep(name, content) for name, content in files.items()):
                with self._editing() as (editor, setup):
                    if purpose == "experiment":
                        self._add(editor, setup, experiment_name(name), data=name)
                    elif purpose == "wells":
                        setup.keys["wells"] = name
                    else:
                        editor.edit(setup, purpose, "role", "fixed")
                        setup.arguments[purpose].value = name

    @action
    def open(self, key: str, step: str) -> None:
        project = self.shelf.find(key)
        has_model = project.form.setups[0].model
        self._show(project, step if step in STEPS else "fit" if project.runs else "model" if has_model else "data")

    @action
    def close(self, key: str, value: str) -> None:
        self.opened = None

    @action
    def rename(self, key: str, name: str) -> None:
        self.shelf.find(key).rename(name)

    @action
    def delete(self, key: str, value: str) -> None:
        self.shelf.delete(self.shelf.find(key))

    @action
    def pack(self, key: str, value: str) -> None:
        self.download = downloads.of_project(self.shelf.find(key))

    @action
    def paste(self, key: str, text: str) -> None:
        self._show(open_files(self.shelf, {"pasted.txt": text.encode()})[0])

    @action
    def example(self, key: str, name: str) -> None:
        if name in examples.titles():
            files = {path.name: path.read_bytes() for path in (examples.FOLDER / name).iterdir() if path.is_file()}
            self._show(open_files(self.shelf, files)[0])

    @action
    def step(self, key: str, step: str) -> None:
        self.view.step = step if step in STEPS else "data"

    @action
    def experiment(self, key: str, number: str) -> None:
        self.view.experiment = int(number)

    @action
    def option(self, key: str, text: str) -> None:
        with self._editing() as (editor, _):
            editing.set_key(editor.form.options, key, text)

    @action
    def reading(self, key: str, text: str) -> None:
        with self._editing() as (_, setup):
            editing.set_key(setup.keys, key, text)

    @action
    def pair(self, key: str, text: str) -> None:
        with self._editing() as (_, setup):
            editing.add_pair(setup, key, text)

    @action
    def condition(self, key: str, text: str) -> None:
        """With a key, the text replaces that condition."""
        with self._editing() as (_, setup):
            setup.restrict(key, [text] if text else []) if key else editing.add_condition(setup, text)

    @action
    def rows(self, experiment: str, rows: str) -> None:
        """Leave them out, or take them back."""
        with self._editing() as (editor, _):
            editing.toggle_rows(editor.form.setups[int(experiment)], [str(int(row)) for row in rows.split(",")])

    @action
    def window(self, experiment: str, choice: str) -> None:
        axis, *ends = json.loads(choice)
        with self._editing() as (editor, _):
            for sign, end in zip((">=", "<="), ends, strict=True):
                editor.form.setups[int(experiment)].restrict(axis + sign, [end])

    @action
    def unfilter(self, experiment: str, key: str) -> None:
        with self._editing() as (editor, _):
            editor.form.setups[int(experiment)].restrict(key, [])

    @action
    def tracer(self, key: str, column: str) -> None:
        """Another column of the same file is another experiment."""
        names = [Header.parse(text.partition(": ")[2]).name for text in self.sight(self.setup).cells[0][1:]]
        with self._editing() as (editor, setup):
            if isinstance(first := setup.keys.get("columns", {}).get("c"), int) and not setup.keys.get("name"):
                setup.keys["name"] = editing.tracer_name(names[first - 1])
            self._add(editor, setup, editing.tracer_name(names[int(column) - 1]), columns={"c": int(column)})

    @action
    def remove_experiment(self, key: str, value: str) -> None:
        with self._editing() as (editor, setup):
            if editor.form.setups[1:]:
                editor.form.setups.remove(setup)

    @action
    def model(self, key: str, name: str) -> None:
        with self._editing() as (editor, _):
            editor.choose_model(name)
        self.view.step = "model"

    @action
    def way(self, key: str, way: str) -> None:
        with self._editing() as (editor, setup):
            editor.choose_way(setup, way)

    @action
    def difference(self, key: str, difference: str) -> None:
        with self._editing() as (editor, _):
            editor.set_apart(difference)

    @action
    def argument(self, key: str, text: str) -> None:
        name, _, part = key.rpartition(":")
        with self._editing() as (editor, setup):
            editor.edit(setup, name, part, text)

    @action
    def prior(self, key: str, choice: str) -> None:
        """`choice` is a project and the number of its fit."""
        with self._editing() as (editor, _):
            if choice == editor.form.options.pop("prior_from", None):
                editor.form.options["prior_from"] = choice
            elif choice:
                project, _, number = choice.rpartition("/")
                folder = self._numbered(self.shelf.find(project), number).folder / RESULT
                files = {name: (folder / name).read_bytes() for name in (INDEX, *TABLES)}
                editor.form.options["prior_from"] = self.project.keep_result(files)

    @action
    def follow(self, key: str, changes: str) -> None:
        self._save_completed(self.form.following(msgspec.json.decode(changes, type=list[Change]), self.at))

    @action
    def advice(self, key: str, changes: str) -> None:
        self.project.save(self._fitted()[0].form.following(msgspec.json.decode(changes, type=list[Change]), 0))
        self.fit("", "")

    @action
    def fit(self, key: str, value: str) -> None:
        project, form = self.project, self.form
        if not any(run.is_running and not run.changes_in(form) for run in project.runs):  # or it was a second click
            self._require_a_case()
            project.cancel()
            project.add_run(form).start()
        self.view = View("fit", self.at, asked=self.view.asked, uncompared=self.view.uncompared)

    @action
    def cancel(self, key: str, value: str) -> None:
        self.project.cancel()

    @action
    def show(self, key: str, number: str) -> None:
        self.view.run = self._numbered(self.project, number)

    @action
    def restore(self, key: str, value: str) -> None:
        """Go back to the settings of the fit that is shown. The report's head stays."""
        form = copy.deepcopy(self._fitted()[0].form)
        form.options |= {key: value for key, value in self.form.options.items() if key in OF_THE_REPORT}
        self.project.save(form)

    @action
    def tick(self, number: str, is_ticked: str) -> None:
        (self.view.uncompared.discard if is_ticked else self.view.uncompared.add)(int(number))

    @action
    def compare(self, key: str, value: str) -> None:
        ticked = [run for run in self.project.runs if run.number not in self.view.uncompared]
        self.view.comparison = invert.compare({f"fit {run.number}": run.result for run in ticked if run.result})

    @action
    def figures(self, key: str, value: str) -> None:
        self.view.has_figures = not self.view.has_figures

    @action
    def ask(self, key: str, text: str) -> None:
        self.view.asked[key] = text

    @action
    def predict(self, key: str, value: str) -> None:
        run, result = self._fitted()
        result.attach(self.inquiry().answer())
        run.save()

    @action
    def forget(self, key: str, number: str) -> None:
        run, result = self._fitted()
        result.detach(int(number))
        run.save()

    @action
    def hand_out(self, key: str, kind: str) -> None:
        self.download = downloads.of_run(self._fitted()[0], kind, self.form)

    def _show(self, project: Project, step: str = "") -> None:
        self.opened, self.view = project, View(step or ("fit" if project.runs else "data"))

    def _editor(self, form: Form) -> Editor:
        return Editor(form, lambda setup: sight_of(form, setup, self.project.folder).evidence)

    @contextmanager
    def _complaining(self) -> Iterator[None]:
        self.complaint = ""
        try:
            yield
        except InputError as error:
            self.complaint = error.parts
        except OSError as error:
            self.complaint = f"{error.filename or 'A file'} cannot be used ({error.strerror}); check the disk."

    @contextmanager
    def _editing(self) -> Iterator[tuple[Editor, Setup]]:
        """On a copy, so that a change which is refused leaves no trace."""
        form = copy.deepcopy(self.form)
        yield self._editor(form), form.setups[self.at]
        self._save_completed(form)

    def _save_completed(self, form: Form) -> None:
        editor = self._editor(form)
        for setup in form.setups:
            if setup.model and sight_of(form, setup, self.project.folder).case:
                editor.outline(setup).complete()
        self.project.save(form)

    def _add(self, editor: Editor, like: Setup, name: str, **keys: object) -> None:
        like.keys.setdefault("name", experiment_name(like.source))
        self.view.experiment = editor.form.setups.index(editor.add_experiment(like, name, **keys))

    def _require_a_case(self) -> None:
        """Turns to the place of the first thing that is wrong."""
        for at, setup in enumerate(self.form.setups):
            sight, blanks = self.sight(setup), setup.blanks
            if not (sight.case and setup.model) or blanks or sight.problem:
                self.view.experiment, self.view.step = at, "model" if sight.case or blanks else "data"
                if not setup.model and sight.case:
                    raise InputError("No model is chosen; pick the test that was run.")
                lacking = f"Before the fit, enter {in_words(blanks)}, or choose “Find”." if blanks else ""
                raise InputError(lacking or sight.problem)
        Problem(job(located(self.form.case(), self.project.folder))[0])

    def _fitted(self) -> tuple[Run, invert.Result]:
        if not ((run := self.run) and run.result):
            raise InputError("There is no fit to use yet; fit first.")
        return run, run.result

    @staticmethod
    def _numbered(project: Project, number: str) -> Run:
        if found := [run for run in project.runs if str(run.number) == number]:
            return found[0]
        raise InputError(f"There is no fit {number}.")
