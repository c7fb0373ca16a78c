"""The files that a case names. In the app these are only those in its own folder."""

import copy
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from forward.declaration import MODELS
from invert.errors import InputError
from invert.intake.spec import BY_FILE, Request


class Mention(NamedTuple):
    """A text in a case that may name a file."""

    holder: dict[str, Any]
    key: str

    @property
    def text(self) -> str:
        return str(self.holder[self.key])

    @property
    def needs_no_file(self) -> bool:
        """A number, a blank, or for the wells a sheet; and nothing that a reader would find on this computer."""
        name = self.key.rpartition(".")[2]
        pattern = r"[^/\\.:]+" if name == "wells" else r"\s*[-+−±]?\s*\.?\d(?!.*\.\.).*"
        is_other = name not in ("data", "inlet", "prior_from") and re.fullmatch(pattern, self.text, re.S)
        return not self.text or bool(is_other and len(self.text) < 100 and not Path(self.text).exists())


def mentions(case: Request) -> Iterator[Mention]:
    """Of a case as a form writes it."""
    histories = {name for model in MODELS.values() for name in model.arguments if model.takes_history(name)}
    for table in (case, *case.get("experiment", [])):
        if foreign := [key for key in table.get("by_file", {}) if key.partition(".")[2] not in BY_FILE]:
            raise InputError(f"{foreign[0]!r} is no option for reading a file; leave it out.")
        fixed = table.get("fixed", {})
        places = [(table, key) for key in ("data", "wells", "prior_from")]
        values = [fixed, *(of_a_member for of_a_member in fixed.values() if isinstance(of_a_member, dict))]
        places += [(holder, name) for holder in values for name in holder if name.rpartition(".")[2] in histories]
        yield from (Mention(holder, key) for holder, key in places if isinstance(holder.get(key), str))


def located(case: Request, folder: Path) -> Request:
    """With the path of each file. Any other path is refused, whether or not something lies there."""
    case, own = copy.deepcopy(case), {path.name for path in folder.iterdir()}
    for one in mentions(case):
        if one.text in own:
            one.holder[one.key] = folder / one.text
        elif not one.needs_no_file:
            raise InputError(f"{one.key} is {one.text!r}, which is neither a number nor a file of this project.")
    return case


def plain_name(name: str) -> str:
    """Of a file, without its folders and without what some system would not take."""
    return re.sub(r"[^\w .()+-]", "_", re.split(r"[/\\]", name)[-1])[-60:].strip(". ") or "data"
