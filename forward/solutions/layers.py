"""Tanks of two layers, with the flow along their interface or across it (Leij & Dane)."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from forward.argument import Argument, Array, Clues, Derived, Guess, Rule
from forward.declaration import model
from forward.glossary import GLOSSARY
from forward.layers import in_series, side_by_side
from forward.layers.tank import Layer, Ports, Tank, concentration_in
from forward.rivals import Rival
from forward.solutions.tanks import strip_inlet
from forward.usage import TANK, Usage

_ACCURACY = 1e-4
_OF_THE_SECOND_LAYER = ("porosity_2", "alpha_x_2", "alpha_y_2", "R_2")


def _beyond_the_interface(name: str) -> Argument:
    def guess(clues: Clues) -> Guess:
        return clues.guess(name)._replace(start=clues.typical(name))

    meaning = f"{GLOSSARY[name].meaning} of the second layer"
    return dataclasses.replace(GLOSSARY[name], meaning=meaning, guess=guess)


def _interface(axis: str, span: Callable[[Clues], float]) -> Argument:
    def guess(clues: Clues) -> Guess:
        return Guess(span(clues) / 2, span(clues) / 1000, span(clues) * 0.999)

    return Argument(f"{axis} at which the second layer begins", "L", scale="linear", guess=guess)


def _differs(name: str, cause: str, factor: float, chance: float, settled_by: str) -> Rival:
    """A property that the second layer was taken to share with the first."""

    def ranges(v: Array, DL: Array, DT: Array, De: Array, **known: Any) -> dict[str, tuple[float, float]] | None:
        first = ({"alpha_x": (DL - De) / v, "alpha_y": (DT - De) / v} | known).get(name)
        if first is None or not (typical := float(np.median(first))) > 0:
            return None
        return {f"{name}_2": (typical / factor, min(typical * factor, GLOSSARY[name].domain.high))}

    def applies(**known: Any) -> dict[str, float] | None:
        return {} if f"{name}_2" not in known and ranges(**known) else None

    return Rival(cause, (f"{name}_2",), applies, ranges=ranges, chance=chance, settled_by=settled_by)


_ALONE = "a run through each layer alone"
_ARGUMENTS = {
    **{name: strip_inlet.arguments[name] for name in ("x", "y", "DL", "y1", "y2", "width", "concentration")},
    **{name: _beyond_the_interface(name.removesuffix("_2")) for name in (*_OF_THE_SECOND_LAYER, "v_2")},
}
_RULES = (
    *strip_inlet.rules,
    Rule(lambda y1, width: y1 < width, "the inlet needs y1 < width"),
    Rule(
        lambda DL, DT, De, alpha_x_2=None, alpha_y_2=None: (
            ((alpha_x_2 is not None) | (De <= DL)) & ((alpha_y_2 is not None) | (De <= DT))
        ),
        "DL and DT include De, and cannot be less",
    ),
    Rule(lambda alpha_y_2, De: alpha_y_2 + De > 0, "the second layer needs alpha_y_2 or De above 0"),
)
_SHARED: dict[str, Any] = {
    "keywords": {"De": 0.0, "R": 1.0, "decay": 0.0, "concentration": "flux", "y1": 0.0}
    | dict.fromkeys(("y2", "porosity", *_OF_THE_SECOND_LAYER)),
    "needs": {"porosity_2": "porosity"},
    "rivals": [
        _differs("alpha_x", "the layers differ in longitudinal dispersivity", 5, 0.2, _ALONE),
        _differs("alpha_y", "the layers differ in transverse dispersivity", 5, 0.2, _ALONE),
        _differs("porosity", "the layers differ in porosity", 1.25, 0.15, "the porosity of each layer"),
        Rival(
            "the interface lies elsewhere",
            ("interface",),
            lambda interface: None if np.ptp(interface) else {},
            is_remote=True,
        ),
    ],
    "at_a_site": False,
    "accuracy": _ACCURACY,
}
_ASSUMPTIONS = (
    "Each layer is homogeneous, and the second is like the first in whatever is not given for it.",
    "The concentration and the total flux are continuous at the interface.",
    "Nothing crosses the side walls at y = 0 and y = width, and the tank continues beyond the sampling points.",
    "The inlet concentration (or, if resident, that of the entering water) is c0 from y1 to y2, and zero "
    "elsewhere. The tank starts clean.",
)


@model(
    **_SHARED,
    arguments={**_ARGUMENTS, "interface": _interface("y", lambda clues: clues.typical("width"))},
    rules=[*_RULES, Rule(lambda interface, width: interface < width, "the interface must lie between the walls")],
    derived={
        "travel_time": Derived(lambda x, v, R: R * x / v, "travel time to the farthest position, first layer", "T"),
        "travel_time_2": Derived(
            lambda x, v_2, R, R_2=None: _or(R_2, R) * x / v_2, "travel time to the farthest position, second layer", "T"
        ),
    },
    assumptions=("Steady flow along x, at v in the first layer and at v_2 in the second.", *_ASSUMPTIONS),
    source="Leij & Dane (1989), fig. 5",
    usage=Usage(TANK, sought=("alpha_x", "alpha_y"), measured=("v_2",)),
)
def layers_along(
    *,
    x: Array,
    y: Array,
    t: Array | None = None,
    v: Array,
    v_2: Array | None = None,
    DL: Array,
    DT: Array,
    width: Array,
    interface: Array,
    c0: Array | float = 1.0,
    duration: Array | None = None,
    y_extent: Array | None = None,
    **others: Any,
) -> Array:
    """A tank of two layers, with the flow along their interface.

    The second layer lies beyond y = `interface`. Without y1 and y2, the whole inlet carries tracer.

    >>> tank = dict(width=10, interface=5, v=10, v_2=100, alpha_x=2, alpha_y=0.5, alpha_x_2=0.5, alpha_y_2=0.1)
    >>> layers_along(x=6, y=[1, 4, 6], t=0.2, **tank).round(3)
    array([0.126, 0.373, 0.96 ])
    """
    tank = _tank(v, _or(v_2, v), DL, DT, width, interface, **others)
    ports = Ports(y, _or(y_extent, np.zeros(())))
    return c0 * concentration_in(tank, _with_a_wall_between, side_by_side.exchange, x, ports, t, duration)


def _with_a_wall_between(tank: Tank, x: Array, ports: Ports, t: Array | None) -> Array:
    total = np.zeros(())
    for layer, low, high in ((tank.first, 0, tank.interface), (tank.second, tank.interface, tank.width)):
        start, end, share = ports.within(low, high)
        y1, y2 = (np.clip(edge, low, high) - low for edge in (tank.y1, tank.y2))
        half = tank._replace(width=high - low, y1=y1, y2=y2)
        total = total + share * _filled_with(layer, half, x, Ports((start + end) / 2 - low, end - start), t)
    return total


def _velocity_beyond(v: Array, porosity: Array | None = None, porosity_2: Array | None = None, **_: Any) -> Array:
    return v if porosity is None or porosity_2 is None else v * porosity / porosity_2


def _time_across(x: Array, v: Array, R: Array, interface: Array, R_2: Array | None = None, **others: Any) -> Array:
    beyond = np.maximum(x - interface, 0)
    return R * (x - beyond) / v + _or(R_2, R) * beyond / _velocity_beyond(v, **others)


@model(
    **_SHARED,
    arguments={**_ARGUMENTS, "interface": _interface("x", lambda clues: float(np.max(clues.known.get("x", 1.0))))},
    rules=_RULES,
    derived={"travel_time": Derived(_time_across, "travel time to the farthest position", "T")},
    assumptions=("Steady flow along x, at v in the first layer, and with the same Darcy flux beyond.", *_ASSUMPTIONS),
    source="Leij & Dane (1989), fig. 9",
    usage=Usage(TANK, sought=("alpha_x", "alpha_y", "alpha_y_2"), measured=("y1", "y2")),
)
def layers_across(
    *,
    x: Array,
    y: Array,
    t: Array | None = None,
    v: Array,
    DL: Array,
    DT: Array,
    width: Array,
    interface: Array,
    c0: Array | float = 1.0,
    duration: Array | None = None,
    y_extent: Array | None = None,
    **others: Any,
) -> Array:
    """A tank of two layers, with the flow across their interface.

    The second layer lies beyond x = `interface`. Without y1 and y2, the whole inlet carries tracer.

    >>> tank = dict(width=25, y2=2.5, interface=30, v=2.5, alpha_x=2, alpha_y=0.1, alpha_y_2=0.5)
    >>> layers_across(x=60, y=[0, 5, 10], **tank).round(3)
    array([0.326, 0.23 , 0.085])
    """
    tank = _tank(v, _velocity_beyond(v, **others), DL, DT, width, interface, **others)
    ports = Ports(y, _or(y_extent, np.zeros(())))
    return c0 * concentration_in(tank, _first_layer_alone, in_series.remainder, x, ports, t, duration)


def _first_layer_alone(tank: Tank, x: Array, ports: Ports, t: Array | None) -> Array:
    return np.where(x <= tank.interface, _filled_with(tank.first, tank, x, ports, t), 0)


def _filled_with(layer: Layer, tank: Tank, x: Array, ports: Ports, t: Array | None) -> Array:
    medium = {"v": layer.v, "DL": layer.DL, "DT": layer.DT, "R": layer.R, "decay": tank.decay}
    inlet = {"y1": tank.y1, "y2": tank.y2, "width": tank.width, "concentration": tank.concentration}
    return strip_inlet.equation(
        x=x, y=ports.y, y_extent=ports.extent if ports.extent.any() else None, t=t, **medium, **inlet
    )


def _tank(
    v: Array,
    v_2: Array,
    DL: Array,
    DT: Array,
    width: Array,
    interface: Array,
    *,
    De: Array,
    R: Array,
    decay: Array,
    y1: Array,
    concentration: str,
    y2: Array | None = None,
    porosity: Array | float = 1.0,
    porosity_2: Array | None = None,
    alpha_x_2: Array | None = None,
    alpha_y_2: Array | None = None,
    R_2: Array | None = None,
) -> Tank:
    DL_2, DT_2 = (_or(alpha, (D - De) / v) * v_2 + De for alpha, D in ((alpha_x_2, DL), (alpha_y_2, DT)))
    first, second = Layer(v, DL, DT, R, porosity), Layer(v_2, DL_2, DT_2, _or(R_2, R), _or(porosity_2, porosity))
    return Tank(first, second, interface, width, y1, _or(y2, width), decay, concentration)


def _or(value: Array | None, default: Any) -> Array:
    return default if value is None else value
