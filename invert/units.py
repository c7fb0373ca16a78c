"""Units: read with pint at the edges, and written as labels on results."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from forward.argument import powers, powers_with_signal
from invert.case import Units
from invert.errors import InputError
from invert.messages import change

PORE_VOLUMES = "PV"
CALIBRATION = "S/C"  # its dimension
_BASES = {"length": "[length]", "time": "[time]"}
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹˙μ·×", "-0123456789.µ**")
_IN_PORE_VOLUMES = re.compile(r"\b(pvs?|pore volumes?)(?![a-z])", re.I)
_WORD = re.compile(r"[^\W\d_¹²³]+")
_CAPITALS = {
    unit.lower(): unit for unit in ("L", "mL", "µL", "uL", "Pa", "hPa", "kPa", "MPa", "Bq", "kBq", "Ci", "pCi", "nCi")
}
_TWO_READINGS = re.compile(r"M([Ll])\b|Mg(?=$| ?/ ?(?:m\^?[3³]|d|yr?|a)\b| m\^?[-⁻])")
_IN_OTHER_WORDS = {
    "s": "ss seg segundo segundos seconde secondes secondi sek sekunde sekunden с сек 秒 초",
    "min": "mn minuten minuto minutos minuti minut minuter мин минуты 分 分钟 分鐘 분",
    "h": "hh hs stunde stunden heure heures hora horas ore uur uren godz ч час часы 时 小时 小時",
    "d": "dd tag tage tagen jour jours día días dias giorni dag dagen dni сут сутки дни дн 天 日 일",
    "yr": "jahr jahre jahren ans année années año años anos anni лет 年",
    "m": "metro metros metri mètre mètres м 米",
    "cm": "см 厘米",
    "mm": "мм 毫米",
    "ft": "fuß pieds pies",
    "mg": "мг 毫克",
    "µg": "мкг mcg",
    "g": "г",
    "L": "л 升",
    "mL": "мл 毫升",
}
_USUAL = _CAPITALS | {word: symbol for symbol, words in _IN_OTHER_WORDS.items() for word in words.split()}
_PREFIXED_TIMES = ("millisecond", "microsecond", "kiloyear")  # any other is a slip: pH is no picohour
_SIEMENS = re.compile(r"[mµμun]S")
_MASSES = ("g", "mg", "kg", "µg", "ng", "mol", "mmol", "µmol")


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(Path(__file__).with_name("unit_definitions.txt"))


def _lowered(unit: str) -> str:
    """A unit as it is printed, in the form in which it is stored.

    >>> _lowered("(mg/L)²·d⁰˙⁵")
    '(mg/L)^2*d^0.5'
    """
    return re.sub(r"[⁻⁰¹²³⁴-⁹˙]+", r"^\g<0>", unit.strip()).translate(_SUPERSCRIPTS).replace("**", "^")


def is_in_pore_volumes(unit: str | None) -> bool:
    """Whether it counts time in them, as PV and cm²/PV do."""
    return bool(_IN_PORE_VOLUMES.search(unit or ""))


def on_the_clock(unit: str) -> str:
    """With seconds for any pore volumes, which pint cannot know as a time."""
    return _IN_PORE_VOLUMES.sub("s", unit)


def parse_unit(text: str) -> Any:
    """The pint unit, however it is spelled (cm2/d, mg L-1, Hours); None if it is unknown."""
    return next((unit for unit in map(_parse, _spellings(text)) if unit is not None), None)


def usual_spelling(text: str, dimension: str, what: str) -> str:
    """With the capitals that suit the dimension: MG/L is mg/L, and M is a metre or a molar."""
    if doubtful := _TWO_READINGS.match(text.strip()):
        small, large = ("mL", "megaliter") if doubtful[1] else ("mg", "megagram")
        rest = text.strip()[2:]
        raise InputError(
            f"{what}: {text} could be {small}{rest} or {large}{rest}. Write one of those; for a column, with ",
            change.column_unit("HEADER", small + rest),
            ".",
        )
    length, time, concentration = powers(dimension)
    # Once a column is known to hold times, mS and Std can mean only one thing.
    for spelling in (*_spellings(text), {"ms": "ms", "std": "h", "j": "d"}.get(text.lower().rstrip("."), text)):
        if (unit := _parse(spelling)) is None:
            continue
        found = dict(unit.dimensionality)
        if concentration:
            if found.get("[time]", 0) == time and set(found) != {"[length]"}:
                return spelling
        elif found == {name: power for name, power in (("[length]", length), ("[time]", time)) if power}:
            return spelling
    return text


def has_dimension(unit: str, dimension: str) -> bool:
    """Whether a unit, in any capitals, can measure a dimension of length and time."""
    length, time, _ = powers(dimension)
    wanted = {name: power for name, power in (("[length]", length), ("[time]", time)) if power}
    return any(one is not None and dict(one.dimensionality) == wanted for one in map(_parse, _spellings(unit)))


def _spellings(text: str) -> list[str]:
    """As written; then in lower case but for the usual capitals; then with any siemens or molar back in."""
    if _SIEMENS.fullmatch(text):
        return [text]
    text = re.sub(r"^([uUµμm]) (?=S ?/)", lambda prefix: prefix[1].lower(), text)  # µ S/cm, which would pass for S/cm
    lower = _WORD.sub(lambda word: _USUAL.get(word[0], word[0]), text.lower().replace("μ", "µ"))
    return [
        text,
        lower,
        re.sub(r"^([mµun]?)s(?= ?/ ?[cd]?m$)|^([mµun])m$", lambda m: f"{m[1]}S" if m[2] is None else f"{m[2]}M", lower),
    ]


@cache
def _parse(text: str) -> Any:
    text = re.sub(r"\s*((of )?(H2O|water)|\bas \w+)$", "", _lowered(text), flags=re.I).rstrip(".")
    text = re.sub(r"(?<=[A-Za-z])(-?\d)", r"^\1", text.replace("%", "percent"))
    power, times = r"\^-?([1-9]|\d\.5)", r"( ?[*/.] ?| )"
    product = rf"[A-Za-zµ]+({power})?({times}[A-Za-zµ]+({power})?)*"
    # Brackets count as a divisor or under a power; elsewhere they hold a remark.
    bare = re.sub(rf"(?<=/)\({product}\)|\({product}\)(?=\^)", "x", text)
    if len(text) > 40 or not re.fullmatch(rf"(1 ?/ ?|/)?{product}", bare):
        return None
    registry, text = (
        _registry(),
        re.sub(r"\.(?!5)", "*", text),
    )  # a pint that cannot start must not pass for an unknown unit
    try:
        unit = registry.parse_units(f"1{text}" if text.startswith("/") else text)
    except (AttributeError, ValueError, TypeError):  # pint's own errors derive from these
        return None
    names = (name for name, _ in (1 * unit).unit_items() if name not in _PREFIXED_TIMES)
    return None if any(re.fullmatch(r".+(second|minute|hour|day|week|month|year)", name) for name in names) else unit


def is_concentration(unit: str | None) -> bool:
    parsed = parse_unit(unit) if unit else None
    return parsed is not None and parsed.dimensionality.get("[length]") == -3


def is_conductivity(unit: str | None) -> bool:
    parsed = parse_unit(unit) if unit else None
    return "[conductance]" in parsed.dimensionality if parsed is not None else "mho" in (unit or "")


def are_alike(one: str | None, other: str | None) -> bool:
    """Whether one converts to the other."""
    first, second = parse_unit(one or ""), parse_unit(other or "")
    if first is None or second is None:
        return bool(one) and one == other
    return bool(first.dimensionality == second.dimensionality)


def amount_in(unit: str | None) -> str | None:
    """The unit of mass, substance or activity within a compound unit: g in g/d, and mg in ppm."""
    if (parsed := parse_unit(unit or "")) is None:
        return None
    for base, usual in (("[mass]", "mg"), ("[substance]", "mmol"), ("[activity]", "Bq")):
        if parsed.dimensionality.get(base) == 1:
            names = (name for name, _ in (1 * parsed).unit_items())
            own = (name for name in names if dict(_registry().get_dimensionality(name)) == {base: 1})
            return next(map(_registry().get_symbol, own), usual)
    return None


def sides_of(unit: str, what: str) -> tuple[str, str] | None:
    """The reading and the concentration in the unit of a calibration; None for a pure number, such as %.

    >>> [sides_of(unit, "") for unit in ("uS/cm per g/L", "(mV)/(ppb)", "mS/cm/mM")]
    [('uS/cm', 'g/L'), ('mV', 'ppb'), ('mS/cm', 'mM')]
    """
    cuts = [(unit[: cut.start()], unit[cut.end() :]) for cut in re.finditer(r" per |/", unit)]
    pairs = [(above.strip("() "), below.strip("() ")) for above, below in cuts]
    if found := next((pair for pair in pairs if is_concentration(pair[1])), None):
        return usual_spelling(found[0], "C", what), usual_spelling(found[1], "C", what)
    flat = re.sub(r"/ ?\((.*)\)", lambda below: "/" + re.sub(r" ?[*·] ?| ", "/", below[1]), unit)
    if is_conductivity(flat) and are_alike(reading := f"{flat}*g/L", "uS/cm"):  # as in uS L/(cm g)
        return reading, "g/L"
    if has_dimension(unit, "1"):
        return None
    if inverse := next((pair for pair in pairs if is_concentration(pair[0])), None):
        raise InputError(
            f"{what} is the reading over the concentration; give its inverse, in {' per '.join(inverse[::-1])}."
        )
    raise InputError(f"{what}: {unit} is no reading over a concentration; write it like uS/cm per g/L.")


def base_unit(unit: str, base: str) -> str | None:
    """The unit of length or of time within a compound unit: cm in cm^2/d."""
    if (parsed := parse_unit(unit)) is None:
        return None
    for name, _ in sorted((1 * parsed).unit_items(), key=lambda item: item[1] < 0):  # m in uS/cm*m^3
        if dict(_registry().get_dimensionality(name)) == {_BASES[base]: 1}:
            return "cm" if re.search("pascal|bar", name) else _registry().get_symbol(name)
    return None


def parse_units(given: str | list[str] | None) -> Units:
    """Read `cm,min` or `cm,min,mg/L`, in any order."""
    found: dict[str, str] = {}
    for unit in filter(None, map(str.strip, given.split(",") if isinstance(given, str) else given or [])):
        if _IN_PORE_VOLUMES.fullmatch(unit) and "time" not in found:
            found["time"] = PORE_VOLUMES
            continue
        kind = "length" if has_dimension(unit, "L") else "time" if has_dimension(unit, "T") else "concentration"
        if kind == "length" and (unit in ("mM", "µM", "uM", "nM") or (unit.endswith("M") and kind in found)):
            kind = "concentration"
        if kind in found or (kind == "concentration" and parse_unit(unit) is None):
            raise InputError(
                f"Cannot use {unit!r} in ",
                change.option("units"),
                "; name one length, time and concentration, as cm,min,mg/L.",
            )
        unit = usual_spelling(unit, {"length": "L", "time": "T"}.get(kind, "C"), "units")
        found[kind] = unit if kind == "concentration" else str(base_unit(unit, kind))
    return Units(**found)


def factor(unit: str, dimension: str, units: Units, what: str) -> float:
    """What a number in `unit` is multiplied by to be in the case's units."""
    if dimension.startswith("["):
        return convert("deg" if unit == "°" else unit, dimension.strip("[]"), what)
    target = _compose(powers_with_signal(dimension), units)
    if target and _lowered(unit) == _lowered(target):
        return 1.0
    if units.time == PORE_VOLUMES and is_in_pore_volumes(unit):
        return factor(on_the_clock(unit), dimension, replace(units, time="s"), what)
    if dimension == CALIBRATION and (sides := sides_of(unit, what)):
        return factor(sides[0], "S", units, what) / factor(sides[1], "C", units, what)
    if (
        dimension == "S/T"
        and (pace := re.fullmatch(r"\(?(.+?)\)?(?: per | ?/ ?)(\w+)", unit))
        and has_dimension(pace[2], "T")
    ):
        return factor(pace[1], "S", units, what) / factor(pace[2], "T", units, what)  # the reading may be any label
    parsed = parse_unit(unit)
    if parsed is None:
        raise InputError(f"{what}: the unit {unit!r} is unknown. Write it like cm, min, mL/min or mg/L.")
    if not powers(dimension)[2] and not has_dimension(unit, dimension):
        example = _compose(powers(dimension), Units("cm", "min")) or "no unit"
        raise InputError(f"{what}: {unit} has the wrong dimension; it needs something like {example}.")
    if target is None:
        raise InputError(
            f"{what} is in {unit}, but the units of the data are unknown. Name them: ",
            change.option("units", "cm,min,mg/L"),
            ".",
        )
    goal = parse_unit(target) if target else _registry().dimensionless
    if goal is None or goal.dimensionality != parsed.dimensionality:
        raise InputError(f"{what}: {unit} cannot be converted to {target}, which the data imply; give it in that unit.")
    return float(_registry().convert(1.0, parsed, goal))


