"""The column at equilibrium, in closed form where one applies."""

import dataclasses
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.special import erfcx

from forward.argument import NON_NEGATIVE, Argument, Array, Derived, Guess, Rule, StandIn
from forward.changing import Changing
from forward.declaration import model
from forward.glossary import TRAVEL, VELOCITY_FROM_FLOW, coordinate
from forward.history import History, require_lasting_source, switches
from forward.numerics.kernels import ROOT_PI
from forward.paths import inlets, sorption, stepping, storage
from forward.paths.response import respond
from forward.paths.shapes import straight
from forward.rivals import Rival
from forward.usage import COLUMN, Usage

_FEW_JUMPS = 12  # beyond it one inversion is quicker than a closed form for each

COLUMN_ARGUMENTS = {
    **inlets.ARGUMENTS,
    **storage.ARGUMENTS,
    "x": coordinate("distance from the inlet", NON_NEGATIVE),
    "concentration": Argument(
        "flux for effluent samples, resident for probes and cores", kind="option", choices=("flux", "resident")
    ),
    "column_length": Argument(
        "length of the column, where its outlet matters",
        "L",
        guess=lambda c: Guess(1.2 * c.distance, c.distance, 100 * c.distance),
    ),
}
ALONG_A_PATH: dict[str, Any] = {
    "needs": inlets.NEEDS,
    "exclusive": inlets.EXCLUSIVE,
    "injected": inlets.injected,
    "at_a_site": False,
    "changing": Changing(),
    "slow_with": ("mixing_time", "column_length", "inlet", "matrix"),
}
WITHIN_THE_COLUMN = Rule(lambda x, column_length: x <= column_length * (1 + 1e-12), "x must not exceed column_length")
APPARATUS = dict.fromkeys(("inlet_shape", "inlet_background", "mixing_time", "column_length", "matrix"))


def _start_at_the_inlets_level(inlet: History, c0: Array, background: Array) -> dict[str, float | None] | None:
    level = float(c0 * inlet.values[0])
    if not level:
        return None
    return {"ci": level, "background": None} if background else {"ci": level}


INLET_HOLDS_BACKGROUND = Rival(
    "the inlet already starts at the background, so that level belongs in ci and must not be added again",
    fixed=_start_at_the_inlets_level,
)


def _outlet(x: Array, v: Array, DL: Array, concentration: str, metre: float | None = None) -> dict[str, float] | None:
    """Effluent comes from a column's end, which matters at a low Péclet number. A longer path is no column."""
    is_effluent = concentration == "flux" and not np.ptp(x) and (metre is None or np.max(x) <= 3 * metre)
    return {"column_length": float(np.max(x))} if is_effluent and np.max(v * x / DL) < 20 else None


OUTLET = Rival("the column ends where it is sampled", fixed=_outlet, is_certain=True, chance=0.1)


@model(
    **ALONG_A_PATH | {"changing": Changing(stepping.linear_column, stepping.ACCURACY)},
    keywords=APPARATUS,
    rules=[WITHIN_THE_COLUMN],
    arguments={
        **COLUMN_ARGUMENTS,
        **storage.ADDED_MATRIX,
        "mu": Argument(
            "CXTFIT's decay coefficient, R times decay",
            "1/T",
            NON_NEGATIVE,
            guess=lambda clues: Guess.around(0.1 / clues.time),
        ),
    },
    stand_ins=[VELOCITY_FROM_FLOW, *inlets.STAND_INS, StandIn(lambda mu, R: mu / R, "decay")],
    rivals=[
        INLET_HOLDS_BACKGROUND,
        dataclasses.replace(
            storage.SLOW_EXCHANGE,
            free=("beta", "omega"),
            fixed=lambda x, x_extent=0: {"length": np.max(x)} if np.ptp(x) or np.any(x_extent) else {},
            model="column_nonequilibrium",
            ranges=lambda: {"beta": (0.3, 1), "omega": (0.01, 10)},
        ),
        Rival(
            "the values are a cumulative mass along x",
            fixed=lambda area: {"area": None, "concentration": None},
            model="slug_cumulative",
        ),
        inlets.TRACER_IS_LOST,
        dataclasses.replace(inlets.INLET_CARRIES_BACKGROUND, is_remote=True),
        inlets.MIXING,
        storage.MATRIX_DIFFUSION,
        OUTLET,
        *sorption.RIVALS_OF_A_LINEAR_COLUMN,
        Rival(
            "the tracer takes two paths",
            ("v_1", "DL_1", "share_1", "v_2", "DL_2"),
            lambda t: dict.fromkeys(("v", "DL", "alpha_x")),
            model="channels",
            is_remote=True,
        ),
    ],
    derived={
        **TRAVEL,
        "mass_recovery": Derived(
            lambda x, v, DL, R, decay: _plateau(x, v / R, DL / R, decay, "flux"),
            "share of the injected mass that passes the farthest position",
        ),
    },
    assumptions=(
        "Uniform flow through a homogeneous column that continues beyond the sampling point, or has no "
        "gradient at its column_length.",
        "Linear sorption at equilibrium; decay acts on dissolved and sorbed mass alike.",
        "The inlet water carries the tracer in (third-type inlet); the flux concentration is also the solution "
        "for a fixed inlet concentration.",
        "The initial concentration is uniform.",
    ),
    source="Ogata & Banks (1961); van Genuchten & Alves (1982); Brenner (1962)",
    closed_form=True,
    hints={"x": "For samples upstream of a slug in an aquifer, use the model slug."},
    usage=Usage(COLUMN, sought=("v", "alpha_x")),
)
def column(
    *,
    x: Array,
    t: Array | None = None,
    v: Array,
    DL: Array,
    R: Array | float = 1.0,
    decay: Array | float = 0.0,
    c0: Array | float = 1.0,
    ci: Array | float = 0.0,
    duration: Array | None = None,
    area: Array | None = None,
    inlet: History | None = None,
    concentration: str = "flux",
    **apparatus: Any,
) -> Array:
    """One-dimensional transport through a column.

    The inlet is a step of `c0`, a pulse of `duration`, a slug of `area`, or `c0` times the history `inlet`.
    Any consistent units serve. At t <= 0 the result is `ci`.

    >>> column(x=30, t=[1, 2, 3], v=25, alpha_x=1.6, duration=2).round(4)
    array([0.3422, 0.9607, 0.6568])
    """
    if apparatus or (inlet is not None and len(inlet.times) > _FEW_JUMPS and not np.ptp(x)):
        path = straight(x, v, DL, concentration, apparatus.pop("column_length", None))
        return respond(path, t, R=R, decay=decay, c0=c0, ci=ci, duration=duration, area=area, inlet=inlet, **apparatus)
    v, D = v / R, DL / R
    if t is None:
        require_lasting_source(duration=duration, area=area, inlet=inlet)
        return c0 * _plateau(x, v, D, decay, concentration)
    if area is not None:
        result = area * slug_response(x, t, v, D, decay, concentration)
    else:
        jumps = switches(duration) if inlet is None else inlet.jumps()
        result = c0 * _superposed(jumps, x, t, v, D, decay, concentration)
    if np.count_nonzero(ci):
        passed, rest = _step(x, t, v, D, 0.0, concentration)
        result = result + ci * np.exp(-decay * np.maximum(t, 0)) * (~passed - rest)
    return result


