"""Tables that are no file: a DataFrame with any index, a Series, a Dataset, an array or a dict of arrays."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from forward.argument import Array
from invert.errors import InputError
from invert.tables.files import MAX_ROWS
from invert.tables.headers import Header, is_unit
from invert.tables.table import Table


class InlineData(dict[str, Any]):
    """Columns written out within a case file."""

    source: str
    note: str = ""


def from_memory(data: Any) -> Table:
    names, given = _columns(data)
    arrays = [_as_array(cells) for cells in given]
    size = max(map(len, arrays), default=0)
    if not 0 < size <= MAX_ROWS or any(cells.ndim != 1 or len(cells) not in (1, size) for cells in arrays):
        shapes = ", ".join(f"{name} {cells.shape}" for name, cells in zip(names, arrays, strict=True))
        raise InputError(f"The columns of the data must be flat and of one length, from 1 to {MAX_ROWS:,}: {shapes}.")
    checksum = hashlib.sha256(repr(names).encode())
    for cells in arrays:
        checksum.update(cells.tobytes() if cells.dtype.kind in "fi" else repr(cells.tolist()).encode())
    has_header = not all(name in (None, 0, 1) for name in names) and names != tuple(range(len(names)))
    return Table(
        data.source if isinstance(data, InlineData) else "the data",
        checksum.hexdigest(),
        "given as arrays",
        [_header(name if has_header else f"column {at}") for at, name in enumerate(names, 1)],
        [np.broadcast_to(cells, size) for cells in arrays],
        np.arange(1, size + 1),
        has_header,
        notes=[data.note] if isinstance(data, InlineData) and data.note else [],
    )


def _columns(data: Any) -> tuple[tuple[Any, ...], list[Any]]:
    if hasattr(data, "to_dataframe"):
        data = data.to_dataframe(*([data.name or "value"] if hasattr(data, "name") else []))
    if hasattr(data, "to_frame"):
        data = data.to_frame("value" if data.name is None else data.name)
    if isinstance(data, np.ndarray) and (data.dtype.names or data.ndim == 2):
        data = {name: data[name] for name in data.dtype.names} if data.dtype.names else dict(enumerate(data.T))
    if not (isinstance(data, Mapping) or hasattr(data, "columns")) or not len(data):
        raise InputError("The data must be a path, a DataFrame or a dict of arrays, and hold at least one row.")
    columns = list(data.items())
    if hasattr(data, "index"):
        levels = [data.index.get_level_values(at) for at in range(data.index.nlevels)]
        if hasattr(data.index, "left"):
            name = data.index.name or "time"
            levels = [data.index.left.rename(f"start {name}"), data.index.right.rename(f"end {name}")]
        columns = [
            *((level.name, level) for level in levels if level.name is not None and level.name not in list(data)),
            *columns,
            # Last, so that the columns keep their numbers.
            *((None, level) for level in levels if level.name is None and _says_something(level, data)),
        ]
    return tuple(name for name, _ in columns), [cells for _, cells in columns]


def _says_something(index: Any, frame: Any) -> bool:
    """Whole numbers merely count the rows, unless they are all that a lone column has."""
    is_a_count = index.dtype.kind in "iu" and (frame.shape[1] > 1 or np.median(np.diff(index, prepend=-1)) <= 1)
    return not is_a_count


def _header(name: Any) -> Header:
    if name is None:
        return Header.parse("index", declared="axis")
    if isinstance(name, tuple):  # as two header rows give them
        *others, own = [str(part) for part in name if str(part) and not str(part).startswith("Unnamed")] or [""]
        return Header.parse(others.pop(), own, others) if others and is_unit(own) else Header.parse(own, others=others)
    return Header.parse(str(name))


def _as_array(cells: Any) -> Array:
    if str(getattr(cells, "dtype", "")).startswith("period"):
        cells = cells.array.to_timestamp()
    array = np.atleast_1d(np.asarray(cells, dtype=None if hasattr(cells, "dtype") else object))
    return array.astype(f"{array.dtype.kind}8[us]").astype(object) if array.dtype.kind in "Mm" else array
