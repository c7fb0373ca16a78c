"""The observations of HYDRUS-1D's Fit.in: time, value, type, position and weight."""

import itertools
import re

from invert.errors import InputError
from invert.tables.grid import Grid, Head

_CONCENTRATION = "4"  # the type of those at an observation node


def is_fit_in(text: str) -> bool:
    return bool(re.search(r"^\s*NOBB\s+MIT\b", text[:2000], re.M | re.I))


def read(text: str, name: str) -> Grid | None:
    if not is_fit_in(text):
        return None
    lines = [(number, line.split()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    below = list(itertools.dropwhile(lambda line: not line[1][0].upper().startswith("HO"), lines))[1:]
    table = list(itertools.takewhile(lambda line: len(line[1]) == 5 and line[1][2].isdecimal(), below))
    if not (wanted := {number: row for number, row in table if row[2] == _CONCENTRATION}):
        raise InputError(f"{name} is a HYDRUS file with no concentrations (type 4) among its observations; export CSV.")
    others = [number for number, _ in table if number not in wanted]
    return Grid(
        list(wanted.values()),
        list(wanted),
        "HYDRUS-1D input, of which only the observations are read",
        head=Head(["HO", "FOS", "ITYPE", "POS", "WTS"], roles={0: "t", 1: "c", 2: "other", 3: "well", 4: "other"}),
        ignored=[("no concentration", others)] if others else [],
    )
