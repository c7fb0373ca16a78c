"""CXTFIT 2.1 input files, translated into requests. What has no counterpart here is refused by name."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np

from invert.errors import InputError
from invert.intake.spec import Request
from invert.tables.files import MAX_ROWS
from invert.tables.memory import InlineData

_NUMBER = re.compile(r"(?:(\d{1,2})\*)?([+-]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?)")
_PARAMETERS = {1: ("v", "DL", "R", "mu"), 2: ("v", "DL", "R", "beta", "omega", "mu1", "mu2")}
_MODELS = {1: "column", 2: "column_nonequilibrium"}
_INLETS = {1: ("area",), 2: ("c0",), 3: ("c0", "duration")}
_CONCENTRATIONS = {1: "flux", 2: "flux", 3: "resident", 5: "flux"}  # a first-type resident obeys the flux formula


def read_cxtfit(text: str, name: str) -> list[Request]:
    """One request for each case. A forward case has its grid among the fixed values, and no data."""
    lines = _Lines(text, name)
    (count,) = lines.integers(1, "the number of cases")
    if count < 1:
        lines.fail("the number of cases must be at least 1.")
    requests = [_Case(lines, number).read() for number in range(1, count + 1)]
    if any(line.strip() for line in lines.lines[lines.at :]) and isinstance(data := requests[-1].get("data"), dict):
        requests[-1]["data"] = InlineData(data)
        requests[-1]["data"].note = f"As in CXTFIT, nothing is read after the last case, which ends in line {lines.at}."
    return requests


def _product(value: float, scale: float) -> float:
    """Without the last digits' noise, which would clutter a converted case file."""
    return float(f"{value * scale:.14g}")


class _Lines:
    """The file as Fortran reads it: by counting lines, never by their headings."""

    def __init__(self, text: str, name: str) -> None:
        self.lines, self.name, self.at = text.split("\x1a")[0].split("\n"), name, 0

    def fail(self, message: str) -> NoReturn:
        raise InputError(f"{self.name}, line {self.at}: {message}")

    def text(self, what: str) -> str:
        if self.at >= len(self.lines):
            self.fail(f"the file ends before {what}. Check it against the CXTFIT 2.1 layout.")
        self.at += 1
        return self.lines[self.at - 1]

    def numbers(self, count: int, what: str, skip: int = 0) -> list[float]:
        for _ in range(skip):
            self.text(what)
        found: list[float] = []
        while len(found) < count:
            for word in re.findall(r"[^\s,]+", self.text(what)):
                if len(found) < count:
                    match = _NUMBER.fullmatch(word) or self.fail(
                        f"expected {what}, found {word!r}. A line may be missing or extra."
                    )
                    found += [float(match[2].lower().replace("d", "e"))] * int(match[1] or 1)
        return found[:count]

    def integers(self, count: int, what: str, skip: int = 0) -> list[int]:
        found = self.numbers(count, what, skip)
        if not all(number.is_integer() for number in found):
            self.fail(f"expected whole numbers for {what}. A line may be missing or extra.")
        return [int(number) for number in found]

    def fixed_columns(self, what: str) -> list[float]:
        line = self.text(what)
        fields = []
        for _ in range(3):  # a comma ends a field early
            comma = line.find(",", 0, 11)
            fields.append(line[: 10 if comma < 0 else comma])
            line = line[10 if comma < 0 else comma + 1 :]
        try:
            return [float(text.lower().replace("d", "e").strip() or 0) for text in fields]
        except ValueError:
            self.fail("INPUTM = 3 needs C, Z and T in fields of 10 characters.")


