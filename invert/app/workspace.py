"""One tab's files and fits, in a temporary folder of its own."""

import io
import re
import shutil
import tempfile
import threading
import tomllib
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import invert
from invert.api import examples
from invert.api.answers import Preview
from invert.api.reading import as_found, sheet_names
from invert.app.form import Form
from invert.errors import InputError
from invert.messages.parts import Command, Text
from invert.results.case_text import to_toml

CASE = "case.toml"


class _Cancelled(Exception):
    pass


@dataclass
class Run:
    """A fit, in a thread. It runs from the case file that can be downloaded, so that file gives the same numbers."""

    number: int
    folder: Path
    form: Form
    stage: str = "Searching for the best fit"
    share: float = 0.0
    result: invert.Result | None = None  # the best fit, and then the whole result
    problem: Text = ""
    is_running: bool = True

    def work(self) -> None:
        try:
            self.result = invert.fit(self.folder / CASE, posterior=False, progress=self._tick)
            self.stage = "Sampling the posterior"
            self.result = invert.fit(self.folder / CASE, progress=self._tick)
        except _Cancelled:
            pass
        except InputError as error:
            self.problem = error.parts
        except Exception as error:
            self.problem = f"The fit failed with an error in tracerfit itself: {error!r}. Please report it."
            raise
        finally:
            self.is_running = False

    def cancel(self) -> None:
        self.is_running = False

    def saved(self, head: Mapping[str, str], kind: str = "html") -> Path:
        """The result folder, with the report as it now stands."""
        assert self.result
        self.result.save(self.folder / "result", report=head, formats=["html", kind])
        return self.folder / "result"

    def zipped(self, head: Mapping[str, str]) -> bytes:
        self.saved(head)
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(self.folder.rglob("*")):
                archive.write(path, path.relative_to(self.folder))
        return content.getvalue()

    def _tick(self, stage: str, share: float) -> None:
        if not self.is_running:
            raise _Cancelled
        self.share = share


class Workspace:
    def __init__(self) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="tracerfit-"))
        self.inputs = self._folder / "inputs"
        self.inputs.mkdir()
        self.files: dict[str, str] = {}  # by purpose: data, wells, inlet
        self.runs: list[Run] = []
        self.sheets: list[str] = []
        self._cells: dict[str, list[list[str]]] = {}  # of the data file, by how it is opened

    def keep(self, purpose: str, name: str, content: bytes) -> None:
        """A case file could name any path on this computer, so none is taken."""
        name = re.sub(r"[^\w .()+-]", "_", re.split(r"[/\\]", name)[-1]).strip(". ")[-80:] or "data"
        if Path(name).suffix.lower() in (".toml", ".in"):
            raise InputError(f"{name} is a case file, and the app takes data. Run it with ", Command("fit", name), ".")
        if name in ("result", *(other for key, other in self.files.items() if key != purpose)):
            name = f"{purpose}-{name}"
        (self.inputs / name).write_bytes(content)
        self.files[purpose] = name
        if purpose == "data":
            self._cells, self.sheets = {}, []
            with suppress(InputError):  # reading the file says what is wrong with it
                self.sheets = sheet_names(self.inputs / name)

    def cells(self, keys: Mapping[str, Any]) -> list[list[str]]:
        """The data file before any cell has a meaning."""
        opening = {key: keys[key] for key in ("sheet", "encoding", "decimal") if key in keys}
        if repr(opening) not in self._cells:
            self._cells[repr(opening)] = as_found(self.inputs / self.files["data"], **opening)
        return self._cells[repr(opening)]

    def read(self, model: str, keys: Mapping[str, Any]) -> Preview:
        """From a case file, beside which the uploads lie."""
        case = {"data": self.files["data"], **({"model": model} if model else {}), **keys}
        return invert.read(self.written(case, name="reading.toml"))

    def take_example(self, name: str) -> Form:
        if name not in offered_examples():
            raise InputError(f"There is no example {name!r}; pick one from the list.")
        case, self.files = _example(name), {}
        for purpose in {"data", "wells"} & case.keys():
            self.keep(purpose, case[purpose], (examples.FOLDER / name / case[purpose]).read_bytes())
        return Form.of_case(case)

    def written(self, case: dict[str, Any], folder: Path | None = None, name: str = CASE) -> Path:
        path = (folder or self.inputs) / name
        path.write_text(to_toml(case), encoding="utf-8")
        return path

    def start(self, form: Form) -> Run:
        case, folder = form.case(self.files), self._folder / str(len(self.runs) + 1)
        folder.mkdir()
        for name in self.files.values():
            shutil.copy(self.inputs / name, folder)
        self.written(case, folder)
        self.cancel()
        self.runs.append(run := Run(len(self.runs) + 1, folder, form))
        threading.Thread(target=run.work, daemon=True).start()
        return run

    def cancel(self) -> None:
        for run in self.runs:
            run.cancel()

    def close(self) -> None:
        self.cancel()
        shutil.rmtree(self._folder, ignore_errors=True)


def offered_examples() -> dict[str, str]:
    """Those that the form can hold whole: one data file, no chain, no history and no priors."""
    cases = {name: _example(name) for name in examples.titles()}
    return {
        name: case["title"]
        for name, case in cases.items()
        if isinstance(case.get("data"), str) and "chain" not in case and not any(case["free"].values())
        if not any(isinstance(value, dict) for value in case.get("fixed", {}).values())
    }


def _example(name: str) -> dict[str, Any]:
    case = tomllib.loads((examples.FOLDER / name / CASE).read_text(encoding="utf-8"))
    return case | {"free": {name: {} for name in case["free"]}} if isinstance(case["free"], list) else case
