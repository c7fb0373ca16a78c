"""Solinst's Levelogger: its own .lev files, and the CSV that its software exports."""

import itertools
import re
from dataclasses import replace

from invert.tables.cells import text_of
from invert.tables.grid import Grid, Head


def read_lev(text: str, name: str) -> Grid | None:
    """Each channel has two sections, of which the second has the unit. [Data] begins with the number of rows."""
    settings, found, _ = text.partition("\n[Data]\n")
    channels: dict[str, dict[str, str]] = {}
    for number, section in re.findall(r"^\[channel (\d+)[^\]]*\]([^\[]*)", settings if found else "", re.I | re.M):
        pairs = re.findall(r"^\s*(Identification|Unit)\s*=(.*)", section, re.M)
        channels.setdefault(number, {}).update((key, value.strip()) for key, value in pairs)
    if not channels:
        return None
    head = Head(
        ["Date", *(channel.get("Identification", "") for channel in channels.values())],
        ["", *(channel.get("Unit", "") for channel in channels.values())],
    )
    lines, first = [line.split() for line in text.split("\n")], settings.count("\n") + 2
    first += first < len(lines) and len(lines[first]) == 1
    rows = [[" ".join(words[:2]), *words[2:]] if words[:2] != ["END", "OF"] else [] for words in lines]
    if max(map(len, rows[first:]), default=0) != len(head.names):
        return None
    return Grid(rows, list(range(1, len(rows) + 1)), "text").below(head, first, "Solinst")


def read_export(grid: Grid) -> Grid | None:
    """Above the table, the line after a channel's name gives its unit. The milliseconds have a column of their own."""
    top = [[*map(text_of, row[:20])] for row in grid.rows[:40]]
    at = next((at for at, row in enumerate(top) if row[:3] == ["Date", "Time", "ms"]), None)
    if at is None:
        return None
    lines = [" ".join(row).strip() for row in top[:at]]
    units = {name: line[5:].strip() for name, line in itertools.pairwise(lines) if line.upper().startswith("UNIT:")}
    head = Head(top[at], [units.get(name, "") for name in top[at]], {2: "index"})
    data = grid.below(head, at + 1, "Solinst")
    return replace(
        data, rows=[[row[0], _with_milliseconds(*row[1:3]), *row[2:]] if row[2:] else row for row in data.rows]
    )


def _with_milliseconds(clock: object, milliseconds: object) -> object:
    part = text_of(milliseconds)
    return re.sub(r"(:\d\d:\d\d)", rf"\1.{part:0>3}", text_of(clock)) if part.isdecimal() and int(part) else clock
