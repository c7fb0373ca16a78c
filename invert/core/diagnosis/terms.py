"""The terms in which a diagnosis is given. They are saved with a result."""

from typing import Annotated, Literal

from msgspec import Struct

from invert.case import about

UNTRUSTWORTHY = ("not_converged", "not_identifiable")
Verdict = Literal["good", "caution", "bad"]
Side = Literal["upper", "lower"]


class Finding(Struct, omit_defaults=True):
    """A warning."""

    code: Annotated[str, about("stays the same from release to release")]
    message: str
    parameters: Annotated[list[str], about("those that it concerns")]
    rows: Annotated[list[int], about("of `outliers` and `rows_skipped`: as numbered in the file")] = []


class Limit(Struct):
    """A one-sided 95% limit."""

    side: Side
    value: float


class Solution(Struct):
    """One of several separate solutions."""

    weight: Annotated[float, about("its share of the posterior")]
    values: dict[str, float]


class Recovery(Struct):
    """The shares of the injected mass that pass one place within the sampled times."""

    curve: str
    measured: float
    modelled: float


class Quality(Struct):
    """How close the fit is, over the detected values without outliers; in a joint fit, of the worst experiment."""

    rms: float | None
    r2: float | None
    share: Annotated[float | None, about("the rms over the data's range")]
    systematic: Annotated[float | None, about("the same, for the part beyond the scatter and where the signal is")]
    logarithmic: Annotated[bool, about("whether all of these are in natural logarithms")]
    experiment: str
    recovery: list[Recovery]


class Advice(Struct):
    """A change that was tried, and that cures much of a misfit."""

    change: Annotated[str, about("flags to add to the command")]
    share: Annotated[float, about("the rms over the range that it leaves")]
    cause: str
