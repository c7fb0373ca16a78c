"""Times in a unit that suits their size. It is for showing them; what is stored keeps the unit of the case."""

from typing import TypeVar

import numpy as np
from msgspec import structs

from invert.results.answers import Event, PredictionRecord
from invert.results.fit import Fit
from invert.results.record import Derived, Sampled

_SECONDS = {"yr": 365.25 * 86400, "d": 86400.0, "h": 3600.0, "min": 60.0, "s": 1.0}
_READABLE = 0.05, 5000
_VALUES = ("best", "median", "lower", "upper", "overall_median", "overall_lower", "overall_upper", "lsq_stderr")

Entry = TypeVar("Entry", bound=Sampled | Derived | Event)


def suiting(unit: str | None, size: float | None) -> tuple[str | None, float]:
    """The unit, and the factor that brings a value into it. Any other quantity stays as it is.

    >>> suiting("d", 0.0004355), suiting("s", 7200), suiting("d", 30), suiting("m", 1e-5)
    (('s', 86400.0), ('h', 0.0002777777777777778), ('d', 1.0), ('m', 1.0))
    """
    if unit not in _SECONDS or not size or not np.isfinite(size) or _READABLE[0] <= abs(size) <= _READABLE[1]:
        return unit, 1.0
    better = next((name for name, seconds in _SECONDS.items() if abs(size) * _SECONDS[unit] >= 2 * seconds), "s")
    return better, _SECONDS[unit] / _SECONDS[better]


def shown(entry: Entry) -> Entry:
    unit, factor = suiting(entry.unit, entry.median or getattr(entry, "best", None))
    if factor == 1:
        return entry
    changed = {name: value * factor for name in _VALUES if isinstance(value := getattr(entry, name, None), float)}
    limits = (
        {"limit": structs.replace(limit, value=limit.value * factor)}
        if (limit := getattr(entry, "limit", None))
        else {}
    )
    return structs.replace(entry, unit=unit, **changed, **limits)


def along_suiting_times(record: PredictionRecord) -> PredictionRecord:
    times = [time for time in record.table.get("t", ()) if time is not None]
    unit, factor = suiting(record.units.get("t"), max(times, default=None))
    if factor == 1:
        return record
    table = record.table | {"t": [time * factor for time in times]}
    return structs.replace(record, table=table, units=record.units | {"t": unit})


def over_suiting_times(fit: Fit) -> Fit:
    """For drawing its curves: only its tables and the unit of their axes differ."""
    case, times = fit.record.case, fit.observations.get("t")
    if times is None or any(one.axis != "t" for one in case.experiments):
        return fit
    unit, factor = suiting(case.experiments[0].arguments["t"].unit, times.max())
    if factor == 1:
        return fit
    experiments = [
        structs.replace(one, arguments=one.arguments | {"t": structs.replace(one.arguments["t"], unit=unit)})
        for one in case.experiments
    ]
    observations, curves = (
        table.assign(**{name: table[name] * factor for name in ("t", "t_start", "t_end") if name in table})
        for table in (fit.observations, fit.curves)
    )
    moved = Fit(
        structs.replace(fit.record, case=structs.replace(case, experiments=experiments)), fit.samples, observations
    )
    moved.curves = curves
    return moved
