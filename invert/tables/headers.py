"""What a column's header says: its name, its unit, and the role that the name suggests."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

from invert.units import PORE_VOLUMES, parse_unit

_TIME_UNITS = {"day": "d", "tag": "d", "tage": "d", "hour": "h", "hr": "h", "minute": "min", "min": "min"}
_TIME_UNITS |= {"second": "s", "sec": "s", "year": "yr", "week": "wk", "stunde": "h", "stunden": "h", "minuten": "min"}
_SERIAL_NUMBER = re.compile(r"\s*\([^()]*\b(S/N|SN:|serial|LBL:)[^()]*\)", re.I)
_NO_UNIT = re.compile(r"|-+|–|1|none|dimensionless|unitless", re.I)
_PORE_VOLUMES = r"pvs?|(number of |no of )?pore vol(ume)?s?|v/v[0p]"

_SCREEN_TOP = r"((screen|filter|z) (top|from)|top( of)?( screen| filter)?|tos)"
_SCREEN_BOTTOM = r"((screen|filter|z) (bot(tom)?|base|to)|(bot(tom)?|base)( of)?( screen| filter)?|bos)"
_DATUM = re.compile(r"(m|ft|feet)[ ,]*(?:(bgs|bgl|bls|btoc|below ground)|a?msl|asl|aod|ahd|navd ?88)\.?", re.I)

# Patterns for whole names, in lower case with blanks for punctuation.
_ROLES = {
    "t": r"t|(elapsed |sampl(e|ing) |run |clock )?times?( elapsed| of day| since .*| after .*)?|elapsed|clock"
    r"|zeit|uhrzeit|temps|tiempo|tempo|tijd|.*(day fraction|fraction of (a |the )?day).*"
    rf"|{_PORE_VOLUMES}|({'|'.join(_TIME_UNITS)})s?",
    "date": r"(sampl(e|ing) |collection |excel |serial )?date( ?/? ?time| and time| sampled| collected)?"
    r"|time ?stamp|datum|fecha|serial",
    "x": r"x|x ?(coord|pos)\w*|distance( .*)?|dist|position",
    "y": r"y|y ?(coord|pos)\w*|lateral( \w+)?|transverse( \w+)?|offset",
    "z": r"z|z ?(coord|pos)\w*|height( above .*)?",
    "depth": r"(sampl(e|ing) |probe |screen |soil )?depth( below .*)?|tiefe",
    "east": r"e|(utm )?east(ings?)?( utm)?|utm ?[ex]|[ex] utm|rechtswert",
    "north": r"n|(utm )?north(ings?)?( utm)?|utm ?[ny]|[ny] utm|hochwert",
    "degrees": r"lat(itude)?|lon(g|gitude)?",
    "z_top": rf"(depth (to |of )?)?{_SCREEN_TOP}( depth)?( bgs)?",
    "z_bottom": rf"(depth (to |of )?)?{_SCREEN_BOTTOM}( depth)?( bgs)?",
    "elevation_top": rf"elev\w* (of )?{_SCREEN_TOP}( elev\w*)?|{_SCREEN_TOP}( elev\w*)+",
    "elevation_bottom": rf"elev\w* (of )?{_SCREEN_BOTTOM}( elev\w*)?|{_SCREEN_BOTTOM}( elev\w*)+",
    "water_table": r"(water table|groundwater|water level|gw)( elev\w*)+|water table",
    "water_table_depth": r"(dtw|depth to (ground)?water( table)?|water table depth)( bgs)?",
    "v": r"v|u|(pore |pore water |seepage |interstitial )?velocity",
    "head": r"h|psi|ψ|pf|(pressure |matric |suction )?head|(matric |soil |water )?(suction|tension|potential)",
    "c": r"c|value|obs(erved)?|measured|result( value| measure value)?|c ?/ ?c ?[0o]|c rel|(.* )?(conc|konz)\w*( .*)?",
    "K": r"k|k ?h|k unsat|(unsaturated )?(hydraulic )?conductivity|h ?m|mass transfer( coeff\w*)?|flux( [xz])?",
    "sigma": r"sigma|σ|sd|std|st ?dev|std dev|standard deviation|uncertainty|(c|conc\w*) (sd|std|sigma|err|error)",
    "well": r"(monitoring |sys )?(well|probe|port|sensor|piezometer|location|loc|station|site)( "
    "?(id|name|no|number|code))?",
    "censored": r"(is )?(censored|non ?detect(ed)?|not detected|nd|bdl)( flag)?",
    "detected": r"(is )?detect(ed|ion)?( flag| y/n)?",
    "above": r"above( range)?|over ?range|saturated",
    "flag": r"(lab(oratory)? |result |data |interpreted |validator )?(flags?|qual(ifier)?s?|q)( code)?|remark code",
    "volume": r"(cum(ulative)? |total |eluted |elution |effluent |outflow )?vol(ume)?( eluted| pumped)?",
    "fraction": r"(fraction|tube|vial)( no| nr| number)?",
    "limit": r"lod|loq|mdl|m?rl|dl value|(method |reporting )?(detection|reporting|quantitation) limit",
    "unit": r"(result |conc\w* )?units?",
    "limit unit": r"(lod|mdl|rl|(detection |reporting )?limit) units?",
    "constituent": r"(constituent|analyte|param(eter)?|chemical|characteristic|compound|species|substance|solute"
    r"|tracer|ion)( name)?|cas( rn| no| number)?",
}


@dataclass(frozen=True)
class Header:
    text: str
    name: str
    unit: str | None
    is_stated: bool = False  # whether the user gave the unit

    @classmethod
    def parse(cls, text: str, unit_cell: str = "") -> Header:
        """Read `Time (min)`, `Conc [mg/L]`, `t_min`, `x / cm` or `depth in cm`; `unit_cell` comes from a units row."""
        text = " ".join(_SERIAL_NUMBER.sub("", unicodedata.normalize("NFC", text)).split())
        name, unit = text, unit_cell.strip("()[] ")
        if bracketed := re.fullmatch(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]\s*:?", text):
            name, unit = bracketed[1], bracketed[2].strip() if _NO_UNIT.fullmatch(unit) else unit
        elif not unit and not _role(text, loosely=False):
            for cut in re.finditer(r" in |\s*[_,/]\s*| ", text):
                before, after = text[: cut.start()], text[cut.end() :].replace("_per_", "/").replace("_", "/")
                if before and _could_be_unit(after, _role(before)):
                    name, unit = before, after
                    break
        if datum := _DATUM.fullmatch(unit):
            with_datum = f"{name} {'bgs' if datum[2] else 'elevation'}"
            if re.match("z_|elevation|water", _role(with_datum) or ""):
                name, unit = with_datum, datum[1]
        key = _key(name)
        if re.fullmatch(_PORE_VOLUMES, _key(unit)) or (re.fullmatch(_PORE_VOLUMES, key) and _NO_UNIT.fullmatch(unit)):
            unit = PORE_VOLUMES
        unit = unit or _TIME_UNITS.get(key.removesuffix("s"), "")
        return cls(text, name, None if _NO_UNIT.fullmatch(unit) else unit)

    @cached_property
    def key(self) -> str:
        return _key(self.name)

    @cached_property
    def role(self) -> str | None:
        return _role(self.name)

    @property
    def is_relative(self) -> bool:
        return bool(re.search(r"c ?/ ?c ?[0o]|\brel(ative)?\b|normali[sz]ed", _key(f"{self.text} {self.unit}")))

    @property
    def is_temperature(self) -> bool:
        return bool(
            re.search(r"\btemp(\b|erat)", self.key) or re.fullmatch(r".*°.*|[CFK]|deg.*", self.unit or "", re.I)
        )

    def is_called(self, name: str) -> bool:
        return _key(name).replace(" ", "") in (_key(self.text).replace(" ", ""), self.key.replace(" ", ""))

    def __str__(self) -> str:
        return self.text if not self.unit or self.unit in self.text else f"{self.text} [{self.unit}]"


def is_compound_unit(text: str) -> bool:
    """No column is ever named like this."""
    return bool(re.fullmatch(r"°[CF]", text)) or ("/" in text and parse_unit(text) is not None)


def is_unit(text: str) -> bool:
    """Whether a cell could stand in a row of units."""
    return bool(re.fullmatch(rf"[(\[].*[)\]]|-|%|°.|{_PORE_VOLUMES}|c/c[0o]|\S*h:mm\S*|\S*yy\S*", text, re.I)) or (
        parse_unit(text) is not None
    )


def _could_be_unit(text: str, role: str | None) -> bool:
    if re.fullmatch(rf"{_PORE_VOLUMES}|°[CF]", text, re.I):
        return True
    return (
        bool(role or "/" in text or text in ("ppm", "ppb")) and parse_unit(text) is not None and text not in ("a", "A")
    )


def _key(text: str) -> str:
    words = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", unicodedata.normalize("NFKC", text))
    return " ".join(re.sub(r"[^\w/]|_", " ", words.casefold()).split())


def _role(name: str, loosely: bool = True) -> str | None:
    """With `loosely` off, only a name that cannot hide a unit counts."""
    key = _key(name)
    roles = [role for role, pattern in _ROLES.items() if re.fullmatch(pattern, key)]
    if not loosely and roles and roles[-1] in ("c", "x", "y", "z", "depth", "t") and " " in key:
        return None
    return roles[-1] if roles else None
