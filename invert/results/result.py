"""The outcome of a fit."""

from __future__ import annotations

import copy
import hashlib
import json
import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from forward.declaration import MODELS
from invert.case import Case, Experiment, Free, Reading, Units
from invert.core.diagnosis import UNTRUSTWORTHY
from invert.core.noise import Errors, Noise
from invert.core.posterior import errors_of
from invert.core.problem import Problem, Values
from invert.errors import InputError
from invert.results import wording
from invert.results.csv_files import from_csv, to_csv
from invert.results.folder import claim, current, write_folder
from invert.results.record import FORMAT, Record
from invert.results.tables import curves_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from invert.comparison import Comparison
    from invert.prediction import Prediction

INDEX = "result.json"
TABLES = ("samples.csv", "observations.csv", "curves.csv")
FIGURE_FORMATS = ("svg", "pdf", "png")
_BAND_DRAWS = 300


class Result:
    """A fit, as `invert.fit` and `invert.load` return it.

    `samples` has a column for each parameter, those of the noise included. `observations` has the data beside the fit.
    """

    def __init__(
        self, record: Record, samples: pd.DataFrame, observations: pd.DataFrame, case: Case | None = None
    ) -> None:
        self._record, self.samples, self.observations = record, samples, observations
        if case:
            self._case = case

    @property
    def parameters(self) -> Record:
        return copy.deepcopy(self._record["parameters"])

    @property
    def derived(self) -> Record:
        return copy.deepcopy(self._record["derived"])

    @property
    def warnings(self) -> list[Record]:
        return copy.deepcopy(self._record["warnings"])

    @property
    def converged(self) -> bool | None:
        """None if no posterior was sampled."""
        return self._record["converged"]

    @property
    def trustworthy(self) -> bool:
        """False if the sampler did not converge or a parameter is not identifiable."""
        return not any(warning["code"] in UNTRUSTWORTHY for warning in self._record["warnings"])

    @cached_property
    def curves(self) -> pd.DataFrame:
        """Each fitted curve on a fine grid, with its bands and sensitivities."""
        return curves_table(self._errors, self._best, self._draws(_BAND_DRAWS) if len(self.samples) else None)

    def to_dict(self) -> Record:
        """The content of result.json."""
        return copy.deepcopy(self._record)

    def summary(self) -> str:
        return wording.summary(self._record)

    def attach(self, addition: Prediction | Comparison) -> None:
        """Keep a prediction or a comparison with this result, and show it in its report."""
        record = addition.to_dict()
        if record["kind"] == "comparison":
            self._record["comparison"] = record
        else:
            others = [other for other in self._record["predictions"] if other["title"] != record["title"]]
            self._record["predictions"] = [*others, record]

    def save(self, folder: str | os.PathLike[str], *, report: bool = True, figures: Sequence[str] = ("svg",)) -> None:
        """Write the result folder, with the report and its figures in the given formats (svg, pdf, png)."""
        check_destination(Path(folder), report, figures)
        write_folder(Path(folder), INDEX, self._record, self._files(report, figures))

    def plot_fit(self, ax: Axes | None = None, *, curve: str | None = None) -> Axes:
        """The data, the fit and its bands: all curves of the first experiment, or the one named."""
        from invert.report import plots

        return plots.fit(self, ax, curve)

    def plot_residuals(self, ax: Axes | None = None) -> Axes:
        from invert.report import plots

        return plots.residuals(self, ax)

    def plot_sensitivity(self, ax: Axes | None = None, *, curve: str | None = None) -> Axes:
        from invert.report import plots

        return plots.sensitivity(self, ax, curve)

    def plot_posterior(self, name: str, ax: Axes | None = None) -> Axes:
        """One parameter's posterior against its prior."""
        from invert.report import posterior_plots

        return posterior_plots.prior_and_posterior(self, name, ax)

    def plot_corner(self, axes: Any = None) -> Any:
        """The corner plot, on a square array of axes that fills its figure."""
        from invert.report import posterior_plots

        return posterior_plots.corner_plot(self, None if axes is None else np.ravel(axes)[0].figure)

    def to_arviz(self) -> Any:
        """The posterior for ArviZ, with one chain for each ensemble."""
        try:
            import arviz
        except ImportError:
            raise ImportError("to_arviz needs ArviZ; install tracerfit with its extra [arviz].") from None
        self._require_posterior("to_arviz")
        chains = self._record["sampler"]["ensembles"]
        posterior = {name: values.to_numpy().reshape(chains, -1) for name, values in self.samples.items()}
        return (
            arviz.from_dict(posterior=posterior)
            if arviz.__version__ < "1"
            else arviz.from_dict({"posterior": posterior})
        )

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        from invert.report.page import fragment

        return fragment(
            wording.estimate_rows(self._record),
            [wording.verdict(self._record)[1], *(w["message"] for w in self.warnings)],
        )

    def _files(self, report: bool, figures: Sequence[str]) -> dict[str, bytes]:
        files = dict(zip(TABLES, map(to_csv, (self.samples, self.observations, self.curves)), strict=True))
        if report:
            from invert.report.page import report_files

            files |= report_files(self, figures)
        return files

    def _require_posterior(self, purpose: str) -> None:
        if not len(self.samples):
            raise InputError(
                f"{purpose} needs a posterior, and this result has none; fit again without --no-posterior."
            )

    def _draws(self, count: int) -> Values:
        """Draws spread evenly over the samples."""
        rows = np.unique(np.linspace(0, len(self.samples) - 1, count).astype(int))
        return {str(name): values.to_numpy()[rows, None] for name, values in self.samples.items()}

    @property
    def _best(self) -> Values:
        entries = self._record["parameters"] | self._record["noise_parameters"]
        return {name: np.array([[entry["best"]]]) for name, entry in entries.items()}

    @cached_property
    def _problem(self) -> Problem:
        return Problem(self._case)

    @cached_property
    def _errors(self) -> list[Errors]:
        return errors_of(self._problem.parts, [Noise(**one["noise"]) for one in self._record["case"]["experiments"]])

    @cached_property
    def _case(self) -> Case:
        saved = self._record["case"]
        experiments = [self._experiment(one) for one in saved["experiments"]]
        free = {name: Free(**wish) for name, wish in saved["free"].items()}
        return Case(experiments, free, Units(**saved["units"]), saved["noise"], saved["seed"], self._record["title"])

    def _experiment(self, saved: Record) -> Experiment:
        if saved["model"] not in MODELS:
            raise InputError(f"This result uses the model {saved['model']!r}; declare it with @forward.model first.")
        rows = self.observations[self.observations["experiment"] == saved["name"]]
        sigma, wells = rows.get("sigma"), rows["well"].fillna("").to_numpy(str) if "well" in rows else None
        return Experiment(
            saved["name"],
            MODELS[saved["model"]],
            rows["observed"].to_numpy(float),
            {name: rows[name].to_numpy(float) for name in saved["columns"]},
            saved["fixed"],
            {name: Free(**wish) for name, wish in saved["free"].items()},
            rows["censored"].to_numpy(bool) if rows["censored"].any() else None,
            sigma.to_numpy(float) if sigma is not None and sigma.notna().all() else None,
            wells if wells is not None and (wells != "").all() else None,
            saved["reading"] and Reading(**saved["reading"]),
        )


