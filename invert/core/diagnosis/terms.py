"""The terms in which a diagnosis is given. They are saved with a result."""

from typing import Annotated, Literal

from msgspec import Struct

from invert.case import about

UNTRUSTWORTHY = ("not_converged", "not_identifiable")
Side = Literal["upper", "lower"]


class Finding(Struct, omit_defaults=True):
    """A warning."""

    code: Annotated[str, about("stays the same from release to release")]
    message: str
    parameters: Annotated[list[str], about("those that it concerns")]
    rows: Annotated[list[int], about("of `outliers`: as numbered in the file")] = []


class Limit(Struct):
    """A one-sided 95% limit."""

    side: Side
    value: float


class Solution(Struct):
    """One of several separate solutions."""

    weight: Annotated[float, about("its share of the posterior")]
    values: dict[str, float]
