"""Other tables that stand beside the data, such as standards or settings, across an empty column."""

import itertools
import re
from collections.abc import Callable, Collection

import numpy as np

from invert.tables.kinds import MOMENTS, VALUES, Kind
from invert.tables.table import Table

_OTHER_LENGTH = 0.15  # the share of the rows by which a table of its own differs from the data


def other_tables(table: Table, named: Collection[int], belongs: Callable[[int], bool]) -> set[int]:
    """Their columns. A block stays if the user `named` one of its columns, or if one `belongs` to a wide table."""
    own = [at for at, header in enumerate(table.headers) if header.declared not in ("date", "t", "unit")]
    blocks = [list(run) for is_gap, run in itertools.groupby(own, lambda at: _is_gap(table, at)) if not is_gap]
    if len(blocks) < 2:
        return set()
    whole = [block for block in blocks if sum(table.kinds[at] in VALUES for at in block) > 1]
    main = [block for block in whole if set(block) & set(named)] or [
        block for block in whole if _has_time(table, block)
    ]
    longest = max((_filled(table, block).sum() for block in whole), default=0)
    main = main or [block for block in whole if _filled(table, block).sum() == longest]
    if not main:
        return set()
    rows = _filled(table, [at for block in main for at in block])

    def is_apart(block: list[int]) -> bool:
        if block in main or len(block) < 2 or any(at in named or belongs(at) for at in block):
            return False
        has_own_axis = all(_has_time(table, one) for one in (block, main[0]))
        return has_own_axis or np.sum(_filled(table, block) != rows) > _OTHER_LENGTH * rows.sum()

    return {at for block in filter(is_apart, blocks) for at in block}


def _is_gap(table: Table, column: int) -> bool:
    return table.kinds[column] is Kind.EMPTY and bool(
        re.fullmatch(r"(unnamed|column)? ?\d*", table.headers[column].key)
    )


def _has_time(table: Table, block: list[int]) -> bool:
    headers = (table.headers[at] for at in block if table.kinds[at] is Kind.NUMBERS)
    return any(table.kinds[at] in MOMENTS for at in block) or any(h.role == "t" or h.units_of("T") for h in headers)


def _filled(table: Table, block: list[int]) -> np.ndarray:
    return np.any([table.texts(at) != "" for at in block], axis=0)
