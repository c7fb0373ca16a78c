"""The fixed values and the wishes for free parameters, with their units."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import numpy as np

from forward.argument import Argument, Array, suggestion
from forward.declaration import Model
from forward.extents import coordinate_of
from forward.flow import NAMES, is_a_flow
from forward.history import History, is_history
from invert.case import Earlier, Free, PriorName, Units
from invert.errors import InputError, as_input_error
from invert.intake.files.histories import HistoryFile, read_history
from invert.intake.quantities import MAX_GRID_POINTS, PLUS_MINUS, Quantity
from invert.intake.spec import ExperimentSpec, checked
from invert.messages.parts import Change

_PRIORS = get_args(PriorName)


def parse_fixed(model: Model, fixed: Mapping[str, Any], grids: bool = False) -> dict[str, Any]:
    """Each value as an option, a quantity, or a nest of quantities. With `grids`, a number may be several."""
    parsed: dict[str, Any] = {}
    for name, given in fixed.items():
        with as_input_error():
            argument = model.argument(name)
            if given is None:
                continue
            if argument.kind == "option":
                parsed[name] = model.convert({name: given})[name]
            elif argument.kind == "strips":
                parsed[name] = _strips(given, model.output(fixed))
            elif argument.kind == "history" or (model.takes_history(name) and _is_history(name, given)):
                parsed[name] = _history(name, given, argument.dimension)
            else:
                if isinstance(given, str) and re.search(
                    r"[*/+] *[A-Za-z_]\w*\.[A-Za-z]|^ *[A-Za-z_][\w.]* *[*/+-]", given
                ):
                    raise InputError(
                        f"{name} = {given!r} is a formula; give it with ",
                        Change("tied", name, given),
                        ", or under [tied] in a case file.",
                    )
                quantity = Quantity.parse(name, given, argument.dimension)
                parsed[name] = quantity if grids else quantity.single()
    return parsed


def split_spreads(model: Model, fixed: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Quantity]]:
    """The values without their ±, and the standard deviations: 30±0.5 cm, 30 cm +- 5 mm, or 30 cm ± 2%."""
    values, spreads = dict(fixed), {}
    for name, given in fixed.items():
        if not (isinstance(given, str) and len(parts := PLUS_MINUS.split(given)) == 2) or Path(given).is_file():
            continue
        with as_input_error():
            dimension = model.argument(name).dimension
        if between := re.fullmatch(r"([\d\s.]+%)\s*(\S.*)", parts[1]):  # 30±2% cm
            parts = [f"{parts[0]} {between[2]}", between[1]]
        is_share = parts[1].strip().endswith("%") and not parts[0].strip().endswith("%")
        value = Quantity.parse(name, parts[0], dimension).single()
        spread = Quantity.parse(f"the ± of {name}", parts[1].rstrip("% ") if is_share else parts[1], dimension).single()
        if is_share:
            spread = replace(spread, value=np.abs(value.value) * spread.value / 100)
        if spread.value < 0:
            raise InputError(f"The ± of {name} is a standard deviation, and cannot be negative.")
        values[name] = f"{float(value.value)!r} {value.unit or spread.unit or ''}"
        if spread.value:
            spreads[name] = replace(spread, unit=spread.unit or value.unit)
    return values, spreads


def parse_wish(name: str, argument: Argument, wish: Mapping[str, Any]) -> dict[str, Any]:
    keys = Free.__struct_fields__
    parsed: dict[str, Any] = {}
    for key, given in wish.items():
        if key not in keys:
            raise InputError(f"The free parameter {name} has an unknown key {key!r}. {suggestion(key, keys)}")
        if key == "rough":
            parsed[key] = bool(given)
        elif key == "earlier":
            parsed[key] = checked(given, Earlier, f"The earlier fit of {name}: ")
        elif key == "prior":
            if given not in _PRIORS:
                raise InputError(f"{name} has an unknown prior {given!r}. {suggestion(str(given), _PRIORS)}")
            parsed[key] = given
        elif given is not None:
            quantity = Quantity.parse(f"the {key} of {name}", given, "1" if key == "factor" else argument.dimension)
            if not (key in ("min", "max") and np.isinf(quantity.single().value)):
                parsed[key] = quantity.single()
    return parsed


def quantities_in(nest: Any) -> Iterator[Quantity]:
    if isinstance(nest, Quantity):
        yield nest
    elif isinstance(nest, (dict, list)):
        for item in nest.values() if isinstance(nest, dict) else nest:
            yield from quantities_in(item)


def to_plain(nest: Any, units: Units, pore_volume: float | None = None) -> Any:
    """The nest with each quantity as a float, or a list of floats, in the case's units."""
    if isinstance(nest, Quantity):
        return nest.convert(units, pore_volume).tolist()
    if isinstance(nest, dict):
        return {key: to_plain(item, units, pore_volume) for key, item in nest.items()}
    return [to_plain(item, units, pore_volume) for item in nest] if isinstance(nest, list) else nest