def convert(unit: str, target: str | None, what: str) -> float:
    """What a number in `unit` is multiplied by to be in `target`."""
    parsed, goal = parse_unit(unit), parse_unit(target or "")
    if unit == target:
        return 1.0
    if parsed is None or goal is None or parsed.dimensionality != goal.dimensionality:
        raise InputError(
            f"{what}: {unit} cannot be converted to {target or 'plain numbers'}; give it as the data have it."
        )
    return float(_registry().convert(1.0, parsed, goal))


def label(dimension: str | tuple[float, ...], units: Units) -> str | None:
    """The unit of a result; None if it has none, or if the case does not name it."""
    if isinstance(dimension, str) and dimension.startswith("["):
        return dimension.strip("[]")
    exponents = powers_with_signal(dimension) if isinstance(dimension, str) else dimension
    if exponents[0] in (2, 3) and exponents[2] == 1 and (amount := _compose((3, 0, 1), units)) and parse_unit(amount):
        one = _registry().Quantity(1.0, parse_unit(amount))
        mass = next((m for m in _MASSES if one.is_compatible_with(m) and abs(one.m_as(m) - 1) < 1e-9), None)
        if mass:
            return _compose((exponents[0] - 3, *exponents[1:]), Units(units.length, units.time, mass))
    return _compose(exponents, units) or None


def _compose(exponents: tuple[float, ...], units: Units) -> str | None:
    length, time, concentration, signal = (*exponents, 0)[:4]
    if not units.signal:
        concentration, signal = concentration + signal, 0
    bases = (units.signal, signal), (units.concentration, concentration), (units.length, length), (units.time, time)
    parts = [(unit, exponent) for unit, exponent in bases if exponent]
    if any(unit is None for unit, _ in parts):
        return None

    def power(unit: str | None, exponent: float) -> str:
        unit = f"({unit})" if re.search(r"[/*·^ ⁻²³\d]", str(unit)) and exponent != 1 else unit
        return f"{unit}^{abs(exponent):g}" if abs(exponent) != 1 else str(unit)

    below = "".join(f"/{power(unit, n)}" for unit, n in parts if n < 0)
    return ("*".join(power(unit, n) for unit, n in parts if n > 0) or ("1" if below else "")) + below
