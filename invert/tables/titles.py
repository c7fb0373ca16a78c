"""Units that the notes about a table give, as in `time in minutes` or `Units: cm, h`."""

import re
from collections.abc import Iterable

from invert.tables.headers import Header, measuring, units_in
from invert.tables.names import key_of, role_of

# Some words, then a unit that is set off from them, and the digit of any value that follows.
_STATEMENT = re.compile(
    r"([^\d]*?)(?:\b(?:in|en)\s|[:=(\[;]\s*|(?<=[^\W\d])\s(?=[^\s/(\[]+/))(?=([^\s:=(\[;\])]+)[\s:=;\])]*(\d?))"
)
_ALIKE = (("t", "date"), ("x", "y", "z", "east", "north"), ("depth", "z", "z_top", "z_bottom"))
_ANY_LENGTH = {"lengths", "coordinates", "dimensions"}


def units_in_titles(titles: Iterable[str], header: Header, role: str, dimension: str) -> tuple[list[str], list[str]]:
    """Those that are given for this column, and those that are given for something else or for nothing."""
    roles = {role, header.role, "unit", *(other for alike in _ALIKE if role in alike for other in alike)} - {None}
    names = {*header.key.split(), *(_ANY_LENGTH if dimension == "L" else ())}
    said, mentioned = list[str](), list[str]()
    for title in titles:
        is_a_list = bool(re.match(r"\W*units?\b", title, re.I))
        for subject, unit, value in _STATEMENT.findall(title.replace(",", ";") if is_a_list else title):
            words = key_of(re.split("[;,]", subject)[-1]).split()[-4:]
            meant = {role_of(form) for word in words for form in (word, word.removesuffix("s"))}
            if not value:  # `Residence time (h): 3` is a setting
                (said if is_a_list or meant & roles or names & set(words) else mentioned).extend(units_in(unit)[:1])
    return measuring(said, dimension), measuring(mentioned, dimension)