def split_grid(model: Model, values: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Array]]:
    """Separate plain arguments into constants, and columns that hold every combination of those given as lists."""
    axes = {n: np.ravel(v) for n, v in values.items() if isinstance(v, list) and model.argument(n).is_numeric}
    # The two ends of a screen go together, as do middles and their extents.
    partners = {name: coordinate_of(name) or name.replace("_bottom", "_top") for name in axes}
    tops = {name: partner for name, partner in partners.items() if partner != name and partner in axes}
    if not 0 < math.prod(len(v) for n, v in axes.items() if n not in tops) <= MAX_GRID_POINTS:
        raise InputError(f"The grid must have from 1 to {MAX_GRID_POINTS:,} points; change the number along an axis.")
    if uneven := [name for name, top in tops.items() if len(axes[name]) != len(axes[top])]:
        raise InputError(f"{tops[uneven[0]]} and {uneven[0]} list the same samples; give as many of each.")
    # Time runs fastest, so that each place is one curve.
    order = sorted((name for name in axes if name not in tops), key=lambda name: name == "t")
    indexes = dict(zip(order, np.indices([len(axes[name]) for name in order]), strict=True))
    columns = {name: axes[name][indexes[tops.get(name, name)].ravel()] for name in sorted(axes, key=lambda n: n == "t")}
    return {name: value for name, value in values.items() if name not in axes}, columns


def _is_history(name: str, given: Any) -> bool:
    is_a_file = isinstance(given, (os.PathLike, HistoryFile)) or (isinstance(given, str) and Path(given).is_file())
    return is_a_file or (is_a_flow(name, given) if name in NAMES else is_history(given))


def _history(name: str, given: Any, dimension: str) -> dict[str, Quantity]:
    if isinstance(given, tuple) and len(given) == 2 and all(np.ndim(part) == 1 for part in given):
        given = dict(zip("tc", given, strict=True))  # its times may be timedeltas
    elif hasattr(given, "columns") and set(given.columns) == {"t", "c"}:
        given = {key: given[key].to_numpy() for key in "tc"}
    if isinstance(given, (str, os.PathLike)):
        given = read_history(name, dimension, ExperimentSpec(fixed={name: given}))
        given.read.source.account.warn()
    if isinstance(given, HistoryFile):
        return {"t": given.times, "c": given.values}
    if isinstance(given, Mapping) and given.keys() == {"t", "c"}:
        pair = Quantity.parse(name, given["t"], "T"), Quantity.parse(name, given["c"], dimension)
        times, values = ((q.value, q.unit) for q in pair)
    else:
        history = History.parse(name, given)
        times, values = (history.times, None), (history.values, None)
    return {"t": Quantity(f"the times of {name}", *times, "T"), "c": Quantity(name, *values, dimension)}


def _strips(given: Any, output: Argument) -> list[list[Quantity]]:
    rows = given.tolist() if isinstance(given, np.ndarray) else given
    if not (
        isinstance(rows, (list, tuple)) and all(isinstance(row, (list, tuple)) and len(row) in (4, 6) for row in rows)
    ):
        raise InputError("strips is a list of [x_from, x_to, flux, concentration], as in [[0, 0.5, 10, 1]].")
    # Only the ratios of the fluxes reach a concentration, so bare ones need no unit there.
    fluxes_are_ratios = output.dimension == "C" and not any(isinstance(row[2], str) for row in rows)
    dimensions = ("L", "L", "1" if fluxes_are_ratios else "L/T", "C", "L", "L")
    return [[Quantity.parse("strips", *pair).single() for pair in zip(row, dimensions, strict=False)] for row in rows]
