"""The column with two regions or two kinds of sorption site."""

import dataclasses
import itertools

import numpy as np

from forward.argument import FRACTION, NON_NEGATIVE, Argument, Array, Derived, Domain, DomainError, Guess, Rule, StandIn
from forward.declaration import model
from forward.glossary import GLOSSARY, TRAVEL, VELOCITY_FROM_FLOW
from forward.history import History, require_lasting_source, switches
from forward.numerics.laplace import invert_laplace
from forward.solutions.column import COLUMN_ARGUMENTS, INLET_HOLDS_BACKGROUND, ONE_KIND_OF_INLET, column, injected

_JUMPS_AT_ONCE = 8


def _scaled_rate(meaning: str) -> Argument:
    return Argument(meaning, "1", NON_NEGATIVE, guess=lambda clues: Guess.around(0.1, 4, 3))


def _recovery(
    x: Array,
    v: Array,
    DL: Array,
    R: Array,
    beta: Array,
    omega: Array,
    decay: Array,
    length: Array | None = None,
    decay_immobile: Array | None = None,
) -> Array:
    k, slow_decay = omega * v / (x if length is None else length), decay if decay_immobile is None else decay_immobile
    return column.equation(x=x, v=v, DL=DL, decay=_uptake(0.0, beta * R, (1 - beta) * R, k, decay, slow_decay))


@model(
    arguments={
        **COLUMN_ARGUMENTS,
        "beta": Argument(
            "share of the retardation that is instantaneous",
            "1",
            FRACTION,
            "linear",
            guess=lambda _: Guess(0.7, 1e-4, 1),
        ),
        "omega": Argument(
            "exchange rate times length over v", "1", NON_NEGATIVE, guess=lambda _: Guess.around(1.0, 4, 3)
        ),
        "length": Argument("length that makes omega dimensionless; x, if there is one position", "L"),
        "decay_immobile": dataclasses.replace(GLOSSARY["decay"], meaning="decay rate in the slow phase, if it differs"),
        "equilibrium_sites": Argument("share of the sorption sites at equilibrium", "1", Domain(0, 1), "linear"),
        "mu1": _scaled_rate("CXTFIT's dimensionless decay in the mobile phase"),
        "mu2": _scaled_rate("CXTFIT's dimensionless decay in the slow phase"),
    },
    stand_ins=[
        VELOCITY_FROM_FLOW,
        StandIn(lambda equilibrium_sites, R: (1 + equilibrium_sites * (R - 1)) / R, "beta"),
        StandIn(lambda mu1, v, beta, R, length: mu1 * v / (beta * R * length), "decay"),
        StandIn(lambda mu2, v, beta, R, length: mu2 * v / (np.maximum(1 - beta, 1e-12) * R * length), "decay_immobile"),
    ],
    rules=[Rule(lambda beta: beta <= 1, "equilibrium_sites describes sorption, and needs R of at least 1")],
    exclusive=ONE_KIND_OF_INLET,
    remedies=[INLET_HOLDS_BACKGROUND],
    injected=injected,
    at_a_site=False,
    defaults_to={"length": "x"},
    derived={
        **TRAVEL,
        "mass_recovery": Derived(
            _recovery,
            "share of the injected mass that passes the farthest position",
        ),
    },
    assumptions=(
        "Steady, uniform flow through a homogeneous column that continues beyond the sampling point.",
        "Part of the water, or of the sorption, exchanges with the flowing water at a first-order rate.",
        "The inlet water carries the tracer in (third-type inlet); the result is the mobile-phase concentration.",
        "The initial concentration is uniform, and equal in both phases.",
    ),
    source="Toride, Leij & van Genuchten (1999), CXTFIT 2.1",
)
def column_nonequilibrium(
    *,
    x: Array,
    t: Array | None = None,
    v: Array,
    DL: Array,
    beta: Array,
    omega: Array,
    length: Array | None = None,
    R: Array | float = 1.0,
    decay: Array | float = 0.0,
    decay_immobile: Array | None = None,
    c0: Array | float = 1.0,
    ci: Array | float = 0.0,
    duration: Array | None = None,
    area: Array | None = None,
    inlet: History | None = None,
    concentration: str = "flux",
) -> Array:
    """A column with immobile water or slow sorption, in CXTFIT's parameters.

    Inlets are those of `column`, which this becomes at beta = 1 or as omega grows. It is accurate to 1e-10 of c0.

    >>> column_nonequilibrium(x=30, t=[0.8, 1.6], v=37.5, DL=15.5, beta=0.82, omega=0.87).round(4)
    array([0.6164, 0.9856])
    """
    if length is None:
        if np.ptp(np.atleast_1d(x), axis=-1).any() or not np.all(x):
            raise DomainError("omega refers to a length, and x is not one position beyond the inlet; give length.")
        length = x
    medium = {"x": x, "v": v, "DL": DL, "mobile": beta * R, "immobile": (1 - beta) * R, "k": omega * v / length}
    medium |= {"decay": decay, "slow_decay": decay if decay_immobile is None else decay_immobile}

    def transfer(s: Array | float, x: Array, v: Array, DL: Array, **phases: Array) -> Array:
        g = _uptake(s, **phases)
        r = -2 * g / (v + np.sqrt(v**2 + 4 * DL * g))
        return np.exp(r * x) * (1 if concentration == "flux" else v / (v - DL * r))

    def initial(s: Array, x: Array, v: Array, DL: Array, **phases: Array) -> Array:
        return _initial_load(s, **phases) / _uptake(s, **phases) * (1 - transfer(s, x, v, DL, **phases))

    if t is None:
        require_lasting_source(duration=duration, area=area, inlet=inlet)
        return c0 * transfer(0.0, **medium)
    # Water that never exchanges arrives first; the rest centres on the travel time, spread further by the exchange.
    travel, relative_variance = R * x / v, 2 * DL / (v * x + 1e-300)
    exchange = 2 * (1 - beta) ** 2 * length / (omega * x + 1e-300)
    fronts = [
        (beta * travel, beta * travel * np.sqrt(relative_variance)),
        (travel, travel * np.sqrt(relative_variance + exchange)),
    ]
    if area is not None:
        result = area * np.maximum(invert_laplace(transfer, t, fronts, **medium), 0)
    else:
        result = np.zeros(())
        jumps = iter(switches(duration) if inlet is None else inlet.jumps())
        while some := list(itertools.islice(jumps, _JUMPS_AT_ONCE)):
            *since, _ = np.broadcast_arrays(*(t - start for start, _ in some), np.broadcast_arrays(*medium.values())[0])
            steps = invert_laplace(lambda s, **args: transfer(s, **args) / s, np.array(since), fronts, **medium)
            result = result + np.tensordot([size for _, size in some], steps, 1)
        result = c0 * (np.maximum(result, 0) if inlet is None else result)
    if np.any(ci):
        result = result + ci * np.where(t > 0, invert_laplace(initial, t, fronts, **medium), 1)
    return result


def _uptake(s: Array | float, mobile: Array, immobile: Array, k: Array, decay: Array, slow_decay: Array) -> Array:
    """g(s): what storage and decay take from the flowing water."""
    m = immobile * (s + slow_decay)
    return mobile * (s + decay) + k * m / (k + m + 1e-300)


def _initial_load(s: Array, mobile: Array, immobile: Array, k: Array, decay: Array, slow_decay: Array) -> Array:
    return mobile + k * immobile / (k + immobile * (s + slow_decay) + 1e-300)
