"""What a column's header says: its name, its unit, and the role that the name suggests."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from invert.tables import names
from invert.tables.names import key_of, role_of
from invert.units import PORE_VOLUMES, base_unit, has_dimension, is_concentration, parse_unit, usual_spelling

_SERIAL_NUMBER = re.compile(r"\s*\([^()]*\b(S/N|SN:|serial|LBL:)[^()]*\)", re.I)
_NO_UNIT = re.compile(r"|-+|–|1|none|dimensionless|unitless", re.I)
_DATUM = re.compile(r"(m|ft|feet)[ ,]*(?:(bgs|bgl|bls|btoc|below ground)|a?msl|asl|aod|ahd|navd ?88)\.?", re.I)
_BRACKETS = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]")
_FACTOR = re.compile(r"(?<![^\W\d_])[x×*] ?1000*(?![\d.]| ?[cm]?m\b)|\b10 ?(\^|\*\*)|\b10[⁻¹²³⁴⁵⁶⁹]|\b1e[+-]?\d", re.I)
_LENGTHS = ("x", "y", "z", "depth")
_ALSO_WORDS = ("a", "in", "y", "ans", "at", "us")  # units only where nothing else can be meant


@dataclass(frozen=True)
class Header:
    text: str
    name: str
    unit: str | None
    others: tuple[str, ...] = ()  # what further rows of the header say about this column
    declared: str | None = None  # the role that the file's format gives it
    is_stated: bool = False  # whether the user gave the unit

    @classmethod
    def parse(cls, text: str, unit_cell: str = "", others: Sequence[str] = (), declared: str | None = None) -> Header:
        """Read `Time (min)`, `Conc [mg/L]`, `t_min`, `x / cm` or `depth in cm`; `unit_cell` comes from a units row."""
        text = " ".join(_SERIAL_NUMBER.sub("", unicodedata.normalize("NFC", text)).split())
        name, unit = _name_and_unit(text, "" if unit_cell == text else unit_cell.strip("()[] "))
        if datum := _DATUM.fullmatch(unit):
            with_datum = f"{name} {'bgs' if datum[2] else 'elevation'}"
            if re.match("z_|elevation|water", role_of(with_datum) or ""):
                name, unit = with_datum, datum[1]
        key = key_of(name)
        if re.fullmatch(names.PORE_VOLUMES, key if _NO_UNIT.fullmatch(unit) else key_of(unit)):
            unit = PORE_VOLUMES
        elif not unit and re.fullmatch(names.TIME_UNITS, key):
            unit = base_unit(key, "time") or ""
        return cls(text, name, None if _NO_UNIT.fullmatch(unit) else unit, tuple(others), declared)

    @cached_property
    def key(self) -> str:
        return key_of(self.name)

    @cached_property
    def role(self) -> str | None:
        return self.declared or role_of(self.name)

    def units_of(self, dimension: str) -> list[str]:
        """Those anywhere in the header that can measure this; each is a different one."""
        is_sure = self.unit and (self.is_stated or parse_unit(self.unit) is not None or self.unit == PORE_VOLUMES)
        texts = [text for text in (self.unit or self.text, *self.others) if not _FACTOR.search(text)]
        return measuring(
            [str(self.unit)] if is_sure else [unit for text in texts for unit in units_in(text)], dimension
        )

    @property
    def strange_words(self) -> list[str]:
        """Any of them may be a unit that is not known."""
        words = re.findall(r"[^\W\d_]+", key_of(" ".join((self.text, *self.others))))
        is_known = self.role and role_of(f"{self.key} unheard") != self.role and not self.others
        return (
            []
            if is_known
            else [
                word
                for word in words
                if not (word in names.PLAIN_WORDS or role_of(word) or re.fullmatch("[a-z]", word))
            ]
        )

    @property
    def factor(self) -> str | None:
        """A power of ten, which some mean for the unit and others for the numbers."""
        return next((text for text in (self.text, self.unit or "", *self.others) if _FACTOR.search(text)), None)

    @property
    def may_be_a_minimum(self) -> bool:
        """As t_min is, beside a t_max."""
        return self.unit == "min" and not self.is_stated and bool(re.search(r"[_. ]min$", self.text))

    @property
    def is_relative(self) -> bool:
        return bool(re.search(r"c ?/ ?c ?[0o]|\brel(ative)?\b|normali[sz]ed", key_of(f"{self.text} {self.unit}")))

    @property
    def is_temperature(self) -> bool:
        return bool(
            re.search(r"\btemp(\b|erat)", self.key) or re.fullmatch(r".*°.*|[CFK]|deg.*", self.unit or "", re.I)
        )

    @cached_property
    def all_names(self) -> list[str]:
        others = [Header.parse(other).name for other in self.others]
        return [
            self.text,
            self.name,
            *others,
            *(f"{a} {b}" for o in others for a, b in ((o, self.name), (self.name, o))),
        ]

    def is_called(self, name: str) -> bool:
        return key_of(name).replace(" ", "") in (key_of(own).replace(" ", "") for own in self.all_names)

    def __str__(self) -> str:
        return self.text if not self.unit or self.unit in self.text else f"{self.text} [{self.unit}]"


def measuring(units: Iterable[str], dimension: str) -> list[str]:
    """The different ones among these that can measure it, in their usual capitals."""
    found = (
        usual_spelling(unit, dimension, unit) if dimension in ("L", "T") else unit
        for unit in units
        if measures(unit, dimension)
    )
    return list({parse_unit(unit): unit for unit in found}.values())


def measures(unit: str, dimension: str) -> bool:
    """Any concentration or conductivity can be the dimension C."""
    if dimension == "C":
        return len(unit) > 1 and (
            is_concentration(unit) or bool(re.search(r"(S|siemens) ?/", unit) and parse_unit(unit))
        )
    return dimension != "1" and "C" not in dimension and "[" not in dimension and has_dimension(unit, dimension)


def units_in(text: str) -> list[str]:
    """Wherever they stand, and however a program has mangled them: `Time..min.`, `Br_mg_L`, `Minutes since`."""
    text = re.sub(
        r"(?<=[a-z]{2})(?=[A-Z][a-z])",
        " ",
        re.sub(r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[MUN]g))([mµμunMUN]?(?:g|mol|S))([Ll]|cm)\b", r" \1/\2", text),
    )
    # Behind a number, a unit belongs to that number.
    words = re.findall(
        r"[^\s_.,;:=/()\[\]{}<>-]+(?:-\d)?", re.sub(r"(?<![\w-])\d[\d.,]*[ _-]?[^\s_,;()\[\]]*", " ", text)
    )
    words, found = [word for word in words if word != "per" and word not in ("D", "H", "M")], list[str]()
    while words:
        spans = (words[:count] for count in (3, 2, 1) if words[0].lower() not in _ALSO_WORDS)
        joined = ((len(span), (" " if re.search("[-⁻]", span[-1]) else "/").join(span)) for span in spans)
        count, unit = next(((count, unit) for count, unit in joined if parse_unit(unit) is not None), (1, ""))
        words, found = words[count:], [*found, unit]
    return [unit for unit in found if unit]


def is_compound_unit(text: str) -> bool:
    """No column is ever named like this."""
    return bool(re.fullmatch(r"°[CF]", text)) or ("/" in text and parse_unit(text) is not None)


def is_unit(text: str) -> bool:
    """Whether a cell could stand in a row of units."""
    pattern = rf"[(\[].*[)\]]|-|%|°.|{names.PORE_VOLUMES}|c/c[0o]|\S*h:mm\S*|\S*yy\S*"
    return bool(re.fullmatch(pattern, text, re.I)) or parse_unit(text) is not None


def _name_and_unit(text: str, unit: str) -> tuple[str, str]:
    brackets = list(_BRACKETS.finditer(text))
    known = [one for one in brackets if parse_unit(one[1]) is not None and one[1] not in _ALSO_WORDS]
    if last := next(iter(known or [one for one in brackets if text[one.end() :] in ("", ":", " :")]), None):
        name = (text[: last.start()] + text[last.end() :]).strip(" :")
        return name, last[1].strip() if _NO_UNIT.fullmatch(unit) else unit
    role = role_of(text)
    if unit or (role and not (role in ("c", "x", "y", "z", "depth", "t") and " " in key_of(text))):
        return text, unit
    for cut in re.finditer(r" in |\s*[_,/]\s*| |\.(?=[cm]?m$)", text):
        before, after = text[: cut.start()], text[cut.end() :].replace("_per_", "/").replace("_", "/")
        if cut[0] == "." and role_of(before) not in (*_LENGTHS, "head"):  # as R writes suction.cm, but also EC.uS.cm
            continue
        if before and _could_be_unit(after, role_of(before) or _length_role(before)):
            return before, after
    return text, ""


def _length_role(name: str) -> str | None:
    """Of one end of a range, such as depth_from."""
    role = role_of(re.sub(rf"\b({names.OPENS}|{names.CLOSES})\b", "", key_of(name)))
    return role if role in _LENGTHS else None


def _could_be_unit(text: str, role: str | None) -> bool:
    if role in _LENGTHS and re.match(r"min\b", text):  # depth_min is the least depth
        return False
    if re.fullmatch(rf"{names.PORE_VOLUMES}|°[CF]", text, re.I):
        return True
    is_expected = bool(role or "/" in text or text in ("ppm", "ppb")) and (role != "sigma" or len(text) > 1)
    return is_expected and parse_unit(text) is not None and text not in ("a", "A")