def check_destination(folder: Path, report: bool, figures: Sequence[str]) -> dict[str, str]:
    """Raise now, before the work, if a result could not be saved like this. Returns the earlier result's files."""
    if unknown := set(figures) - set(FIGURE_FORMATS):
        raise InputError(f"Figures cannot be saved as {min(unknown)!r}; choose from {', '.join(FIGURE_FORMATS)}.")
    return claim(folder, INDEX, [*TABLES, *["report.html"] * report])


def load(folder: str | os.PathLike[str]) -> Result:
    """Open a result folder."""
    record, contents = read_folder(Path(folder).parent if Path(folder).name == INDEX else Path(folder))
    samples, observations, curves = map(from_csv, contents)
    result = Result(record, samples, observations)
    result.curves = curves
    return result


def read_folder(folder: Path) -> tuple[Record, list[bytes]]:
    """The record, and the content of each table after a check of its sum."""

    def damaged(cause: str) -> InputError:
        return InputError(f"The result in {folder} is damaged: {cause}. Restore it from a copy, or fit again.")

    try:
        if not current(folder, INDEX).is_file():
            several = (folder / "1" / INDEX).exists()
            remedy = "It holds several fits; name one of its numbered folders" if several else "Name the --out of a fit"
            raise InputError(f"{folder} is not a result folder: it has no {INDEX}. {remedy}.")
        record = json.loads(current(folder, INDEX).read_bytes())
        if record["format"] > FORMAT:
            raise InputError(f"{folder} has format {record['format']}, from a newer tracerfit; upgrade to open it.")
        checksums, contents = record.pop("files"), [current(folder, name).read_bytes() for name in TABLES]
        for name, content in zip(TABLES, contents, strict=True):
            # A copy through git or FTP may have gained Windows line ends.
            if checksums[name] not in (
                hashlib.sha256(c).hexdigest() for c in (content, content.replace(b"\r\n", b"\n"))
            ):
                raise damaged(f"{name} has changed since it was written")
        wording.summary(record)  # reads all that a record must hold
    except InputError:
        raise
    except OSError as error:
        raise damaged(f"{Path(error.filename).name} cannot be read ({error.strerror})") from None
    except (ValueError, LookupError, TypeError, AttributeError):
        raise damaged(f"{INDEX} is incomplete or is not tracerfit's") from None
    return record, contents
