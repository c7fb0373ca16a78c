"""The temperatures by which a conductivity is compensated: those that are named, and those that could be."""

import re

from invert.intake.columns.roles import Roles
from invert.intake.spec import ExperimentSpec
from invert.tables.kinds import Kind
from invert.tables.table import Table

ROLE = "temperature"
_NOT_OF_THE_WATER = re.compile(r"\b(air|luft\w*|panel|p ?temp|int(ernal)?|logger|batt\w*|baro\w*)\b")


def is_asked_for(spec: ExperimentSpec) -> bool:
    """`none` says that the values need no compensation."""
    return str(spec.compensate).lower() not in ("none", "false")


def named_in(table: Table, spec: ExperimentSpec) -> list[str]:
    """Headers or numbers of columns, or one temperature."""
    text = str(spec.compensate).strip()
    names = [text] if table.called(text) or as_a_constant(text) else [name.strip() for name in text.split(",")]
    return names if is_asked_for(spec) else []


def as_a_constant(text: str) -> tuple[float, str] | None:
    """The number and the scale of `2.6 °C`."""
    found = re.fullmatch(r"([-+]?\d+(?:[.,]\d*)?) ?(?:[°º]|deg)? ?([CFK])", text, re.I)
    return (float(found[1].replace(",", ".")), found[2].upper()) if found else None


def reserve(table: Table, roles: Roles, spec: ExperimentSpec) -> None:
    """So that no other role takes them, whatever their headers."""
    columns = [at for name in named_in(table, spec) for at in table.called(name)[:1]]
    roles.helpers |= {f"{ROLE} {number}" if columns[1:] else ROLE: at for number, at in enumerate(columns, 1)}


def find_temperatures(table: Table, roles: Roles) -> list[int]:
    """Among the columns that are not used; those of the water first."""
    headers = {at: table.headers[at] for at in roles.spare(table, Kind.NUMBERS)}
    found = [at for at, one in headers.items() if one.is_temperature and not re.search(r"S ?/|mho", one.text)]
    return sorted(found, key=lambda at: bool(_NOT_OF_THE_WATER.search(headers[at].key)))
