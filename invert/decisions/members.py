"""A prediction for a decay chain: one for each member, against its own limit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from msgspec import structs

from forward.argument import suggestion
from forward.chains import OWN, of_ancestor
from invert.decisions import prediction
from invert.decisions.prediction import Question
from invert.errors import InputError
from invert.messages import change
from invert.results.answers import PredictionRecord
from invert.results.fit import Fit


def predict(fit: Fit, question: Question, draws: int, with_rivals: bool) -> PredictionRecord:
    chain = fit.case.chain
    limits, asked = _limits(question.limit, chain), question.experiment
    if not asked and (unnamed := question.changes.keys() & set(OWN)):
        raise InputError(f"Each member has its own {min(unnamed)}; say whose, as in {chain[0]}.{min(unnamed)}.")
    each = {
        name: prediction.predict(
            fit,
            replace(question, changes=_seen_by(name, question.changes, chain), limit=limits.get(name), experiment=name),
            draws,
            with_rivals,
        )
        for name in ([asked] if asked else chain)
    }
    return _joined(each, chain)


def _limits(given: Any, chain: Sequence[str]) -> dict[str, Any]:
    """From one value for all, a table by member, or a text such as TCE=5 µg/L,VC=2 µg/L."""
    if isinstance(given, str) and "=" in given:
        given = {name.strip(" ,;"): value for name, value in re.findall(r"([^=]+)=\s*([^,;]*)", given)}
    if not isinstance(given, Mapping):
        return dict.fromkeys(chain, given)
    for name in given.keys() - set(chain):
        raise InputError(change.option("limit"), f" names {name!r}, which is no member. {suggestion(name, chain)}")
    return dict(given)


def _seen_by(member: str, changes: Mapping[str, Any], chain: Sequence[str]) -> dict[str, Any]:
    """TCE.c0 is the parent's source to DCE, and VC.c0 is nothing to it."""
    seen = {}
    for key, value in changes.items():
        owner, _, name = key.rpartition(".")
        if owner and (owner not in chain or name not in OWN):
            raise InputError(f"{key} is no rate, yield or source of a member ({', '.join(chain)}); check its name.")
        if not owner or member not in chain:
            seen[key] = value
        elif (generations := chain.index(member) - chain.index(owner)) >= 0:
            seen[of_ancestor(generations, name)] = value
    return seen


def _joined(each: Mapping[str, PredictionRecord], chain: Sequence[str]) -> PredictionRecord:
    """The table has the members one below the other, with the columns `experiment` and `limit`."""
    *_, last = each.values()
    columns = dict.fromkeys(column for one in each.values() for column in one.table)
    table: dict[str, list[Any]] = {column: [] for column in ("experiment", *columns, "limit")}
    for name, one in each.items():
        size = len(one.table["median"])
        for column, cells in table.items():
            cells += one.table.get(column) or [{"experiment": name, "limit": one.limit}.get(column)] * size
    notes = [
        note if all(note in other.notes for other in each.values()) else f"{name}: {note}"
        for name, one in each.items()
        for note in one.notes
    ]
    title = last.title.replace(last.meaning, ", ".join(each), 1)
    for up, ancestor in reversed(list(enumerate(reversed(chain[: chain.index(list(each)[-1])]), 1))):
        title = title.replace(of_ancestor(up, ""), f"{ancestor}.")
    return structs.replace(
        last,
        title=title,
        limit=last.limit if len({one.limit for one in each.values()}) == 1 else None,
        table=table,
        events=[structs.replace(event, experiment=name) for name, one in each.items() for event in one.events],
        notes=list(dict.fromkeys(notes)),
        outlines=[structs.replace(line, experiment=name) for name, one in each.items() for line in one.outlines],
    )
