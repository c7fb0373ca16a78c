"""One table as several experiments, where a parameter or sigma is to differ between its curves."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from forward.argument import Array, suggestion
from invert.case import REPLICATES, Experiment, Free
from invert.core.curves import arrange, curve_names
from invert.errors import InputError
from invert.intake.rows.groupings import RUN
from invert.messages import change

_MOST_RUNS = 100


def split(
    whole: Experiment, each: Sequence[str], shared: Mapping[str, Free], key: Literal["each", "vary"]
) -> list[Experiment]:
    if not each:
        return [whole]
    wishes = {**shared, **whole.free}
    for name in set(each) - {"sigma", *wishes}:
        raise InputError(
            change.option(key), f" names {name!r}, which is not free. {suggestion(name, ['sigma', *wishes])}"
        )
    if own := whole.free.keys() - set(each):
        raise InputError(
            "With ",
            change.option(key),
            f", {min(own)} must be listed in it too, or be free at the top level of the case.",
        )
    whole, names = _run_names(whole, by_replicate=key == "vary")
    if not 1 < len(set(names)) <= _MOST_RUNS:
        raise InputError(
            change.option(key),
            f" needs 2 to {_MOST_RUNS} runs, wells or curves, and the data have {len(set(names))}. "
            "If a column tells the runs apart, name it with ",
            change.column("run"),
            ".",
        )
    free = {name: wishes[name] for name in each if name != "sigma"}
    prefix = "" if whole.name == "1" else f"{whole.name} "
    in_order = list(dict.fromkeys(names))
    if key == "vary":  # MW-2 before MW-10
        in_order.sort(
            key=lambda name: [float(part) if at % 2 else part for at, part in enumerate(re.split(r"(\d+\.?\d*)", name))]
        )
    return [replace(whole.rows(names == name), name=f"{prefix}{name}", free=free) for name in in_order]


def with_populations(
    experiments: list[Experiment], vary: Sequence[str], shared: Mapping[str, Free]
) -> list[Experiment]:
    """Each experiment with a value of its own for every parameter that varies."""
    for name in vary:
        if name in shared:
            experiments = [
                replace(one, free={name: shared[name]} | one.free)
                if one.model.takes(name) and name not in one.known
                else one
                for one in experiments
            ]
        wishes = [one.free[name] for one in experiments if name in one.free]
        if len(wishes) < 2:
            raise InputError(
                change.option("vary"),
                f" names {name!r}, which is not free in two runs or more. {suggestion(name, shared)}",
            )
        if any(wish.prior in ("normal", "lognormal") for wish in wishes):
            raise InputError(f"{name} varies, so a prior on it would count once for every run; give it bounds instead.")
    return experiments


def _run_names(whole: Experiment, by_replicate: bool) -> tuple[Experiment, Array]:
    whole, curves = arrange(whole)
    groupings = whole.groupings
    if RUN in groupings:
        return whole, np.where(groupings[RUN] == "", "unnamed", groupings[RUN])
    names = np.array(curve_names(whole, curves))[curves.number] if whole.labels is None else whole.labels
    if len(set(names)) > 1:
        if by_replicate and REPLICATES in groupings:
            names = np.char.add(np.char.add(names, ", "), groupings[REPLICATES])
        return whole, names
    labelled = [labels for header, labels in groupings.items() if header != REPLICATES]
    if REPLICATES not in groupings:
        return whole, labelled[0] if len(labelled) == 1 else names
    # A label that matches the replicates gives them better names.
    replicates = groupings[REPLICATES]
    matching = (
        one for one in labelled if len(set(zip(one, replicates, strict=True))) == len(set(one)) == len(set(replicates))
    )
    return whole, next(matching, replicates)
