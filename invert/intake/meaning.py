"""What a header means to a model, and which well a name means."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from forward.declaration import Model
from forward.solutions.infiltration import INFILTRATED
from invert.tables.headers import Header
from invert.tables.kinds import MOMENTS
from invert.tables.names import role_of
from invert.tables.ranges import Range, adjoin, range_in
from invert.tables.table import Table
from invert.units import PORE_VOLUMES, has_dimension, parse_unit

HELPERS = ("date", "well", "run")
FLAGS = ("censored", "detected", "above", "flag")
COMPANIONS = (
    *FLAGS,
    "sigma",
    "limit",
    "limit unit",
    "unit",
    "zone",
    "half day",
    "dilution",
)  # each belongs to another column
POSITIONS = ("x", "y", "z", "r", "east", "north", "z_top", "z_bottom", "elevation_top", "elevation_bottom")
_INFILTRATION = r"^i( [cm]?m)?$|infilt(?!.*\b(rate|time)\b)|reservoir"
_OF_A_SAMPLE = re.compile(
    r"\b(sampl(e|ing)|slice|layer|section|segment|core|soil|port|interval|range|increment|fraction|edge|bound\w*|of"
    r"|[cm]?m|ft)\b"
)
SCREENS = ("z_top", "elevation_top")


class WellNames:
    """MW-2, mw 2 and MW-02 are one well, unless the list tells them apart."""

    def __init__(self, names: Collection[str] = ()) -> None:
        self.names = [name for name in names if name]
        loose = [_loosely(name) for name in self.names]
        self._by_key = {key: name for key, name in zip(loose, self.names, strict=True) if loose.count(key) == 1}
        self._by_key |= {name.casefold(): name for name in self.names}

    def __bool__(self) -> bool:
        return bool(self.names)

    def find(self, text: str) -> str | None:
        return self._by_key.get(text.casefold()) or self._by_key.get(_loosely(text))

    def in_header(self, header: Header) -> str | None:
        return next(filter(None, map(self.find, header.all_names)), None)

    def in_title(self, title: str) -> str | None:
        """As in `MW-1`, or `Well: MW-1`."""
        words = re.split(r"[\s:;,=]+", title.strip(" #"))
        labelled = (" ".join(words[at:]) for at in (1, 2) if Header.parse(" ".join(words[:at])).role == "well")
        return next(filter(None, map(self.find, (title, *labelled))), None)

    def resembles(self, text: str) -> bool:
        """Whether a name is built like those of the list, with another number."""
        pattern = re.sub(r"\d+", "0", _loosely(text))
        return "0" in pattern and any(re.sub(r"\d+", "0", _loosely(name)) == pattern for name in self.names)


def _loosely(name: str) -> str:
    return " ".join(part.lstrip("0") or "0" for part in re.findall(r"\d+|[^\W\d_]+", name.casefold()))


def role_for(header: Header, model: Model, fixed: Mapping[str, Any]) -> str | None:
    """What a header means to this model."""
    role, axes, output = header.role, model.coordinates, model.output(fixed).dimension
    if role == "depth":
        role = "z" if "z" in axes else "x"
    elif role == "x" and "r" in axes:
        role = "r"
    elif role == "z" and "z" not in axes and "y" not in axes:
        role = "x"
    elif (
        (role == "K" and output == "L/T")
        or (role == "head" and output == "L" and "head" not in axes)
        or (model.output(fixed) is INFILTRATED and (role == "volume" or re.search(_INFILTRATION, header.key)))
        or (output == "L^3/T" and has_dimension(header.unit or "", output))
    ):
        role = "c"
    elif role in (None, "flag") and header.units_of("L^3/T"):
        role = "flow_rate"
    if header.name in model.arguments and header.name != "depth" and not header.declared:
        argument = model.argument(header.name)
        role = header.name if argument.is_numeric and argument.is_found_by_name else role
    if role and role in model.arguments and header.unit and header.unit != PORE_VOLUMES:
        dimension = model.argument(role).dimension
        is_other_quantity = parse_unit(header.unit) is not None and not has_dimension(header.unit, dimension)
        if (
            "°" in header.unit
            or header.unit in ("C", "K")
            or (is_other_quantity and len(header.name) == 1 and header.name != role)
        ):
            return None  # T (°C) is no time
    return role if role in (*model.arguments, *HELPERS, *COMPANIONS, "c") else None


def coordinates_of(table: Table, one: Range, model: Model) -> list[str]:
    """Those that a range may be of: by its name, or else by its unit."""
    header, subject = table.headers[one.first], subject_of(one)
    if role_of(subject) == "depth" or header.role in SCREENS:
        is_along = not model.at_a_site and "screen" not in header.key
        return [name for name in ("z", *"x" * is_along) if name in model.coordinates][:1]
    if (named := role_for(Header.parse(subject), model, {})) in model.coordinates:
        return [named]
    if subject and role_of(subject) not in ("volume", "date") and not adjoin(table, one.first, one.last):
        return []
    is_time = table.kinds[one.first] in MOMENTS or header.units_of("T") or header.units_of("L^3")
    is_length = header.units_of("L") or table.headers[one.last].units_of("L")
    if is_length or (is_time and not header.may_be_a_minimum):
        return [name for name in model.coordinates if model.argument(name).dimension == ("L" if is_length else "T")]
    is_a_statistic = re.search(r"\b(min|low)", header.text, re.I) and not adjoin(table, one.first, one.last)
    return [] if header.unit or is_a_statistic or one.first == one.last else model.coordinates


def subject_of(one: Range) -> str:
    """What is left of its headers without the words for the ends and for the sample."""
    return " ".join(_OF_A_SAMPLE.sub(" ", one.subject or "").split())


def position_in(header: Header, model: Model, open_axes: list[str]) -> tuple[str, float, str | None] | None:
    """The coordinate, value and unit that a wide table's header gives, as in `11 cm`, `x=11` or `c_11cm`."""
    if spanned := range_in(header):
        header = Header.parse(spanned[0])
    is_in_brackets = re.fullmatch(r"(\w+ ?= ?)?-?\d[\d.,]* ?[a-zµ]+", header.unit or "", re.I)  # Port 1 (10 cm)
    text = str(header.unit) if is_in_brackets else header.name if re.search(r"\d", header.name) else header.text
    match = re.fullmatch(r"(.*?)[\s_=@(\[]*(-?\d+(?:[.,]\d+)?)\s*([a-zµ]*)[)\]]?", text, re.I)
    if not match:
        return None
    prefix, unit = match[1].strip(), match[3] or (header.unit if has_dimension(header.unit or "", "L") else None)
    named = role_for(Header.parse(re.split(r"[\s_(]", prefix)[-1]), model, {}) if prefix else None
    fitting = [axis for axis in open_axes if not unit or has_dimension(unit, model.argument(axis).dimension)]
    axis = named if named in fitting else fitting[0] if len(fitting) == 1 and (unit or not prefix) else None
    return (axis, float(match[2].replace(",", ".")), unit) if axis else None
