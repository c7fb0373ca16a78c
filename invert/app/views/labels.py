"""The names of the controls, and messages worded with them."""

import re
from collections.abc import Collection, Sequence

from msgspec import UNSET

from forward.declaration import MODELS
from invert.formatting import in_words
from invert.messages.change import as_entry, as_typed
from invert.messages.flags import in_flags
from invert.messages.parts import Change, Command, Text, changes_in, parts_of, worded

LABELS = {
    "sheet": "Sheet",
    "start": "Time zero",
    "name": "Name of this experiment",
    "where": "Rows",
    "units": "Units of plain numbers and results",
    "columns": "Other columns",
    "column_units": "Units of other columns",
    "detection_limit": "Detection limit",
    "interval": "Interval of a fraction or reading",
    "compensate": "Temperature, for a raw conductivity",
    "date_order": "Dates",
    "decimal": "Decimal mark",
    "encoding": "Encoding",
    "wells": "Where the wells are",
    "title": "Title of the report",
    "project": "Project",
    "author": "Author",
    "analyte": "Analyte, if the data do not say",
    "purpose": "The question to be answered",
    "noise": "Noise",
    "sigma": "Size of the errors, if known",
    "vary": "Parameters that vary between runs",
    "each": "Parameters of each curve's own",
    "max_evaluations": "Most evaluations",
    "engine": "Engine",
    "rivals": "Rivals",
    "chain": "Decay chain, the parent first",
    "prior_from": "Start from an earlier fit, as the prior",
}
COLUMNS = {
    "t": "Time",
    "c": "Values",
    "x": "Distance",
    "y": "Across",
    "z": "Depth",
    "head": "Head",
    "well": "Well",
    "run": "Run",
    "sigma": "Error",
}
CHOICES = {
    "date_order": {"dmy": "day first", "mdy": "month first", "ymd": "year first"},
    "decimal": {".": "point", ",": "comma"},
}
ARGUMENT_ROLES = {"fixed": "Known", "free": "Find", "tied": "Formula"}
_TABLES = (*ARGUMENT_ROLES, "model")
_FROM_THE_FILE = ("chain", "columns", "sheet", "date_order", "decimal", "where", "start")


def column_roles(model: str) -> list[str]:
    """Those that have a list of their own, the two usual ones first."""
    axes = MODELS[model].coordinates if model in MODELS else ["t", "x"]
    return list(dict.fromkeys([*(["t"] if "t" in axes else axes[:1]), "c", *axes, "well", "run", "sigma"]))


def controls_named(message: Text, roles: Collection[str]) -> list[str]:
    """The controls that a message is about, the likeliest first: by its subject, then by its changes."""
    # A model's complaints are plain text, which begins with the argument.
    opening = next(iter(parts_of(message)), "")
    subject = isinstance(opening, str) and re.match(r"(?:\w+ (?:needs|takes|uses) |[Tt]he [\w±]+ of )?(\w+)", opening)
    return [
        *([f"argument.{subject[1]}"] if subject else []),
        *(_control(change, roles) for change in changes_in(message)),
        *([subject[1]] if subject and subject[1] in LABELS else []),
    ]


def in_controls(message: Text, roles: Collection[str]) -> str:
    return worded(message, lambda changes: in_words(_instruction(one, roles) for one in _standing(changes)), _command)


def is_an_answer(changes: Sequence[Change], is_refusal: bool) -> bool:
    """Whether a button may make these changes. In a refusal, a value that the file does not hold is only an example."""
    is_complete = all(one.value is not UNSET and (one.key in LABELS or one.key in _TABLES) for one in changes)
    return is_complete and not (is_refusal and any(one.key not in _FROM_THE_FILE for one in changes))


def as_action(changes: Sequence[Change]) -> str:
    """For a button that makes these changes."""

    def action(change: Change) -> str:
        if change.key == "model":
            return f"use the model {change.value}"
        if change.key == "where":
            return f"keep the rows with {as_entry(change)}"
        if change.key == "free":
            return f"find {in_words(_arguments(change))}"
        return f"leave out {change.name}" if change.value is None else f"set {as_entry(change)}"

    return "; ".join(map(action, _standing(changes)))


def _arguments(change: Change) -> list[str]:
    if change.key not in ARGUMENT_ROLES or change.is_mention:
        return []
    return [change.name] if change.name else change.value


def _standing(changes: Sequence[Change]) -> list[Change]:
    """An argument has one control, so its value need not be taken back before it gets another role."""
    given = {name for change in changes if change.value is not None for name in _arguments(change)}
    return [change for change in changes if change.value is not None or change.name not in given]


def _control(change: Change, roles: Collection[str]) -> str:
    if change.key in ("columns", "column_units") and change.name in roles:
        return f"{change.key}.{change.name}"
    return next((f"argument.{name}" for name in _arguments(change)), change.key)


def _instruction(change: Change, roles: Collection[str]) -> str:
    """What to enter, and where."""
    key, name, value = change.key, change.name, as_typed(change.value)
    if key in ARGUMENT_ROLES:
        role = "“×”" if change.value is None else f"“{ARGUMENT_ROLES[key]}”"
        if key != "free" and change.value not in (UNSET, None):
            return f"{name} {'set' if key == 'fixed' else 'tied'} to “{value}”"
        return role if change.is_mention else f"{role} beside {in_words(_arguments(change))}"
    if key == "model":
        return "the step “Experiment”" if change.is_mention else f"the model {value}"
    if key == "posterior":
        return "“Cancel”"
    label = f"“{LABELS[key]}”" if key in LABELS else key.replace("_", " ")
    if change.is_mention:
        return label
    if _control(change, roles) != key:
        own = f"“{COLUMNS.get(name, name)}”"
        if key == "column_units":
            return f"“{value}” as the “Unit” beside {own}"
        if change.value is UNSET or isinstance(change.value, int):
            return f"{'a column' if change.value is UNSET else f'column {value}'} under {own}"
        if not isinstance(change.value, list):
            return f"“{value or 'none'}” under {own}"
    return f"“{CHOICES.get(key, {}).get(value, as_entry(change))}” under {label}"


def _command(command: Command) -> str:
    return "the step “Data”" if command.name == "read" else f"“{in_flags(command)}” on the command line"
