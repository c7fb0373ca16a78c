"""A project's folder: the case as it now stands, its files, and a numbered folder for each fit."""

import itertools
import json
import shutil
import tomllib
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

from invert.app.form.form import Form
from invert.app.projects.inputs import located, mentions, plain_name
from invert.app.projects.runs import CASE, RESULT, Run, name_as_earlier
from invert.errors import InputError
from invert.intake.spec import parse_spec
from invert.results.case_text import to_toml
from invert.results.folder import write_file
from invert.results.store import INDEX

ABOUT, FITS = "project.json", "fits"


class Project:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @property
    def name(self) -> str:
        try:
            return str(json.loads((self.folder / ABOUT).read_bytes())["name"])
        except (OSError, ValueError, LookupError, TypeError):
            return self.folder.name

    def rename(self, name: str) -> None:
        write_file(self.folder / ABOUT, json.dumps({"name": name[:200] or "Unnamed"}).encode())

    @property
    def changed(self) -> float:
        return (self.folder / CASE).stat().st_mtime

    @cached_property
    def form(self) -> Form:
        try:
            case = tomllib.loads((self.folder / CASE).read_text(encoding="utf-8"))
        except (OSError, ValueError) as error:
            raise InputError(
                f"{self.folder / CASE} cannot be read ({error}); mend it, or delete the project."
            ) from None
        return form_of(case)

    @cached_property
    def runs(self) -> list[Run]:
        folders = (path.parent for path in self.folder.glob(f"{FITS}/*/{CASE}") if path.parent.name.isdecimal())
        return sorted(map(Run, folders), key=lambda run: run.number)

    def save(self, form: Form) -> None:
        parse_spec(case := form.case())  # what is saved must open again
        content, path = to_toml(case).encode(), self.folder / CASE
        if not path.exists() or path.read_bytes() != content:
            write_file(path, content)
        self.form = form

    def keep(self, name: str, content: bytes) -> str:
        """Under a name that no other content has had here, so that a fit's files are known by their names."""
        wanted = Path(plain_name(name))
        for number in itertools.count(1):
            path = self.folder / (wanted if number == 1 else f"{wanted.stem}-{number}{wanted.suffix}")
            is_free = path.name.lower() not in (CASE, ABOUT, FITS, RESULT) and not path.exists()
            if is_free or (path.is_file() and path.read_bytes() == content):
                break
        write_file(path, content)
        return path.name

    def keep_result(self, files: Mapping[str, bytes]) -> str:
        """An earlier result, whose posterior is to be a prior."""
        name = name_as_earlier(files[INDEX])
        for file, content in files.items():
            write_file(self.folder / name / file, content)
        return name

    def add_run(self, form: Form) -> Run:
        taken = [int(path.name) for path in self.folder.glob(f"{FITS}/*") if path.name.isdecimal()]
        runs, case, folder = self.runs, form.case(), self.folder / FITS / str(max(taken, default=0) + 1)
        located(case, self.folder)
        folder.mkdir(parents=True)
        for name in {one.text for one in mentions(case)} & {path.name for path in self.folder.iterdir()}:
            (shutil.copytree if (self.folder / name).is_dir() else shutil.copy)(self.folder / name, folder / name)
        write_file(folder / CASE, to_toml(case).encode())
        runs.append(Run(folder))
        return runs[-1]

    def cancel(self) -> None:
        for run in self.runs:
            run.cancel()


def form_of(case: dict[str, object]) -> Form:
    parse_spec(case)
    form = Form.of_case(case)
    if not all("data" in setup.keys for setup in form.setups):
        raise InputError("This case has no data to fit. A forward case runs on the command line, with simulate.")
    return form
