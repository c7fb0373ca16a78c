"""Columns that say something about each value: not detected, beyond the range, or rejected."""

import re
from typing import NamedTuple

import numpy as np

from forward.argument import Array
from invert.intake.meaning import FLAGS
from invert.intake.rows.source import Source
from invert.messages import change
from invert.messages.parts import either
from invert.tables.cells import QUALIFIER, is_missing
from invert.tables.kinds import ABOVE, BELOW

_REJECTED = re.compile(r"reject(ed)?|invalid|bad|discard(ed)?|excluded?", re.I)
_HARMLESS = re.compile(r"=|ok|good|valid|pass(ed)?|accepted|detect(ed)?|estimated?|[ap]([:, ]e)?", re.I)
_YES, _NO = {"y", "yes", "true", "t", "1", "x", "ja"}, {"n", "no", "false", "f", "0", "nein"}


class Marks(NamedTuple):
    below: Array
    above: Array
    rejected: Array


def read_marks(source: Source, owner: int) -> Marks:
    """What the flags of a column of values say about each row."""
    table, is_named = source.table, "flag" in source.spec.columns
    found = {kind: np.zeros(len(table.rows), bool) for kind in Marks._fields}
    for role, column, _ in source.roles.of(owner, *FLAGS):
        header, texts = table.headers[column], table.texts(column)
        # A header such as "Detected" keeps its sense, under whichever role it was named.
        role = str(header.role) if header.role in ("censored", "detected", "above") else role
        for word in dict.fromkeys(texts):
            rows, meaning = texts == word, _meaning(word, role)
            if meaning in found:
                found[meaning] |= rows
            elif meaning == "yes or no" and _marks_the_lowest(table.plain(owner), texts):
                raise table.error(
                    int(rows.argmax()),
                    f"{word!r} in column {header.text!r} could mean detected or not. Give ",
                    either(change.column("detected", column + 1), change.column("censored", column + 1)),
                    "; or ",
                    change.no_column("flag"),
                    " to ignore it.",
                )
            elif meaning and role != "flag":
                raise table.error(
                    int(rows.argmax()),
                    f"{word!r} in column {header.text!r} is no known mark. Write <, > or nothing there, or ignore the "
                    "column with ",
                    change.no_column(role),
                    ".",
                )
            elif meaning and 2 * rows.sum() < len(rows) and not is_named:
                source.account.doubt(
                    f"The flag {word!r} on {rows.sum()} rows of {table.source} is not known, and they are used.",
                    [change.where(table.name_in_a_condition(header.text), "!=", word)],
                    change.column(
                        "flag", [table.name_of(one.column) for one in source.roles.companions if one.role == "flag"]
                    ),
                )
            elif meaning:
                source.account.note(f"The flag {word!r} on {rows.sum()} rows is not known, and they are used.")
    return Marks(**found)


def _meaning(word: str, role: str) -> str:
    """A field of `Marks`, "yes or no", "unknown", or nothing for a value that stands."""
    if word.lower() in _YES | _NO:
        if role == "flag":
            return "yes or no"
        is_marked = (word.lower() in _YES) != (role == "detected")
        return ("above" if role == "above" else "below") if is_marked else ""
    codes = re.sub(r"[ ,;]", "", word)
    if BELOW.fullmatch(word):
        return "below"
    if QUALIFIER.fullmatch(codes.upper()):
        return "rejected" if "R" in codes.upper() else "below" if "U" in codes.upper() else ""
    if ABOVE.fullmatch(word):
        return "above"
    if _REJECTED.fullmatch(word):
        return "rejected"
    return "" if is_missing(word) or _HARMLESS.fullmatch(word) else "unknown"


def _marks_the_lowest(values: Array, texts: Array) -> bool:
    """Whether one of the marks goes with the low end of the values, as that of a non-detect would."""
    known = np.isfinite(values)
    groups = [(values[known & (texts == word)], values[known & (texts != word)]) for word in set(texts[known])]
    return any(rest.size and own.max() <= np.quantile(rest, 0.2) for own, rest in groups)
