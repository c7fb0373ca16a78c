"""The public face of a fit. matplotlib is imported only to draw, as it is slow to load."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np
import pandas as pd

from invert.api.answers import Comparison, Prediction, drawn
from invert.case import Case, Head
from invert.decisions import members, prediction
from invert.errors import InputError
from invert.intake.spec import check_rivals, checked, with_extents
from invert.messages.keywords import in_keywords
from invert.report.page import fragment
from invert.results import prose, wording
from invert.results.answers import ComparisonRecord, PredictionRecord
from invert.results.estimates import estimates_table
from invert.results.fit import Fit
from invert.results.migration import parse_record
from invert.results.record import Record, plain
from invert.results.store import check_destination, read_fit, table_files, write_result
from invert.results.summary import summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def predict(
    result: Result | str | os.PathLike[str],
    at: Mapping[str, Any] | None = None,
    *,
    points: pd.DataFrame | Mapping[str, Any] | str | os.PathLike[str] | None = None,
    extent: Mapping[str, Any] | None = None,
    limit: float | str | Mapping[str, float | str] | None = None,
    experiment: str | None = None,
    porosity: float | None = None,
    pool_mass: float | str | None = None,
    draws: int = 1000,
    rivals: str | None = None,
    **arguments: Any,
) -> Prediction:
    """What the model of a `result` gives elsewhere, with 95% bands for the model and for a new measurement.

    `at`, or further `arguments`, change any: lists form a grid, and None removes one (`t=None` is the steady state).
    `points` is a table of single places, and `extent` the range of a coordinate that a sample spans.
    With a `limit` come the probability of exceeding it, the first arrival,
    the time at which it is met again, and the plume's length and depth.
    A decay chain gives every member, and takes a limit for each by its name.
    For a pool, `porosity` adds the dissolution rate and `pool_mass` (per width) the lifetime.
    What is named `overall_` also allows for the rivals of the model, unless `rivals` is "none" here or was in the fit.
    `experiment` is the one of a joint fit to start from, and `draws` the number taken from the posterior.
    """
    fitted = fit_of(result)
    check_rivals(rivals := rivals or fitted.record.case.rivals)
    changes = with_extents({**(at or {}), **arguments}, extent)
    question = prediction.Question(changes, points, limit, experiment, porosity, pool_mass)
    return Prediction((members if fitted.case.chain else prediction).predict(fitted, question, draws, rivals == "all"))


class _Table:
    """A table of a `Result`, which lives in its fit."""

    def __init__(self, description: str) -> None:
        self.__doc__ = description

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, result: Result | None, owner: type) -> pd.DataFrame:
        return self if result is None else getattr(fit_of(result), self.name)

    def __set__(self, result: Result, table: pd.DataFrame) -> None:
        setattr(fit_of(result), self.name, table)


class Result:
    """A fit, as `invert.fit` and `invert.load` return it."""

    def __init__(
        self,
        record: Record | Mapping[str, Any],
        samples: pd.DataFrame,
        observations: pd.DataFrame,
        case: Case | None = None,
    ) -> None:
        self._fit = Fit(record if isinstance(record, Record) else parse_record(record), samples, observations, case)

    samples = _Table("A column for each parameter, those of the noise included.")
    observations = _Table("The data beside the fit.")
    curves = _Table("Each fitted curve on a fine grid, with its bands and sensitivities.")

    predict = predict

    @property
    def estimates(self) -> pd.DataFrame:
        """A row for each free parameter and each derived quantity, by name.

        `estimate` is the median, or the best fit if no posterior was sampled; `lower` and `upper` hold the central 95%.
        All three are NaN for what is not `determined`, or is only known to lie `below` or `above` a value.
        """
        return estimates_table(self._fit.record)

    @property
    def parameters(self) -> dict[str, Any]:
        return plain(self._fit.record.parameters)

    @property
    def derived(self) -> dict[str, Any]:
        return plain(self._fit.record.derived)

    @property
    def warnings(self) -> list[dict[str, Any]]:
        """As in result.json, but with keywords in each `message` where the file has flags."""
        return [plain(warning) | {"message": in_keywords(warning.text)} for warning in self._fit.record.warnings]

    @property
    def converged(self) -> bool | None:
        """None if no posterior was sampled."""
        return self._fit.record.converged

    @property
    def trustworthy(self) -> bool:
        """False if the sampler did not converge or a parameter is not identifiable."""
        return self._fit.record.trustworthy

    def to_dict(self) -> dict[str, Any]:
        """The content of result.json."""
        return plain(self._fit.record)

    def summary(self) -> str:
        return summary(self._fit.record, in_keywords)

    def attach(self, addition: Prediction | Comparison) -> None:
        """Keep a prediction or a comparison with this result, and show it in its report."""
        record = self._fit.record
        if isinstance(addition, Comparison):
            record.comparison = msgspec.convert(addition.to_dict(), ComparisonRecord)
        else:
            new = msgspec.convert(addition.to_dict(), PredictionRecord)
            record.predictions = [*(one for one in record.predictions if not one.is_asked_as(new)), new]

    def detach(self, *numbers: int) -> None:
        """Remove predictions, by their numbers in the report, which count from 1."""
        kept = self._fit.record.predictions
        if wrong := set(numbers) - set(range(1, len(kept) + 1)):
            listing = "; ".join(f"{at}, {one.title}" for at, one in enumerate(kept, 1)) or "none"
            raise InputError(f"There is no prediction {min(wrong)}. The result has: {listing}.")
        self._fit.record.predictions = [one for at, one in enumerate(kept, 1) if at not in numbers]

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        report: bool | Mapping[str, str] = True,
        figures: Sequence[str] = ("svg",),
        formats: Sequence[str] | str = ("html",),
    ) -> None:
        """Write the result folder, with the report in `formats` (html, docx, xlsx) and its `figures` (svg, pdf, png).

        `report` may give its head: `title`, `author`, `project`, `analyte` and `purpose`.
        """
        formats, record = formats.split(",") if isinstance(formats, str) else formats, self._fit.record
        is_wanted = isinstance(report, Mapping) or bool(report)
        check_destination(Path(folder), is_wanted, figures, formats)
        if isinstance(report, Mapping):
            head = {**plain(record.report), "title": record.title, **report}
            title = str(head.pop("title"))
            record.report, record.title = checked(head, Head, "The report's "), title
        write_result(Path(folder), record, files_of(self._fit, is_wanted, figures, formats))

    def plot(self, ax: Axes | None = None, *, curve: str | None = None, **style: Any) -> Axes:
        """The data, the fit and its bands: all curves of the first experiment, or the one named.

        `style` is matplotlib's keywords for the line (`color`, `label`, `linewidth` …), whose colour the points and
        bands follow, and `figsize`, `title`, `xlabel`, `ylabel`, `xscale`, `yscale`, `xlim` and `ylim`.
        """
        from invert.report import plots

        return drawn(partial(plots.data_and_fit, self._fit, name=curve), ax, style)

    plot_fit = plot

    def plot_residuals(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Each residual over the size of the noise. `style` is as in `plot`."""
        from invert.report import plots

        return drawn(partial(plots.residuals, self._fit), ax, style)

    def plot_sensitivity(self, ax: Axes | None = None, *, curve: str | None = None, **style: Any) -> Axes:
        """Where along a curve each parameter matters. `style` is as in `plot`."""
        from invert.report import plots

        return drawn(partial(plots.sensitivity, self._fit, name=curve), ax, style)

    def plot_posterior(self, name: str, ax: Axes | None = None, **style: Any) -> Axes:
        """One parameter's posterior against its prior. `style` is as in `plot`."""
        from invert.report import posterior_plots

        return drawn(partial(posterior_plots.prior_and_posterior, self._fit, name), ax, style)

    def plot_corner(self, axes: Any = None, **style: Any) -> Any:
        """The corner plot, on a square array of axes that fills its figure. `style` is that of its lines."""
        from invert.report import keywords, posterior_plots

        figure = None if axes is None else np.ravel(axes)[0].figure
        return posterior_plots.corner_plot(self._fit, figure, keywords.long_names(style))

    def to_arviz(self) -> Any:
        """The posterior for ArviZ, with one chain for each ensemble."""
        try:
            import arviz
        except ImportError:
            raise ImportError("to_arviz needs ArviZ; install tracerfit with its extra [arviz].") from None
        self._fit.require_posterior("to_arviz")
        chains = plain(self._fit.record.sampler)["ensembles"]
        posterior = {name: values.to_numpy().reshape(chains, -1) for name, values in self.samples.items()}
        return (
            arviz.from_dict(posterior=posterior)
            if arviz.__version__ < "1"
            else arviz.from_dict({"posterior": posterior})
        )

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        record = self._fit.record
        warnings = (in_keywords(warning.text) for warning in record.warnings)
        return fragment(wording.estimate_rows(record), [" ".join(prose.trust(record)), *warnings, *record.notes])


Source = Result | str | os.PathLike[str]


def load(folder: str | os.PathLike[str]) -> Result:
    """Open a result `folder`."""
    fit = read_fit(Path(folder))
    result = Result(fit.record, fit.samples, fit.observations)
    result.curves = fit.curves
    return result


def fit_of(source: Source) -> Fit:
    """The plain data behind a result, or in a result folder."""
    return source._fit if isinstance(source, Result) else read_fit(Path(source))  # noqa: SLF001 (its own module)


def files_of(fit: Fit, report: bool, figures: Sequence[str], formats: Sequence[str] = ("html",)) -> dict[str, bytes]:
    """All of a result folder but result.json."""
    if not report:
        return table_files(fit)
    from invert.report.files import report_files

    return table_files(fit) | report_files(fit, figures, formats)
