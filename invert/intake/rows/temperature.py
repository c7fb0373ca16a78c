"""A conductivity rises by 2% for each degree, so a raw one must be brought to 25 °C before its level means anything."""

import re
from dataclasses import replace

import numpy as np

from forward.argument import Array
from invert.errors import InputError
from invert.intake.columns.temperature import ROLE, as_a_constant, find_temperatures, named_in
from invert.intake.rows.source import Source
from invert.intake.rows.values import Values
from invert.messages import change
from invert.tables.names import key_of
from invert.units import is_concentration, is_conductivity

FELT = 0.01  # as a share of the level
_REFERENCE, _PER_DEGREE = 25.0, 0.02
_LIQUID = (-5.0, 60.0)  # °C; anything else is a logger's code for a gap
_SCALES = {"": "°C", "C": "°C", "F": "°F", "K": "K"}
_NAMED_A_CONDUCTIVITY = re.compile(r"\b(cond(uct\w*)?|ec|lf|\w*leitf\w*)\b")
_NAMED_COMPENSATED = re.compile(
    r"\bsp(e[cz]\w*)? ?(c|ec|cond\w*|leitf\w*|lf)\b|\b(sc|nlf|specific|kompensiert\w*)\b"
    r"|(?<!non )(?<!not )\bcompensated|(ec|k|lf|cond[a-z]*|at) ?25\b(?! ?[cm]?m\b)|\b25 ?(deg )?c\b"
)


def compensated(source: Source, values: Values) -> Values:
    """The values at 25 °C, if that is asked for. A joint fit may ask it of all files, and mean the raw ones."""
    what, names = source.table.headers[source.roles.values[0]].text, named_in(source.table, source.spec)
    if not names:
        return values
    if not _may_be_raw(source, values):
        source.account.note(f"“{what}” is no raw conductivity, and is left as it is.")
        return values
    if constant := as_a_constant(names[0]):
        celsius = np.full(len(values.below), _in_celsius(np.array([constant[0]]), constant[1], names[0]))
    else:
        columns = [source.table.find(name, change.option("compensate")) for name in names]
        if len(columns) not in (1, len(source.roles.values)) or set(columns) & set(source.roles.values):
            raise InputError(change.option("compensate"), " takes a column of temperatures, or one for each curve.")
        celsius = np.resize(np.concatenate([_logged(source, at) for at in columns]), len(values.below))
    low, high = (f"{end(celsius):.1f}" for end in (np.nanmin, np.nanmax))
    source.account.note(
        f"“{what}” is brought to 25 °C from {low if low == high else f'{low} to {high}'} °C, at 2% for each degree."
    )
    observed, errors, ratio = values.observed, values.errors, _over_the_reference(celsius)
    if errors and errors.unit != "%":
        errors = replace(errors, value=errors.value / ratio)
    return replace(values, observed=replace(observed, value=observed.value / ratio), errors=errors, is_compensated=True)


def raw_level(source: Source, values: Values) -> float:
    """The readings over their value at 25 °C, where they may be raw beside a temperature that is not used; else 1."""
    header = source.table.headers[source.roles.values[0]]
    unit = values.observed.unit
    is_one = is_conductivity(unit) if unit else _NAMED_A_CONDUCTIVITY.search(header.key)
    if source.spec.compensate is None and is_one and _may_be_raw(source, values):
        for at in find_temperatures(source.table, source.roles):
            if (celsius := _liquid(_as_celsius(source.table.plain(at), _scale_of(source, at)))).size:
                return float(_over_the_reference(np.median(celsius)))
    return 1.0


def weigh_a_raw_level(source: Source, level: float, does_matter: bool) -> None:
    table, celsius = source.table, _REFERENCE + (level - 1) / _PER_DEGREE
    if abs(level - 1) < FELT:
        return
    if not does_matter:
        source.account.note(f"“{table.headers[source.roles.values[0]].text}” is not compensated for temperature.")
        return
    columns = find_temperatures(table, source.roles)
    source.account.doubt(
        f"{table.describe(source.roles.values[0])} is taken to need no compensation for temperature, and the result "
        f"depends on its level. A raw conductivity at the {celsius:.1f} °C of {table.headers[columns[0]].text!r} is "
        f"{level:.0%} of that at 25 °C.",
        [change.option("compensate", table.name_of(at)) for at in columns[:3]],
        change.option("compensate", "none"),
    )


def _over_the_reference(celsius: Array) -> Array:
    return 1 + _PER_DEGREE * (celsius - _REFERENCE)


def _may_be_raw(source: Source, values: Values) -> bool:
    header = source.table.headers[source.roles.values[0]]
    says_so = _NAMED_COMPENSATED.search(key_of(" ".join((header.text, *header.others))))
    return not (says_so or header.is_relative or is_concentration(values.observed.unit))


def _logged(source: Source, column: int) -> Array:
    """Along one curve, a gap is bridged, since a temperature changes slowly and may be logged less often."""
    table, scale = source.table, _scale_of(source, column)
    what, read = table.describe(column), table.plain(column)
    celsius = _in_celsius(read, scale, what)
    if not scale and np.nanmedian(celsius) > 32:
        name = table.headers[column].text
        reading = f"{what} has no unit, and is taken in °C."
        source.account.doubt(reading, [change.column_unit(name, "°F")], change.column_unit(name, "°C"))
    if (is_gap := np.isnan(celsius)).any() and not source.roles.places:
        source.account.note(f"{is_gap.sum()} rows have no {ROLE}, and take it from their neighbours.")
        return np.interp(np.arange(len(celsius)), np.flatnonzero(~is_gap), celsius[~is_gap])
    source.account.skip(f"no {ROLE}", table.rows[is_gap])
    return celsius


def _scale_of(source: Source, column: int) -> str:
    """C, F or K; empty if the file does not say."""
    header, in_cells = source.table.headers[column], next(filter(None, source.table.numbers(column).units), "")
    found = re.search(
        r"(?:\b|deg|o)(c|f|k)(?:elsius|ahrenheit|elvin)?$", key_of(in_cells or header.unit or header.text)
    )
    return found[1].upper() if found else ""


def _as_celsius(read: Array, scale: str) -> Array:
    return {"F": (read - 32) / 1.8, "K": read - 273.15}.get(scale, read)


def _liquid(celsius: Array) -> Array:
    return celsius[(celsius >= _LIQUID[0]) & (celsius <= _LIQUID[1])]


def _in_celsius(read: Array, scale: str, what: str) -> Array:
    """NaN for a gap."""
    celsius = _as_celsius(read, scale)
    if not np.isfinite(read).any():
        raise InputError(
            f"{what} holds no numbers; give another, or one value: ", change.option("compensate", "3 °C"), "."
        )
    if 2 * _liquid(celsius).size <= np.isfinite(read).sum():
        raise InputError(
            f"{what} is no temperature of water in {_SCALES[scale]}. Check ",
            change.option("compensate"),
            ", or give a column's unit, as in ",
            change.column_unit("HEADER", "°F"),
            ".",
        )
    return np.where(np.isin(celsius, _liquid(celsius)), celsius, np.nan)
