"""Predictions, designs, comparisons and classic estimates as typed data. What is not finite is null."""

from typing import Annotated, Any, Literal

import numpy as np
from msgspec import UNSET, Struct, UnsetType, structs

from invert.case import about
from invert.messages.parts import Part

Numbers = list[float | None]
Labels = Annotated[dict[str, str | None], about("the unit of each name")]


class Event(Struct):
    """A peak, an arrival, a front or a rate; null means beyond the range asked for."""

    name: str
    place: str
    median: float | None
    lower: float | None
    upper: float | None
    unit: str | None
    overall_median: Annotated[float | UnsetType | None, about("with the next two, over the rivals too")] = UNSET
    overall_lower: float | UnsetType | None = UNSET
    overall_upper: float | UnsetType | None = UNSET
    experiment: Annotated[str | UnsetType, about("the member, in a decay chain")] = UNSET


class Contribution(Struct):
    """A rival's part in a prediction."""

    cause: str
    share: float
    settled_by: Annotated[str, about("the measurement that would rule it out")]


class Outline(Struct):
    """Where one draw meets the limit, seen from above; in x and y if the site has no map."""

    east: list[float]
    north: list[float]
    experiment: str | UnsetType = UNSET


class PredictionRecord(Struct, tag_field="kind", tag="prediction"):
    """A prediction."""

    title: str
    meaning: Annotated[str, about("what is predicted")]
    axes: Annotated[list[str], about("the columns of the table that place its points")]
    limit: float | None
    units: Labels
    table: Annotated[dict[str, list[Any]], about("for a decay chain, also `experiment` and each member's `limit`")]
    events: list[Event]
    notes: list[str]
    outlines: list[Outline] = []
    rivals: list[Contribution] = []
    question: Annotated[str, about("in words, if it was asked in the app")] = ""
    answered_by: Annotated[str, about("the event that answers that question, if one does")] = ""

    @property
    def leading(self) -> str:
        """The prefix of the columns and fields that come first."""
        return "overall_" if "overall_median" in self.table else ""

    def is_asked_as(self, other: "PredictionRecord") -> bool:
        """Whether it answers the same question, so that the later of the two may take its place."""
        ours, theirs = (
            (
                one.title,
                one.question,
                one.limit,
                one.leading,
                [(e.name, e.place) for e in one.events],
                [one.table.get(name) for name in (*one.axes, "limit")],
                one.notes[1:],
            )
            for one in (self, other)
        )
        return ours == theirs

    @property
    def by_member(self) -> dict[str, "PredictionRecord"]:
        """The table and the limit of each member of a decay chain; else the whole, without a name."""
        if not (names := self.table.get("experiment")):
            return {"": self}
        found = {}
        for name in dict.fromkeys(names):
            rows = slice(names.index(name), names.index(name) + names.count(name))
            table = {column: cells[rows] for column, cells in self.table.items() if cells[rows.start] is not None}
            del table["experiment"]
            found[name] = structs.replace(self, meaning=name, limit=table.pop("limit", [None])[0], table=table)
        return found


class Expected(Struct):
    """A parameter's 95% interval now, and the one to expect."""

    lower_now: float
    upper_now: float
    median: float
    lower: float
    upper: float
    unit: str | None


class DesignRecord(Struct, tag_field="kind", tag="design"):
    """A sampling plan."""

    title: str
    axes: list[str]
    units: Labels
    table: dict[str, list[int | float | None]]
    expected: dict[str, Expected]
    notes: list[str]


class ComparisonRecord(Struct, tag_field="kind", tag="comparison"):
    """Candidates on the same data, the best first."""

    title: str
    table: dict[str, list[Any]]
    notes: list[str]


class Series(Struct):
    """One line or set of points in a chart."""

    style: Literal["line", "points", "guide"]
    x: Numbers
    y: Numbers
    label: str
    colour: int


class Chart(Struct):
    """The chart of a classic method."""

    x_label: str
    y_label: str
    dimensions: tuple[str, str] = ("1", "1")
    x_unit: str | None = None
    y_unit: str | None = None
    log_x: bool = False
    log_y: bool = False
    series: list[Series] = []

    def add(self, style: Literal["line", "points", "guide"], x: Any, y: Any, label: str = "", colour: int = 0) -> None:
        stride = len(x) // 500 + 1
        self.series.append(Series(style, np.array(x)[::stride].tolist(), np.array(y)[::stride].tolist(), label, colour))


class ClassicRecord(Struct, tag_field="kind", tag="classic", omit_defaults=True):
    """The estimates of a classic method."""

    title: str
    estimates: dict[str, float | None]
    charts: list[Chart]
    notes: list[str]
    units: Labels
    for_parameters: Annotated[dict[str, float | None], about("beside a fit: under its parameters' names")] = {}
    intervals: Annotated[dict[str, tuple[float, float]], about("95%, where the method gives them")] = {}
    doubts: Annotated[list[list[Part]], about("about the files, each as a message")] = []


class ReadingRecord(Struct, tag_field="kind", tag="reading"):
    """How a file is read."""

    title: str
    rows: Annotated[list[list[str]], about("the headings, the first rows and the last")]
    charts: list[Chart]
    notes: list[str]
    doubts: Annotated[list[list[Part]], about("about the files, each as a message")] = []


AnswerRecord = ReadingRecord | PredictionRecord | DesignRecord | ComparisonRecord | ClassicRecord
