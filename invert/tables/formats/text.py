"""Text as rows of cells, whatever separates them."""

import csv
import itertools
import re
from collections import Counter
from typing import Any

from invert.errors import InputError
from invert.tables.cells import is_missing, is_value
from invert.tables.files import check_size
from invert.tables.grid import Grid, is_comment

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SAMPLE_LINES = 300
_WORD = re.compile(
    r"""
    "[^"]*"
    | (?:ND\s*)?<\s\S+                                   # < 0.05
    | \S+[ ]±[ ]\S+
    | \d+[-/.]\d+[-/.]\d+[ ]\d+:\S+(?:[ ][AaPp][Mm]\b)?  # a date with its time
    | \S+(?:[ ][(\[][^)\]]*[)\]](?=\s|$))?               # a word, with any unit in brackets
    """,
    re.VERBOSE,
)
_RANGE = re.compile(
    r"(?<![^,])[\d.]+( ?[a-z]+)? ([-–—]|to|bis) [\d.]+( ?[a-z]+)?(?![^,])"
)  # its blanks separate nothing


def read_text(text: str, name: str, kind: str) -> Grid:
    if re.match(r"\s*<(\?xml|!doctype|html|table)|%PDF", text, re.I):
        raise InputError(f"{name} is a web page, XML or PDF, not a table; open it and save it as CSV or xlsx.")
    check_size(name, text.count("\n"), 0)
    lines = text.split("\n")
    if stated := re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "), re.I):
        lines[0] = ""
    separator = stated[1] if stated else _separator(lines)
    cells = sum(len(line.split()) for line in lines) if separator == " " else text.count(separator) + len(lines)
    check_size(name, 0, cells)
    rows = _aligned(lines) if separator == " " else _delimited(lines, separator, name)
    layout = f"{kind}, separated by {_SEPARATORS.get(separator, separator)}"
    return Grid(rows, list(range(1, len(rows) + 1)), layout, separator=separator)


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [word.strip('"') for word in _WORD.findall(line)]
    return next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])


def _separator(lines: list[str]) -> str:
    sample = [_RANGE.sub("0", line) for line in lines[:_SAMPLE_LINES] if line.strip() and not is_comment(line)]
    tabular, purity = Counter[str](), {}
    for separator in _SEPARATORS:
        rows = [_split(line, separator) for line in sample if separator in line]
        shares = [
            sum(map(is_value, row[:50])) / max(sum(not is_missing(c) for c in row[:50]), 1) for row in rows if row[1:]
        ]
        tabular[separator], purity[separator] = sum(share > 0 for share in shares), sum(shares)
    # Commas and spaces also occur within numbers and dates, so the other marks come first.
    clear = max("\t;|", key=tabular.__getitem__)
    return clear if tabular[clear] > max(tabular.values()) / 2 else max(", ", key=purity.__getitem__)


def _delimited(lines: list[str], separator: str, name: str) -> list[list[Any]]:
    rows: list[list[Any]] = []
    # A stray quote in a comment must not swallow the rows below it.
    safe = (
        f"{line.replace(chr(34), '') if is_comment(line) and line.count(chr(34)) % 2 else line}\n" for line in lines
    )
    reader = csv.reader(safe, delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            first = len(rows) + 1
            rows += [row, *([] for _ in range(reader.line_num - first))]
            inner = [line for cell in row for line in cell.split("\n")[1:]] if reader.line_num > first else []
            if any(sum(map(is_value, line.split(separator))) > 1 for line in inner):
                raise InputError(f"{name}, row {first}: a quote is not closed, and swallows rows of data. Remove it.")
    except csv.Error:
        raise InputError(f"{name}, row {len(rows) + 1}: a cell never ends. Close or remove the quote there.") from None
    return rows


def _aligned(lines: list[str]) -> list[list[Any]]:
    """Split at blanks. A line with too few or too many words is placed by its position under the full lines."""
    rows: list[list[Any]] = [_split(line, " ") for line in lines]
    numeric = [index for index, row in enumerate(rows[:_SAMPLE_LINES]) if 2 * sum(map(is_value, row)) >= len(row) > 1]
    if not numeric:
        return rows
    counts = Counter(len(rows[index]) for index in numeric)
    width = max(counts, key=lambda size: (counts[size], size))
    spans = [[word.span() for word in _WORD.finditer(lines[index])] for index in numeric if len(rows[index]) == width]
    columns = [(min(a for a, _ in column), max(b for _, b in column)) for column in zip(*spans, strict=True)]
    in_columns = all(left[1] < right[0] for left, right in itertools.pairwise(columns))
    for index, line in enumerate(lines):
        if is_comment(line):
            rows[index] = [line]
        elif rows[index] and len(rows[index]) != width:
            if len(wide := re.split(r"\s{2,}", line.strip())) == width:
                rows[index] = wide
            elif in_columns and (len(rows[index]) < width or not any(map(is_value, rows[index]))):
                rows[index] = _by_position(line, columns)
            elif len(rows[index]) < width and any(map(is_value, rows[index])):
                rows[index] = [f"(incomplete) {line}"]
    return rows


def _by_position(line: str, columns: list[tuple[int, int]]) -> list[str]:
    cells = [""] * len(columns)
    for word in _WORD.finditer(line):
        overlaps = [min(word.end(), end) - max(word.start(), start) for start, end in columns]
        nearest = overlaps.index(max(overlaps))
        cells[nearest] = f"{cells[nearest]} {word[0]}".strip()
    return cells
