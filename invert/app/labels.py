"""The names of the controls, and messages that name them in place of the command line's flags."""

import re
import shlex
from collections.abc import Collection

from forward.declaration import MODELS

LABELS = {
    "sheet": "Sheet",
    "start": "Time zero",
    "from": "From time",
    "to": "To time",
    "where": "Rows",
    "units": "Units of plain numbers and results",
    "column": "Other columns",
    "column_unit": "Units of other columns",
    "detection_limit": "Detection limit",
    "interval": "Interval of a fraction or reading",
    "date_order": "Dates",
    "decimal": "Decimal mark",
    "encoding": "Encoding",
    "wells": "Where the wells are",
    "title": "Title of the report",
    "noise": "Noise",
    "sigma": "Size of the errors, if known",
    "vary": "Parameters that vary between runs",
    "each": "Parameters of each curve's own",
    "max_evaluations": "Most evaluations",
    "engine": "Engine",
    "limit": "Limit",
    "changes": "Places, times or source; all else stays as fitted",
    "experiment": "Run or curve, if the fit has several",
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
_BUTTONS = {"set": "Set", "free": "Free", "tie": "Tie", "model": "Model"}
_FLAG = re.compile(
    r'--(?P<flag>[a-z][a-z-]*)(?P<to> (?P<quote>"?)(?P<role>\w+)=(?P<stand_in>HEADER| with nothing behind it)?)?'
)


def column_roles(model: str) -> list[str]:
    """Those that have a list of their own, the two usual ones first."""
    axes = MODELS[model].coordinates if model in MODELS else ["t", "x"]
    return list(dict.fromkeys([*(["t"] if "t" in axes else axes[:1]), "c", *axes, "well", "run", "sigma"]))


def controls_named(message: str, roles: Collection[str]) -> list[str]:
    """The controls that a message is about, the likeliest first: by its subject, then by the flags that it names."""
    subject = re.match(r"(?:\w+ (?:needs|takes|uses) |[Tt]he [\w±]+ of )?(\w+)", message)
    return [
        *([f"argument.{subject[1]}"] if subject else []),
        *(_control(one, roles) for one in _FLAG.finditer(message)),
    ]


def without_flags(message: str, roles: Collection[str]) -> str:
    def in_words(found: re.Match[str]) -> str:
        kind, _, role = (control := _control(found, roles)).partition(".")
        if kind in ("column", "unit") and role:
            name = COLUMNS.get(role, role)
            label = f"“{name}”" if kind == "column" else f"the “Unit” beside “{name}”"
            ending = {"HEADER": "", None: f" {found['quote']}"}.get(found["stand_in"], " none")
            return (
                f"the column under {label}"
                if kind == "column" and not ending
                else f"{label}{':' if ending else ''}{ending}"
            )
        words = LABELS.get(control) or _BUTTONS.get(found["flag"])
        return f"“{words}”{found['to'] or ''}" if words else found[0]

    return _FLAG.sub(in_words, message)


def changes_in(advice: str) -> list[tuple[str, str]]:
    """Each flag of a piece of advice, with its value."""
    words = shlex.split(advice)
    return list(zip(words[::2], words[1::2], strict=True))


def advice_in_words(advice: str) -> str:
    verbs = {"--model": "use the model", "--free": "free", "--set": "set", "--where": "keep the rows with"}
    changes = [(flag, given) for flag, given in changes_in(advice) if not given.endswith("=none")]
    return "; ".join(f"{verbs[flag]} {given.replace(',', ', ')}" for flag, given in changes)


def _control(found: re.Match[str], roles: Collection[str]) -> str:
    key, role = found["flag"].replace("-", "_"), found["role"]
    if key in ("column", "column_unit") and role in roles:
        return f"{key.removeprefix('column_')}.{role}"
    return f"argument.{role}" if key == "set" and role else key
