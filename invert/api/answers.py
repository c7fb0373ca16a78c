"""What `predict`, `design`, `compare` and `classic` return. matplotlib, slow to load, is imported only to draw."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import pandas as pd

from forward.argument import suggestion
from invert.errors import InputError
from invert.messages.keywords import in_keywords
from invert.report.page import fragment
from invert.results.answer_wording import answer_summary, answer_tables
from invert.results.answers import (
    AnswerRecord,
    ClassicRecord,
    ComparisonRecord,
    DesignRecord,
    PredictionRecord,
    ReadingRecord,
)
from invert.results.csv_files import to_csv
from invert.results.folder import write_folder
from invert.results.record import FORMAT, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Kind = TypeVar("Kind", bound=AnswerRecord)


def drawn(plot: Callable[..., object], ax: Axes | None, keywords: Mapping[str, Any]) -> Axes:
    """A plot of the report, which takes `ax` and `style`, with the user's matplotlib keywords."""
    from invert.report.keywords import styled

    return styled(lambda ax, style: plot(ax=ax, style=style), ax, keywords)


class Answer(Generic[Kind]):
    def __init__(self, record: Kind) -> None:
        self._record = record

    def to_dict(self) -> dict[str, Any]:
        return plain(self._record)

    def summary(self) -> str:
        return answer_summary(self._record, in_keywords)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the answer as JSON, with its table as CSV and its figure, each named after its kind."""
        from invert.report.figures import answer_files

        content = self.to_dict()
        kind = content["kind"]
        files = answer_files(self._record, kind)
        if "table" in content:
            files[f"{kind}.csv"] = to_csv(pd.DataFrame(content["table"]))
        write_folder(Path(folder), f"{kind}.json", {"format": FORMAT, **content}, files)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return "".join(fragment(rows, []) for rows in answer_tables(self._record)) + fragment(
            [], [*self._record.notes, *map(in_keywords, getattr(self._record, "doubts", ()))]
        )


def record_of(answer: Answer[Kind]) -> Kind:
    return answer._record  # noqa: SLF001 (its own module)


class Prediction(Answer[PredictionRecord]):
    """`table` has the bands at each point, and `events` the peaks, arrivals, fronts and rates."""

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self._record.table)

    @property
    def events(self) -> pd.DataFrame:
        return pd.DataFrame(plain(self._record.events))

    def plot(
        self, ax: Axes | None = None, *, show: str | None = None, experiment: str | None = None, **style: Any
    ) -> Axes:
        """Curves with their bands, or over two axes a map of one column of the table; by default the median.

        Of a decay chain it shows the member that `experiment` names, or the first. `style` is matplotlib's
        keywords, as in `Result.plot`; a map also takes `cmap` and `levels`.
        """
        from invert.report import answer_plots

        members = self._record.by_member
        if experiment not in (None, *members):
            raise InputError(f"This prediction has no member {experiment!r}. {suggestion(str(experiment), members)}")
        return drawn(partial(answer_plots.prediction, members[experiment or next(iter(members))], show=show), ax, style)


class Design(Answer[DesignRecord]):
    """`table` ranks the candidates; `expected` has the interval to expect for each parameter from the best ones."""

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self._record.table)

    @property
    def best(self) -> pd.DataFrame:
        """The samples to take, the most telling first."""
        return self.table.dropna(subset="rank")

    @property
    def expected(self) -> dict[str, Any]:
        return plain(self._record.expected)

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """What each candidate would tell, with the chosen ones marked. `style` is as in `Result.plot`."""
        from invert.report import answer_plots

        return drawn(partial(answer_plots.design, self._record), ax, style)


class Comparison(Answer[ComparisonRecord]):
    """`table` has one row for each candidate, the best first."""

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self._record.table)


class Classic(Answer[ClassicRecord]):
    """The estimates of a classic method, and its chart."""

    @property
    def estimates(self) -> dict[str, float]:
        return plain(self._record.estimates)

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """The ends of each 95% interval; only `gauging` gives any."""
        return dict(self._record.intervals)

    def plot(self, ax: Axes | None = None, *, step: int = 1, **style: Any) -> Axes:
        """The chart; `two-steps` has one for each step. `style` is as in `Result.plot`."""
        from invert.report import answer_plots

        return drawn(partial(answer_plots.chart, self._record.charts[step - 1]), ax, style)


class Preview(Answer[ReadingRecord]):
    """How a file is read. `table` has every observation as a fit would take it."""

    def __init__(self, record: ReadingRecord, table: pd.DataFrame) -> None:
        super().__init__(record)
        self.table = table

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """The data as they were read. `style` is as in `Result.plot`."""
        from invert.report import answer_plots

        return drawn(partial(answer_plots.chart, self._record.charts[0]), ax, style)
