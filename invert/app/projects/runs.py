"""One fit of a project: a folder with its case file, its inputs and its result."""

import json
import threading
import tomllib
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec

import invert
from invert.api.result import fit_of
from invert.app.form.form import ROLES, Form
from invert.errors import InputError
from invert.messages.parts import Text
from invert.report.figures import prediction_figure, result_figures
from invert.results.answers import PredictionRecord
from invert.results.folder import checksum, current
from invert.results.store import INDEX

CASE, RESULT = "case.toml", "result"
_OF_A_HEADER = 5000  # bytes at most; draws take far more
OF_THE_REPORT = ("title", "report")


class _Cancelled(Exception):
    pass


class Run:
    """It runs from the case file, so that the command line gives the same numbers. A reload does not stop it."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.number = folder, int(folder.name)
        self.stage, self.share, self.is_running = "", 0.0, False
        self.problem: Text = ""
        self._figures: dict[object, Any] = {}

    @cached_property
    def form(self) -> Form:
        return Form.of_case(tomllib.loads((self.folder / CASE).read_text(encoding="utf-8")))

    @cached_property
    def result(self) -> invert.Result | None:
        """The best fit, and then the whole result."""
        try:
            return invert.load(self.folder / RESULT) if current(self.folder / RESULT, INDEX).exists() else None
        except InputError as error:
            self.problem = error.parts
            return None

    @property
    def is_complete(self) -> bool:
        """Whether it has a posterior, which can be told without opening the result."""
        samples = current(self.folder / RESULT, "samples.csv")
        return not self.is_running and samples.is_file() and samples.stat().st_size > _OF_A_HEADER

    @property
    def sought(self) -> str:
        entries = (entry for setup in self.form.setups for entry in setup.arguments.items())
        return ", ".join(dict.fromkeys(name for name, entry in entries if entry.role == "free"))

    @property
    def name_as_earlier(self) -> str:
        return name_as_earlier(current(self.folder / RESULT, INDEX).read_bytes())

    def start(self) -> None:
        self.is_running, self.result = True, None
        threading.Thread(target=self._work, daemon=True).start()

    def cancel(self) -> None:
        self.is_running = False

    def save(self, head: Mapping[str, str] | None = None, kind: str = "html") -> Path:
        """With a head, the report is written too."""
        assert self.result
        self.result.save(self.folder / RESULT, report=False if head is None else head, formats=["html", kind])
        return self.folder / RESULT

    def figures(self) -> dict[str, bytes]:
        """Those of the report, as SVG."""
        assert self.result
        fit = fit_of(self.result)
        if (
            key := repr((fit.has_posterior, [(one.title, one.limit) for one in fit.record.predictions]))
        ) not in self._figures:
            self._figures[key] = result_figures(fit, ["svg"])["svg"]
        return self._figures[key]

    def figure_of(self, prediction: PredictionRecord) -> bytes | None:
        assert self.result
        if (key := msgspec.json.encode(prediction)) not in self._figures:
            self._figures[key] = prediction_figure(fit_of(self.result), prediction)
        return self._figures[key]

    def changes_in(self, form: Form) -> list[tuple[str, str]]:
        """The keys, and the entries of those, in which a form has moved on since this fit."""
        before, now = (dict(_settings(one)) for one in (self.form, form))
        return list(dict.fromkeys(key[1:] for key in (*now, *before) if before.get(key) != now.get(key)))

    def _work(self) -> None:
        stages = {"Searching for the best fit": {"posterior": False}, "Sampling the posterior": dict[str, Any]()}
        try:
            for stage, options in stages.items():
                self.stage, self.share = stage, 0.0
                result = invert.fit(self.folder / CASE, progress=self._tick, **options)
                self._tick("", 1.0)
                result.save(self.folder / RESULT, report=False)
                self.result = result
        except _Cancelled:
            pass
        except InputError as error:
            self.problem = error.parts
        except Exception as error:
            self.problem = f"The fit failed with an error in tracerfit itself: {error!r}. Please report it."
            raise
        finally:
            self.is_running = False

    def _tick(self, stage: str, share: float) -> None:
        if not self.is_running:
            raise _Cancelled
        self.share = share


def name_as_earlier(index: bytes) -> str:
    """Of the folder in which another case keeps a copy of this result, as its prior."""
    try:
        return f"earlier-{checksum(str(json.loads(index)['fingerprint']).encode())[:8]}"
    except (ValueError, LookupError, TypeError):
        raise InputError(f"{INDEX} is damaged, or is not tracerfit's; bring the result as it was saved.") from None


def _settings(form: Form) -> Iterator[tuple[tuple[int, str, str], Any]]:
    case = form.case()
    for at, table in enumerate([case, *case.get("experiment", [])]):
        for key, value in table.items():
            if key in ROLES:
                yield from (((at, "argument", name), (key, one)) for name, one in value.items())
            elif key not in (*OF_THE_REPORT, "experiment"):
                yield (at, key, ""), value
