"""Tables that hold several different things. Runs of one thing may be pooled; the fit then checks that they agree."""

import itertools
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from forward.argument import Array
from forward.solvents import compound
from invert.case import REPLICATES
from invert.errors import InputError
from invert.intake.quantities import Quantity
from invert.intake.rows.source import Source
from invert.messages import change
from invert.messages.parts import Text
from invert.tables.kinds import Kind
from invert.tables.layout import second_table
from invert.tables.table import Table

_RUNS = re.compile(
    r"\b(runs?|rep(licate|eat|etition)?|trial|column|core|exp(eriment)?|test|batch|series|probe|sensor)\b"
)
_SUBSTANCE = re.compile(
    r"(br|cl|li|k|na|no3|so4|nh4|i|pce|tce|dce|vc|mtbe|btex|d2o|3h|pf[a-z]+)[+-]?|.*(ide|ium|ate|ene|fluorescein|uranine?|eosine?|rhodamine.*)",
    re.I,
)
# The rms difference between two groups' curves, over the range, from which they are different things.
_AT_ANOTHER_PLACE, _ANOTHER_THING = 0.12, 0.35
_MORE_THAN_DUPLICATES_DO = 0.15  # as a share of the values at one place and time


def refuse_a_mixture(
    source: Source,
    observed: Array,
    columns: Mapping[str, Quantity],
    groupings: Mapping[str, Array],
    wells: Array | None,
    rows: Array,
) -> None:
    table, roles, spec = source.table, source.roles, source.spec
    for column in roles.spare(table, Kind.LABELS):
        header, kinds = table.headers[column], sorted(set(table.texts(column)) - {""})
        are_substances = 1 < len(kinds) <= len(table.rows) / 2 and all(map(_SUBSTANCE.fullmatch, kinds))
        if len(kinds) > 1 and (header.role == "constituent" or are_substances):
            raise _pick_one(table, header.text, kinds, _as_a_chain(kinds))
    if spec.vary or spec.each or "run" in roles.helpers or not columns:
        return
    if (
        seams := [row for row in table.seams if rows.min() < row < rows.max()]
        if REPLICATES in groupings and len(roles.values) == 1
        else []
    ):
        raise InputError(
            second_table(table.source, seams[0]), ", or fit them as runs with ", change.option("vary"), "."
        )
    splits = {header: (labels, _ANOTHER_THING) for header, labels in groupings.items() if header != REPLICATES}
    if wells is not None and "well" in roles.helpers and "well" not in spec.columns:
        splits[table.headers[roles.helpers["well"]].text] = wells, _AT_ANOTHER_PLACE
    for name, (labels, most) in splits.items():
        if _RUNS.search(name.lower().replace("_", " ")):
            continue
        kinds, as_runs = list(dict.fromkeys(map(str, labels))), change.column("run", name)
        if _largest_difference(observed, columns, labels) > most:
            raise _pick_one(table, name, kinds, [" To fit them together as runs, give ", as_runs, "."])
        if _differ_in_pairs(observed, columns, labels):
            source.account.doubt(
                f"In {table.source}, {name} mixes {', '.join(kinds[:6])}. Their values differ, and are fitted as one.",
                [change.where(table.name_in_a_condition(name), "=", kind) for kind in kinds[:4]],
                as_runs,
            )


def _as_a_chain(kinds: list[str]) -> Text:
    masses = {one.molar_mass: kind for kind in kinds if (one := compound(kind))}
    chain = ",".join(masses[mass] for mass in sorted(masses, reverse=True))
    return (
        [" If one forms from another, fit them together with ", change.option("chain", chain), "."]
        if len(masses) > 1
        else ""
    )


def _pick_one(table: Table, header: str, kinds: list[str], more: Text = "") -> InputError:
    first = change.where(table.name_in_a_condition(header), "=", str(kinds[0]))
    return InputError(f"{table.source}: {header} mixes {', '.join(kinds[:6])}; pick one: ", first, ".", more)


def _largest_difference(observed: Array, columns: Mapping[str, Quantity], labels: Array) -> float:
    """Between any two groups at one place, where both were sampled."""
    *others, axis = sorted((column.value for column in columns.values()), key=lambda values: len(np.unique(values)))
    if "t" in columns and len(np.unique(columns["t"].value)) > 3:
        others, axis = [column.value for name, column in columns.items() if name != "t"], columns["t"].value
    place = np.unique(np.column_stack([np.zeros(len(axis)), *others]), axis=0, return_inverse=True)[1].ravel()
    known, largest = np.isfinite(observed), 0.0
    for here in (known & (place == number) for number in range(min(place.max() + 1, 50))):
        curves = [np.flatnonzero(here & (labels == label)) for label in list(dict.fromkeys(labels[here]))[:10]]
        curves = [rows[np.argsort(axis[rows])] for rows in curves if len(rows) > 3]
        for one, other in itertools.combinations(curves, 2):
            shared = one[(axis[one] >= axis[other[0]]) & (axis[one] <= axis[other[-1]])]
            both = np.concatenate([one, other])
            # Two labels on one curve make it smoother; two curves make each other's points jump about.
            jumps, own = (np.abs(np.diff(observed[rows])).sum() for rows in (both[np.argsort(axis[both])], both))
            if len(shared) > 3 and jumps > 1.5 * own:
                difference = observed[shared] - np.interp(axis[shared], axis[other], observed[other])
                largest = max(largest, float(np.sqrt(np.mean(difference**2)) / (np.ptp(observed[known]) or 1)))
    return largest


def _differ_in_pairs(observed: Array, columns: Mapping[str, Quantity], labels: Array) -> bool:
    """Whether samples that two groups have of the same place and time differ, by much and beyond chance."""
    samples = pd.DataFrame({name: column.value for name, column in columns.items()} | {"group": labels, "": observed})
    by_group = samples.pivot_table("", list(columns), "group").to_numpy().T[:10]
    for pair in (np.array(pair) for pair in itertools.combinations(by_group, 2)):
        one, other = pair[:, np.isfinite(pair).all(axis=0)]
        if (
            len(one) > 3
            and np.abs(one - other).sum() > _MORE_THAN_DUPLICATES_DO * np.maximum(abs(one), abs(other)).sum()
        ):
            shares = (one - other) / (abs(one) + abs(other) + 0.02 * np.ptp([one, other]))
            if abs(shares.mean()) > 3 * shares.std(ddof=1) / np.sqrt(len(one)):
                return True
    return False
