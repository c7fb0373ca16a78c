"""Numbers, units and users' text, made fit to show."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ufffe\uffff]")
_SYMBOLS = {f"alpha_{axis}": f"α_{axis}" for axis in "xyz"} | {f"D{kind}": f"D_{kind}" for kind in "LTVe"}
_SYMBOLS |= {"decay": "λ", "half_life": "t_½", "beta": "β", "omega": "ω", "gardner_alpha": "α", "mu": "μ"}
_SYMBOLS |= {"c0": "c_0", "ci": "c_i", "t0": "t_0", "K0": "K_0", "Kd": "K_d", "peclet": "Pe", "sigma": "σ"}
_RAISED = str.maketrans("-0123456789.", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹˙")


def number(value: float | None, digits: int = 3) -> str:
    """So many significant digits, with an exponent only for very large or small values."""
    if value is None or not math.isfinite(value):
        return "–"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if value and not -4 <= int(exponent) < max(6, digits):
        return f"{mantissa}e{int(exponent)}"
    return f"{float(f'{mantissa}e{exponent}'):.{max(digits - 1 - int(exponent), 0)}f}" if value else "0"


def to_precision(value: float | None, uncertainty: float | None) -> str:
    """Rounded where the second digit of the uncertainty stands."""
    if not value or not uncertainty or not math.isfinite(value + uncertainty):
        return number(value, 4)
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(abs(uncertainty))) + 2
    return number(value, min(max(digits, 2), 9))


def told_apart(value: float, gap: float) -> str:
    """Three digits, or as many more as it takes to show a difference of `gap`."""
    return to_precision(value, gap) if 0 < gap < abs(value) / 100 else number(value)


def percent(share: float | None) -> str:
    return "–" if share is None else f"{number(100 * share, 2)}%"


def chance(share: float) -> str:
    """A few hundred draws cannot show a certainty, nor a tenth of a percent."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def unit(label: str | None) -> str:
    return re.sub(r"\^([-\d.]+)", lambda power: power[1].translate(_RAISED), label or "").replace("*", "·")


def named(name: str, label: str | None) -> str:
    return f"{name} ({unit(label)})" if label else name


def symbol(name: str) -> tuple[str, str, str]:
    """A parameter as the literature writes it: what stands before the subscript, the subscript, and what follows."""
    owner, dot, own = name.rpartition(".")
    if own in ("spread", "new") and dot:
        letter, subscript, _ = symbol(owner)
        return letter, subscript, f", {own}"
    stem, _, number = own.rpartition("_") if own[-1:].isdigit() and "_" in own else (own, "", "")
    letter, _, subscript = _SYMBOLS.get(stem, stem.replace("_", " ")).partition("_")
    return letter, ",".join(filter(None, [subscript, number])), f" ({owner})" if dot else ""


def power_of_ten(exponent: int) -> str:
    return f"{10.0**exponent:g}" if -3 < exponent < 4 else f"10{str(exponent).translate(_RAISED)}"


def printable(text: object) -> str:
    """Without the control characters by which text could steer a terminal or break a figure."""
    return _CONTROL.sub("�", str(text).replace("\t", " "))


def in_words(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def row_ranges(rows: Sequence[int], most: int = 8) -> str:
    """`row 3`, or `rows 3–5, 9`."""
    runs: list[list[int]] = []
    for row in rows:
        if runs and row == runs[-1][1] + 1:
            runs[-1][1] = row
        else:
            runs.append([row, row])
    listing = ", ".join(f"{first}–{last}" if last > first else str(first) for first, last in runs[:most])
    return f"{'rows' if len(rows) > 1 else 'row'} {listing}{' …' if len(runs) > most else ''}"


def without_empty_columns(rows: Sequence[Sequence[str]]) -> Sequence[Sequence[str]]:
    return list(zip(*(column for column in zip(*rows, strict=True) if set(column[1:]) - {"", "–"}), strict=True))


def text_table(rows: Sequence[Sequence[str]]) -> str:
    """Aligned columns under a rule; the first row is the heading."""
    rows = without_empty_columns(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([*lines[:1], "  ".join("─" * width for width in widths), *lines[1:]])


def place_with_units(name: str, units: Mapping[str, str | None]) -> str:
    """`x = 11, z = 2` as `x = 11 cm, z = 2 cm`."""
    return re.sub(r"\b(\w+) = [-+.\de]+", lambda at: f"{at[0]} {unit(units.get(at[1]))}".strip(), name)
