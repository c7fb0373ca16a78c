"""JSON: a list of records, one record on each line, or a list for each column; also within an outer object."""

import json
import re
from collections.abc import Iterator
from typing import Any

from invert.errors import InputError
from invert.tables.files import check_size
from invert.tables.grid import Grid, Head


def read(text: str, name: str) -> Grid | None:
    if not re.match(r'\s*((\[\s*)?\{\s*"|\[\s*\[)', text):
        return None
    try:
        content = (
            [*map(json.loads, filter(str.strip, text.split("\n")))] if re.search(r"}\s*\n{", text) else json.loads(text)
        )
        tables = list(_tables_in(content))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON ({error}); correct it, or export CSV.") from None
    if isinstance(content, list) and all(isinstance(row, list) for row in content):
        return Grid([[*map(_cell, row)] for row in content], list(range(1, len(content) + 1)), "JSON")
    if len(tables) != 1:
        found = f"{len(tables)} lists" if tables else "no list"
        raise InputError(f'{name} is JSON with {found} of records; save one, as [{{"t": 1, "c": 0.2}}, …], or CSV.')
    (records,) = tables
    names = list(dict.fromkeys(key for record in records for key in record))
    check_size(name, len(records), len(records) * len(names))
    rows = [[_cell(record.get(key)) for key in names] for record in records]
    said = (
        [f"{key}: {value}" for key, value in _flat(content) if isinstance(value, str)]
        if isinstance(content, dict)
        else []
    )
    return Grid(rows, list(range(1, len(rows) + 1)), "JSON, with a row for each record", head=Head(names), titles=said)


def _tables_in(content: Any) -> Iterator[list[dict[str, Any]]]:
    if isinstance(content, list) and content and all(isinstance(record, dict) for record in content):
        yield [dict(_flat(record)) for record in content]
    elif isinstance(content, dict):
        if isinstance(content.get("columns"), list) and isinstance(content.get("data"), list):
            content = dict(
                zip(map(str, content["columns"]), map(list, zip(*content["data"], strict=True)), strict=True)
            )
        columns = {key: cells for key, value in content.items() if (cells := _column(value))}
        if len(columns) > 1 and len(set(map(len, columns.values()))) == 1:
            yield [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        else:
            for value in content.values():
                yield from _tables_in(value)


def _column(value: Any) -> list[Any]:
    """pandas writes one as an object, by the number of each row."""
    cells = list(value.values()) if isinstance(value, dict) and all(map(str.isdecimal, value)) else value
    return cells if isinstance(cells, list) and not any(isinstance(cell, (dict, list)) for cell in cells) else []


def _flat(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key} ")
        else:
            yield prefix + key, value


def _cell(value: Any) -> Any:
    return " ".join(map(str, value)) if isinstance(value, list) else str(value) if isinstance(value, bool) else value
