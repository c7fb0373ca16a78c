"""A disc's record is read off its reservoir, and the model has the depth that has gone in since the run began."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from forward.argument import Array
from invert.case import Units
from invert.errors import InputError
from invert.intake.files.observations import Observations
from invert.intake.quantities import Quantity
from invert.messages import change
from invert.units import convert, has_dimension, parse_units

_FALLS = 0.25  # the share of its steps by which scatter alone does not make a sum fall


def as_infiltrated_depth(data: Observations, fixed: Mapping[str, Any]) -> Observations:
    """A cumulative depth stays as it is."""
    if "t" not in data.columns:
        return data
    runs = list(_runs(data))
    data = _over_the_disc(_since_the_start(data, runs), fixed)
    _doubt_what_is_no_sum(data, runs)
    _doubt_steps_of_head(data, runs)
    return data


def _runs(data: Observations) -> Iterator[Array]:
    """The rows of each, in the order of the file. A run ends where the head or the label changes, or time goes back."""
    ends = np.diff(data.columns["t"].value) < 0
    ends = ends if ends.mean() < 0.5 else ~ends
    for key in (data.labels, data.columns["head"].value if "head" in data.columns else None):
        ends |= False if key is None else key[1:] != key[:-1]
    for rows in np.split(np.arange(len(data.rows)), np.flatnonzero(ends) + 1):
        yield rows[np.argsort(data.columns["t"].value[rows], kind="stable")]


def _since_the_start(data: Observations, runs: list[Array]) -> Observations:
    observed, t = data.values.observed, data.columns["t"].value
    if (
        not all(observed.value[rows[-1]] < observed.value[rows[0]] / 1.05 or rows.size == 1 for rows in runs)
        or runs[0].size == 1
    ):
        return data
    if not has_dimension(observed.unit or "", "L^3") or any(t[rows[0]] > 0 for rows in runs):
        raise InputError(
            f"{observed.what} falls with time. If it is what the reservoir holds, it needs a reading at t = 0 and a "
            "unit of volume, as in ",
            change.column_unit("c", "mL"),
            "; a level or a rate must first be turned into the depth that has gone in.",
        )
    gone = observed.value.copy()
    for rows in runs:
        gone[rows] = observed.value[rows[0]] - observed.value[rows]
    data.source.account.note("The volume falls, so it is the reservoir's, and is counted from its first reading.")
    return replace(data, values=replace(data.values, observed=replace(observed, value=gone)))


def _over_the_disc(data: Observations, fixed: Mapping[str, Any]) -> Observations:
    observed = data.values.observed
    if not has_dimension(observed.unit or "", "L^3"):
        return data
    radius = (
        Quantity.parse("radius", fixed["radius"], "L").single() if "radius" in fixed else data.columns.get("radius")
    )
    if not (
        radius and np.all(radius.value > 0) and (unit := radius.unit or parse_units(data.source.spec.units).length)
    ):
        raise InputError(
            f"{observed.what} is a volume. To turn it into a depth, give the disc's radius with its unit, as in ",
            change.fix("radius", "2.25 cm"),
            ".",
        )
    area = np.pi * replace(radius, unit=unit).convert(Units("cm")) ** 2

    def as_depth(given: Quantity) -> Quantity:
        if given.unit == "%" or has_dimension(given.unit or "", "L"):
            return given
        volume = given.value * convert(str(given.unit or observed.unit), "cm^3", given.what)
        return replace(given, value=volume / area, unit="cm")

    data.source.account.note("The volume over the disc's area is the depth that is fitted.")
    errors = data.values.errors and as_depth(data.values.errors)
    return replace(data, values=replace(data.values, observed=as_depth(observed), errors=errors))


def _doubt_what_is_no_sum(data: Observations, runs: list[Array]) -> None:
    depth = data.values.observed.value
    steps = np.concatenate([np.diff(depth[rows]) for rows in runs])
    if steps.size > 3 and np.mean(steps < 0) > _FALLS and -steps[steps < 0].sum() > steps[steps > 0].sum() / 2:
        reading = f"{data.values.observed.what} often falls, but is taken for a cumulative infiltration."
        data.source.account.doubt(reading, [], None, "add up the amounts of the single intervals")


def _doubt_steps_of_head(data: Observations, runs: list[Array]) -> None:
    """One run whose head was changed on the way: a clock or a sum goes on from one head to the next."""
    if "head" not in data.columns or len(runs) < 2 or min(map(len, runs)) < 2:
        return
    t, head, depth = data.columns["t"].value, data.columns["head"].value, data.values.observed.value
    goes_on = (
        head[late[0]] != head[early[0]] and (t[late[0]] >= t[early[-1]] or depth[late[0]] >= depth[early[-1]])
        for early, late in itertools.pairwise(runs)
    )
    if all(goes_on):
        data.source.account.doubt(
            "The heads follow each other in one record, but each is taken for a run of its own on fresh soil.",
            [change.where("row", "<=", int(data.rows[runs[0]].max()))],
            None,
        )
