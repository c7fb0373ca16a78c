"""All projects of one user."""

import contextlib
import datetime as dt
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from invert.app.projects.project import Project
from invert.app.projects.runs import CASE
from invert.errors import InputError


class Shelf:
    """Tabs that show the same project share one object, and so its running fit."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._known = folder, dict[str, Project]()

    def listed(self) -> list[Project]:
        """The latest first. One without its case file was never finished."""
        names = [path.parent.name for path in self.folder.glob(f"*/{CASE}")]
        found = [self._known.setdefault(name, Project(self.folder / name)) for name in names]
        return sorted(found, key=lambda project: -project.changed)

    def find(self, key: str) -> Project:
        if found := [project for project in self.listed() if project.folder.name == key]:
            return found[0]
        raise InputError("That project is no longer here; open another.")

    @contextlib.contextmanager
    def new(self, name: str) -> Iterator[Project]:
        """Nothing of it is left if filling it fails."""
        project = Project(self.folder / f"{dt.date.today()}-{secrets.token_hex(3)}")
        try:
            project.rename(name)
            yield project
        except BaseException:
            shutil.rmtree(project.folder, ignore_errors=True)
            raise
        self._known[project.folder.name] = project

    def delete(self, project: Project) -> None:
        project.cancel()
        (project.folder / CASE).unlink()
        shutil.rmtree(project.folder)

    def close(self) -> None:
        for project in self._known.values():
            project.cancel()
