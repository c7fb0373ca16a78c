"""A case as the core sees it: plain floats in one set of units. The intake builds it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

import numpy as np
from msgspec import Meta, Struct

from forward.argument import Array
from forward.declaration import Model
from invert.messages.parts import Change, Part

PriorName = Literal["uniform", "loguniform", "normal", "lognormal"]
Engine = Literal["default", "plain"]
Rivals = Literal["all", "none"]
REPLICATES = ""
RowsByReason = list[tuple[str, list[int]]]


def about(description: str) -> Meta:
    """Describes a saved field. The manual's table of fields is made from these."""
    return Meta(description=description)


class Earlier(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """The fit whose posterior is a parameter's prior."""

    result: Annotated[str, about("its folder or title")] = ""
    correlations: Annotated[dict[str, float], about("with the other priors from it, each on its own scale")] = {}
    data: Annotated[list[str], about("a mark for each set of observations behind it")] = []
    doubts: list[str] = []
    notes: list[str] = []


class Free(Struct, frozen=True, omit_defaults=True):
    """What the user said about one free parameter; the data supply the rest."""

    min: float | None = None
    max: float | None = None
    start: float | None = None
    prior: PriorName | None = None
    mean: float | None = None
    sd: float | None = None
    median: float | None = None
    factor: float | None = None
    rough: Annotated[bool, about("a value that was set as mean ± sd, and is not an estimate")] = False
    earlier: Earlier | None = None


class Head(Struct, frozen=True, forbid_unknown_fields=True):
    """What a report says at its top. It changes no number."""

    author: str = ""
    project: str = ""
    analyte: str = ""
    purpose: Annotated[str, about("the question that the work is to answer")] = ""


@dataclass(frozen=True)
class Units:
    """The units of all plain numbers in a case, as pint spells them; null where nobody named one."""

    length: str | None = None
    time: str | None = None
    concentration: str | None = None
    signal: Annotated[str | None, about("of the readings, where a calibration gives them another unit")] = None

    @property
    def as_read(self) -> Units:
        """For the observations, and all else that has the dimension of the model's output."""
        return Units(self.length, self.time, self.signal or self.concentration)


@dataclass(frozen=True)
class FileReading:
    """How a file was understood."""

    source: str
    checksum: Annotated[str, about("SHA-256 of the file, or of the numbers given in memory")]
    layout: Annotated[str, about("the kind of file, its encoding and its separators")]
    columns: Annotated[dict[str, str], about("for each role, the header and unit as found")]
    rows_used: int
    skipped: Annotated[RowsByReason, about("each reason, with its row numbers in the file")]
    ignored: Annotated[RowsByReason, about("the same, for rows not meant as data")]
    notes: Annotated[list[str], about("each interpretation made, such as where time zero lies")]
    analyte: Annotated[str, about("if a column names one")] = ""


@dataclass(frozen=True)
class Reading(FileReading):
    """How a data file was understood, and the files that go with it."""

    is_relative: Annotated[bool, about("whether the values are marked as C/C0")] = False
    further: Annotated[dict[str, FileReading], about("`wells`, and each history such as `inlet`")] = field(
        default_factory=dict
    )
    doubts: Annotated[list[list[Part]], about("what could mean something else, each as a message")] = field(
        default_factory=list
    )


@dataclass(frozen=True)
class OtherReading:
    """What the files might mean instead. They are read again only if a fit is poor."""

    change: Change
    case: Callable[[], Case]


@dataclass(frozen=True)
class Settings:
    """How far to take a fit."""

    posterior: bool = True
    profile: bool = False
    max_evaluations: int | None = None
    engine: Engine = "default"
    rivals: Rivals = "all"


@dataclass(frozen=True, eq=False)
class Experiment:
    """One model and the observations that it is to explain."""

    name: str
    model: Model
    observed: Array  # a non-detect holds its detection limit
    columns: dict[str, Array]  # the model's arguments that come with each observation
    fixed: dict[str, Any]  # JSON values: floats, options, strips, and histories as {"t": [...], "c": [...]}
    free: dict[str, Free] = field(default_factory=dict)  # of this experiment alone
    censored: Array | None = None  # True where `observed` is only a limit
    sigma: Array | None = None
    labels: Array | None = None  # the name of each observation's well or probe
    reading: Reading | None = None
    file_rows: Array | None = None
    above: Array | None = None  # True where the value lies above that limit
    groupings: dict[str, Array] = field(default_factory=dict)  # labels, by header; under REPLICATES, unlabelled runs
    tied: dict[str, str] = field(default_factory=dict)  # arithmetic on other arguments
    units: Units = Units()  # the case's length and time, and its own concentration
    time_zero: Any = None  # as a moment, if the file has dates or clock times

    @property
    def row_numbers(self) -> Array:
        """Of each observation, as its file has them."""
        return np.arange(1, len(self.observed) + 1) if self.file_rows is None else self.file_rows

    @property
    def places(self) -> dict[str, Array]:
        """The columns that tell samples apart, as their extents do not."""
        return {name: values for name, values in self.columns.items() if name not in self.model.extents}

    @property
    def detected(self) -> Array:
        return np.ones(len(self.observed), bool) if self.censored is None else ~self.censored

    @property
    def sides(self) -> Array:
        """Times a residual, this is negative where the model lies on the wrong side of a limit."""
        return np.ones(len(self.observed)) if self.above is None else np.where(self.above, -1.0, 1.0)

    def violations(self, residuals: Array) -> Array:
        """The residuals, with none for a limit that the model keeps."""
        return (
            residuals if self.censored is None else np.where(self.censored & (self.sides * residuals > 0), 0, residuals)
        )

    @property
    def known(self) -> dict[str, Any]:
        """Every argument that is not fitted, ready for the model."""
        return self.model.convert({**self.fixed, **self.columns})

    def shares(self, free: Collection[str]) -> list[str]:
        """Those of a case's free parameters that apply here."""
        own = {*self.fixed, *self.columns, *self.free, *self.tied}
        return [name for name in free if name not in own and self.model.uses(name, {*own, *free})]

    def rows(self, index: Array) -> Experiment:
        """The same experiment with only these observations, in this order."""
        per_row = {
            name: getattr(self, name) for name in ("observed", "censored", "sigma", "labels", "file_rows", "above")
        }
        taken = {name: values[index] for name, values in per_row.items() if values is not None}
        columns = {name: values[index] for name, values in self.columns.items()}
        groupings = {name: labels[index] for name, labels in self.groupings.items()}
        return replace(self, **taken, columns=columns, groupings=groupings)


@dataclass(frozen=True, eq=False)
class Case:
    """One fit: its experiments and the free parameters that they share."""

    experiments: list[Experiment]
    free: dict[str, Free]  # each applies to every experiment whose model takes it and that does not set it itself
    units: Units = Units()  # of the first experiment
    noise: str = "auto"
    seed: int = 1
    title: str = ""
    vary: tuple[str, ...] = ()  # free in every experiment, about a typical value
    other_readings: tuple[OtherReading, ...] = ()  # the likeliest first
    chain: tuple[str, ...] = ()  # the experiments that decay into each other, the parent first
    head: Head = field(default_factory=Head)

    @property
    def readings(self) -> list[Reading]:
        """Runs that came from one file share theirs."""
        return list({id(one.reading): one.reading for one in self.experiments if one.reading}.values())

    @property
    def doubts(self) -> list[list[Part]]:
        return [doubt for reading in self.readings for doubt in reading.doubts]

    def prefix(self, experiment: Experiment) -> str:
        """Of the names of its own parameters."""
        return f"{experiment.name}." if len(self.experiments) > 1 else ""

    @property
    def wishes(self) -> dict[str, Free]:
        """For every parameter, shared or not, by its full name."""
        return self.free | {self.prefix(one) + key: wish for one in self.experiments for key, wish in one.free.items()}

    def with_wishes(self, wishes: Mapping[str, Free]) -> Case:
        def revised(free: dict[str, Free], prefix: str = "") -> dict[str, Free]:
            return {key: wishes.get(prefix + key, wish) for key, wish in free.items()}

        experiments = [replace(one, free=revised(one.free, self.prefix(one))) for one in self.experiments]
        return replace(self, experiments=experiments, free=revised(self.free))

    @property
    def nominal(self) -> Case:
        """The same case, with each rough value as exact."""

        def exact(free: dict[str, Free]) -> dict[str, Free]:
            return {name: wish for name, wish in free.items() if not wish.rough}

        experiments = []
        for one in self.experiments:
            shared = {name: self.free[name] for name in one.shares(self.free)}
            means = {name: wish.mean for name, wish in (shared | one.free).items() if wish.rough}
            experiments.append(replace(one, fixed=means | one.fixed, free=exact(one.free)))
        return replace(self, experiments=experiments, free=exact(self.free))