def _superposed(
    jumps: Iterable[tuple[Array | float, float]],
    x: Array,
    t: Array,
    v: Array,
    D: Array,
    decay: Array | float,
    concentration: str,
) -> Array:
    # Summed apart, the plateaus cancel exactly and a pulse's tail keeps its digits.
    plateaus, rests = np.zeros(()), np.zeros(())
    for start, size in jumps:
        passed, rest = _step(x, t - start, v, D, decay, concentration)
        plateaus, rests = plateaus + size * passed, rests + size * rest
    return plateaus * _plateau(x, v, D, decay, concentration) + rests


def _plateau(x: Array, v: Array, D: Array, decay: Array | float, concentration: str) -> Array:
    u = np.sqrt(v**2 + 4 * decay * D)
    flux = np.exp(-2 * decay * x / (v + u))
    return flux if concentration == "flux" else flux * 2 * v / (v + u)


def _step(x: Array, t: Array, v: Array, D: Array, decay: Array | float, concentration: str) -> tuple[Array, Array]:
    """The response to a unit step as `passed * plateau + rest`, where `passed` marks points behind the front."""
    started = t > 0
    t = np.where(started, t, 1.0)
    u = np.sqrt(v**2 + 4 * decay * D)
    per_spread = 0.5 / np.sqrt(D) * (1 / np.sqrt(t))
    position, travel = x * per_spread, u * t * per_spread
    drift = v * t * per_spread if np.count_nonzero(decay) else travel
    # Every exp × erfc is this one Gaussian times an erfcx, so nothing overflows.
    gaussian = np.exp(-((position - drift) ** 2) - decay * t) * started
    ahead = position - travel
    front = np.copysign(erfcx(np.abs(ahead)), ahead)
    if concentration == "flux":
        rest = (front + erfcx(position + travel)) / 2
    else:
        mirror = erfcx(position + drift)
        rest = v / (v + u) * (front - mirror) - drift * _erfcx_slope(position + drift, position + travel, mirror)
    return (ahead < 0) & started, gaussian * rest


def _erfcx_slope(a: Array, b: Array, at_a: Array) -> Array:
    """(erfcx(b) - erfcx(a)) / (b - a), which stays exact as decay → 0 brings b to a."""
    slope_at_a = 2 * a * at_a - 2 / ROOT_PI
    if np.array_equal(a, b):
        return slope_at_a
    at_b = erfcx(b)
    mean_of_slopes = (slope_at_a + 2 * b * at_b - 2 / ROOT_PI) / 2
    return np.where(b - a < 1e-5 * (1 + a), mean_of_slopes, (at_b - at_a) / (b - a))


def slug_response(x: Array, t: Array, v: Array, D: Array, decay: Array | float, concentration: str) -> Array:
    started = t > 0
    t = np.where(started, t, 1.0)
    spread = 2 * np.sqrt(D * t)
    gaussian = np.exp(-(((x - v * t) / spread) ** 2) - decay * t) * started
    if concentration == "flux":
        return gaussian * x / (ROOT_PI * spread * t)
    return gaussian * (2 * v / (ROOT_PI * spread) - v**2 / (2 * D) * erfcx((x + v * t) / spread))