@dataclass
class _Case:
    lines: _Lines
    number: int
    fixed: dict[str, Any] = field(default_factory=dict)
    free: dict[str, dict[str, float]] = field(default_factory=dict)

    def refuse(self, what: str) -> NoReturn:
        self.lines.fail(
            f"case {self.number} uses {what}, which tracerfit does not model. Run it in CXTFIT, or change it."
        )

    def read(self) -> Request:
        lines = self.lines
        title = " ".join([lines.text("block A"), lines.text("the title"), lines.text("the title")][1:])
        inverse, mode, scaling = lines.integers(3, "INVERSE MODE NREDU", skip=1)
        if mode not in _PARAMETERS:
            self.refuse(f"MODE {mode}" + (" (a stream-tube model with random velocity)" if 3 <= mode <= 8 else ""))
        if inverse not in (-1, 0, 1) or scaling not in range(4):
            self.refuse(f"INVERSE {inverse} with NREDU {scaling}")
        modc, length = [*lines.numbers(1 if mode == 1 and scaling < 2 else 2, "MODC ZL", skip=1), 1.0][:2]
        if modc not in _CONCENTRATIONS:
            self.refuse(f"MODC {modc:g}" + (" (total resident concentration)" if modc in (4, 6) else ""))
        iterations, limited, fits_mass = lines.integers(3, "MIT ILMT MASS", skip=2) if inverse == 1 else (0, 0, 0)
        sites, ties = lines.integers(2, "MNEQ MDEG", skip=1) if inverse == 1 and mode == 2 else (0, 0)
        (mobile,) = lines.numbers(1, "PHIM", skip=1) if sites == 3 or (sites == 0 and ties >= 2) else (1.0,)

        self._parameters(_PARAMETERS[mode], "block C", 2, inverse == 1, bool(limited))
        if scaling >= 2:
            self.free.pop("v", None)
        if not (length > 0 and self.fixed["v"] > 0):
            lines.fail(f"case {self.number} needs ZL and v greater than 0.")
        time = length / self.fixed["v"] if scaling >= 2 else 1.0
        self._inlet(time, inverse == 1 and bool(fits_mass), bool(limited))
        self._initial_state_and_production()
        for name, scale in (("mu", 1 / time), ("area", time), ("duration", time)):
            if name in self.fixed:
                self.fixed[name] = _product(self.fixed[name], scale)
            if name in self.free:
                self.free[name] = {key: value * scale for key, value in self.free[name].items()}
        if iterations == 0:
            self.free.clear()
        if mode == 2:
            self.fixed["length"] = length
            if iterations:
                self._tie_decay(sites, ties, mobile)
                self._limit_exchange(sites, mobile, bool(limited))

        x, t, c = self._points(bool(iterations)) if inverse == 1 else self._grid()
        columns = {
            "x": [_product(z, length if scaling == 2 else 1) for z in x],
            "t": [_product(one, time) for one in t],
        }
        unused = {"mu"} if mode == 1 else {"mu1", "mu2"}
        if any(self.fixed.get(name) or name in self.free for name in unused):
            unused = set()
        fixed = {name: value for name, value in self.fixed.items() if name not in {*self.free, *unused}}
        fixed["concentration"] = _CONCENTRATIONS[int(modc)]
        request: Request = {"title": " ".join(title.split()), "model": _MODELS[mode], "fixed": fixed}
        if c is not None:
            return request | {"free": self.free, "data": columns | {"c": c.tolist()}}
        return request | ({"data": columns} if inverse == 1 else {"fixed": fixed | columns})

    def _parameters(self, names: tuple[str, ...], block: str, skip: int, flagged: bool, limited: bool) -> None:
        count = len(names)
        values = self.lines.numbers(count, f"the values of {block}", skip)
        self.fixed |= dict(zip(names, values, strict=True))
        if not flagged:
            return
        flags = self.lines.integers(count, f"the flags of {block}")
        lows, highs = (self.lines.numbers(count, f"the bounds of {block}") if limited else [0.0] * count for _ in "ab")
        for name, value, flag, low, high in zip(names, values, flags, lows, highs, strict=True):
            if flag:
                bounds = {} if low == high else {"min": max(low, 0), "max": min(high, 1) if name == "beta" else high}
                self.free[name] = bounds | (
                    {"start": value} if value > 0 and (not bounds or low <= value <= high) else {}
                )

    def _inlet(self, time: float, fits_mass: bool, limited: bool) -> None:
        (kind,) = self.lines.integers(1, "MODB", skip=2)
        if kind in _INLETS:
            self._parameters(_INLETS[kind], "block D", 0, fits_mass, limited)
        elif kind == 4:
            levels = [
                self.lines.numbers(2, "a level of the pulse train") for _ in range(*self.lines.integers(1, "NPULSE"))
            ]
            self.fixed["inlet"] = {"t": [start * time for _, start in levels], "c": [level for level, _ in levels]}
        elif kind == 0:
            self.fixed["c0"] = 0.0
        else:
            self.refuse(
                f"MODB {kind} in block D" + {5: " (an exponential inlet)", 6: " (a compiled inlet)"}.get(kind, "")
            )

    def _initial_state_and_production(self) -> None:
        (initial,) = self.lines.integers(1, "MODI", skip=2)
        if initial not in (0, 1):
            self.refuse(f"MODI {initial} in block E (an initial concentration that is not uniform)")
        if initial:
            (self.fixed["ci"],) = self.lines.numbers(1, "the initial concentration")
        if production := self.lines.integers(1, "MODP", skip=2)[0]:
            self.refuse(f"MODP {production} in block F (zero-order production)")

    def _tie_decay(self, sites: int, ties: int, mobile: float) -> None:
        if sites not in range(4) or ties not in range(4):
            self.refuse(f"MNEQ {sites} with MDEG {ties} in block B")
        if ties == 0:
            return
        # A flag on either rate frees the one that is independent.
        independent, other = ("mu2", "mu1") if ties == 3 and sites == 1 else ("mu1", "mu2")
        if other in self.free and independent not in self.free:
            self.free[independent] = {"start": self.fixed[independent]} if self.fixed[independent] > 0 else {}
        mu1, beta, R = (self.fixed[name] for name in ("mu1", "beta", "R"))
        tied, value = "mu2", 0.0
        if ties == 3 and sites == 1:
            tied = "mu1"
        elif ties > 1 and (ties, sites) not in ((2, 1), (2, 2)) and (mu1 or "mu1" in self.free):
            if "mu1" in self.free or (ties == 3 and self.free.keys() & {"beta", "R"}):
                self.refuse(f"MDEG {ties} in block B (tied decay rates) with MNEQ {sites} and these free parameters")
            water = 1.0 if sites == 2 else mobile
            slow, fast = (1 - water, water) if ties == 2 else ((1 - beta) * R - (1 - water), beta * R - water)
            value = (
                mu1 * slow / fast if fast > 0 else self.refuse("MDEG 3 in block B with no sorption in the mobile phase")
            )
        self.free.pop(tied, None)
        self.fixed[tied] = value
        if ties == 1:  # without mu2, one rate holds everywhere
            del self.fixed["mu2"]

    def _limit_exchange(self, sites: int, mobile: float, limited: bool) -> None:
        R, free = self.fixed["R"], self.free
        if not limited:
            self._narrow("omega", 0, 100)
        if sites == 1 or (sites == 2 and {"beta", "R"} <= free.keys()):
            if sites == 2 and free["beta"].keys() - {"start"}:
                self.refuse("MNEQ 2 in block B with R free and bounds on beta")
            del self.fixed["beta"]
            free.pop("beta", None)
            if sites == 1:
                self.fixed["equilibrium_sites"] = 0.0
            else:
                free["equilibrium_sites"] = {}
            self._narrow("R", 1, np.inf)
        elif sites == 2:
            self._narrow("beta", 1 / R, 0.9999)
            self._narrow("R", 1 / self.fixed["beta"], np.inf)
        elif sites == 3:
            if "R" in free:
                self.refuse("MNEQ 3 in block B with R free")
            self._narrow("beta", mobile / R, min((mobile + R - 1) / R, 0.9999))
        else:
            self._narrow("beta", 0.0001, 0.9999)

    def _narrow(self, name: str, low: float, high: float) -> None:
        if (wish := self.free.get(name)) is not None:
            low, high = max(low, wish.get("min", 0)), min(high, wish.get("max", np.inf))
            self.free[name] = {key: value for key, value in (("min", low), ("max", high)) if 0 < value < np.inf}
            if low < wish.get("start", 0) < high:
                self.free[name]["start"] = wish["start"]

    def _points(self, with_values: bool) -> tuple[Any, Any, Any]:
        lines = self.lines
        (layout,) = lines.integers(1, "INPUTM", skip=2)
        if layout not in range(4):
            self.refuse(f"INPUTM {layout} in block G")
        constant = lines.numbers(1, "the position or time of the data") if layout in (1, 2) else []
        lines.text("the data")
        what, rows = "a row of data, or the row of zeros that ends them", list[list[float]]()
        while len(rows) < 2 or any(rows[-1]):
            rows.append(
                lines.fixed_columns(what) if layout == 3 else lines.numbers(2 - len(constant) + with_values, what)
            )
        table = np.array(rows[:-1]).T
        if layout == 3:
            return table[1], table[2], table[0] if with_values else None
        varying = [*table[: 2 - len(constant)]]
        if constant:
            varying.insert(layout - 1, np.full(table.shape[1], constant[0]))
        return varying[0], varying[1], table[-1] if with_values else None

    def _grid(self) -> tuple[Any, Any, None]:
        positions, dz, z, times, dt, t, _ = self.lines.numbers(7, "NZ DZ ZI NT DT TI MPRINT", skip=2)
        if not (min(positions, times) >= 1 and positions * times <= MAX_ROWS):
            self.lines.fail(f"NZ times NT must lie between 1 and {MAX_ROWS:,}.")
        return z + dz * np.arange(positions), t + dt * np.arange(times), None
