"""A choice among discretisations that leaves no jump in the result."""

import math

_WINDOW = 0.1  # the share of each step in which both neighbours are used


def blended(level: float) -> list[tuple[int, float]]:
    """The whole part of `level` with the share 1; or, close to a whole number, both its sides with smooth shares."""
    whole = math.floor(level + _WINDOW / 2)
    if (way := (level - whole) / _WINDOW + 0.5) >= 1:
        return [(whole, 1.0)]
    share = way**2 * (3 - 2 * way)
    return [(whole - 1, 1 - share), (whole, share)]
