"""The estimates of a fit as a table of numbers."""

import numpy as np
import pandas as pd

from invert.results.record import Derived, Estimated, Record

_NUMBERS = ("estimate", "lower", "upper", "below", "above", "median", "best", "lsq", "lsq_stderr")
_ORDER = (*_NUMBERS[:3], "unit", "determined", "kind", *_NUMBERS[3:], "meaning")


def estimates_table(record: Record) -> pd.DataFrame:
    """A row for each free parameter, then one for each quantity that follows from them."""
    entries: dict[str, Estimated | Derived] = {**record.parameters, **record.derived}
    table = pd.DataFrame(map(_row, entries.values()), pd.Index(list(entries), name="name"), columns=list(_ORDER))
    return table.astype(dict.fromkeys(_NUMBERS, float))


def _row(entry: Estimated | Derived) -> dict[str, object]:
    row = {name: getattr(entry, name, None) for name in _ORDER}
    row |= {"kind": "free" if isinstance(entry, Estimated) else "derived", "unit": entry.unit or ""}
    row["estimate"] = entry.best if entry.median is None else entry.median
    if entry.limit:
        row["below" if entry.limit.side == "upper" else "above"] = entry.limit.value
    if entry.limit or not entry.determined:  # its quantiles tell of the prior, and would pass for a finding
        row |= dict.fromkeys(("estimate", "lower", "upper"), np.nan)
    return row
