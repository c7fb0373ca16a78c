"""The terms in which a diagnosis is given. They are saved with a result."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from msgspec import Struct

from invert.case import about
from invert.messages.flags import in_flags
from invert.messages.parts import Change, Part, Text, parts_of

Verdict = Literal["good", "caution", "bad"]
Standing = Literal["preferred", "possible", "ruled out"]
Side = Literal["upper", "lower"]


class Finding(Struct, omit_defaults=True):
    """A warning."""

    code: Annotated[str, about("stays the same from release to release")]
    message: Annotated[str, about("worded with flags")]
    parameters: Annotated[list[str], about("those that it concerns")]
    rows: Annotated[list[int], about("of `outliers` and `rows_skipped`: as numbered in the file")] = []
    parts: Annotated[list[Part], about("the message as data, if it holds more than text")] = []

    @classmethod
    def of(cls, code: str, *message: Text, parameters: Sequence[str] = (), rows: Sequence[int] = ()) -> Self:
        parts = parts_of(message)
        is_plain = all(isinstance(part, str) for part in parts)
        return cls(code, in_flags(parts), list(parameters), list(rows), [] if is_plain else parts)

    @property
    def text(self) -> Text:
        return self.parts or self.message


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
    changes: Annotated[list[Change], about("`change` as data, in order; empty in results of earlier releases")] = []

    @classmethod
    def of(cls, changes: Sequence[Change], share: float, cause: str) -> Self:
        return cls(in_flags(changes), share, cause, list(changes))

    @property
    def text(self) -> Text:
        return self.changes or self.change


class Rival(Struct):
    """Another explanation of the same data, and what they say of it."""

    change: Annotated[str, about("flags that fit it")]
    cause: str
    standing: Standing
    parameters: Annotated[dict[str, float], about("at its best fit")]
    changes: Annotated[list[Change], about("`change` as data")]
