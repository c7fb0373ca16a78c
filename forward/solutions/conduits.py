"""The column's path elsewhere: along a fracture, down a stream, and through several channels at once."""

import dataclasses
import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from forward.argument import FRACTION, NON_NEGATIVE, Argument, Array, Clues, Derived, DomainError, Guess, Rule
from forward.declaration import model
from forward.glossary import GLOSSARY, TRAVEL
from forward.paths import inlets, storage
from forward.paths.response import respond
from forward.paths.shapes import straight
from forward.rivals import Rival
from forward.solutions.column import ALONG_A_PATH, COLUMN_ARGUMENTS, column
from forward.usage import CONDUIT, Usage

_COMMON = [inlets.TRACER_IS_LOST, inlets.INLET_CARRIES_BACKGROUND]


@model(
    **ALONG_A_PATH
    | {"needs": inlets.NEEDS | storage.NEEDS, "keywords": inlets.KEYWORDS | storage.KEYWORDS | {"ci": 0.0}},
    arguments=COLUMN_ARGUMENTS,
    stand_ins=inlets.STAND_INS,
    rivals=[*_COMMON, inlets.MIXING, storage.SLOW_EXCHANGE, Rival("the matrix blocks fill up", ("matrix_time",))],
    derived=TRAVEL,
    assumptions=(
        "Steady flow along a fracture of even aperture, or a set of parallel ones, well mixed across the aperture.",
        "The tracer diffuses into a homogeneous matrix, at right angles to the fracture. R is that of the fracture.",
    ),
    source="Tang, Frind & Sudicky (1981); Sudicky & Frind (1982)",
    usage=Usage(CONDUIT, sought=("v", "alpha_x", "matrix")),
)
def fracture(
    *, x: Array, t: Array | None = None, v: Array, DL: Array, matrix: Array, concentration: str = "flux", **others: Any
) -> Array:
    """Transport along a fracture, with diffusion into the rock matrix.

    >>> fracture(x=10, t=[5, 20], v=2, alpha_x=0.5, matrix=0.2).round(4)
    array([0.293 , 0.8523])
    """
    return respond(straight(x, v, DL, concentration), t, matrix=matrix, **others)


def _in_a_stream(clues: Clues) -> Guess:
    start = clues.distance * min(clues.front.relative_width, 0.3) ** 2 / 2
    return Guess(start, min(clues.distance / 1000, start / 3), 10 * clues.distance)


@model(
    **ALONG_A_PATH
    | {
        "needs": inlets.NEEDS | {"width": "flow_rate"},
        "keywords": inlets.KEYWORDS | {"decay": 0.0, "ci": 0.0, "matrix": None},
    },
    arguments={
        **COLUMN_ARGUMENTS,
        **storage.ADDED_MATRIX,
        "v": Argument("velocity in the main channel", "L/T", guess=GLOSSARY["v"].guess),
        "alpha_x": dataclasses.replace(GLOSSARY["alpha_x"], guess=_in_a_stream),
        "flow_rate": Argument("discharge", "L^3/T", guess=GLOSSARY["flow_rate"].guess),
        "width": Argument("wetted width, from which the mean depth follows", "L", is_found_by_name=False),
        "storage_ratio": Argument(
            "area of the storage zone over that of the channel",
            "1",
            NON_NEGATIVE,
            guess=lambda _: Guess(0.2, 0.005, 20),
            has_natural_range=True,
        ),
        "exchange_rate": Argument(
            "storage exchange coefficient, α in OTIS",
            "1/T",
            NON_NEGATIVE,
            guess=lambda clues: Guess.around(0.7 / clues.time, 2.3, 1.7),
            has_natural_range=True,
        ),
    },
    stand_ins=inlets.STAND_INS,
    rivals=[
        *_COMMON,
        dataclasses.replace(storage.MATRIX_DIFFUSION, cause="the tail is that of diffusion into the bed"),
    ],
    derived={
        "peclet": TRAVEL["peclet"],
        "travel_time": Derived(
            lambda x, v, R, storage_ratio: R * (1 + storage_ratio) * x / v, "mean travel time, storage included", "T"
        ),
        "storage_time": Derived(
            lambda R, storage_ratio, exchange_rate: R * storage_ratio / exchange_rate, "mean stay in storage", "T"
        ),
        "channel_area": Derived(lambda flow_rate, v: flow_rate / v, "cross-section of the main channel", "L^2"),
        "mean_depth": Derived(lambda flow_rate, v, width: flow_rate / (v * width), "depth of the main channel", "L"),
        "uptake_length": Derived(lambda v, decay: v / decay, "uptake length v / decay", "L"),
    },
    assumptions=(
        "Steady flow in a uniform reach, with the tracer mixed across the channel and no lateral inflow.",
        "One well-mixed storage zone exchanges with the channel at a first-order rate, as in OTIS.",
        "Sorption to the bed (R) is linear and at equilibrium. It and decay act in the channel and in storage alike.",
    ),
    source="Bencala & Walters (1983); Runkel (1998)",
    usage=Usage(CONDUIT, sought=("v", "DL", "storage_ratio", "exchange_rate", "flow_rate")),
)
def stream(
    *,
    x: Array,
    t: Array | None = None,
    v: Array,
    DL: Array,
    storage_ratio: Array,
    exchange_rate: Array,
    R: Array | float = 1.0,
    width: Array | None = None,
    concentration: str = "flux",
    **others: Any,
) -> Array:
    """A stream reach with transient storage.

    With the injected `mass`, a free `flow_rate` is salt-dilution gauging.

    >>> stream(x=100, t=[400, 800], v=0.25, DL=0.5, storage_ratio=0.2, exchange_rate=0.002, area=100).round(4)
    array([0.3536, 0.0321])
    """
    path, both_zones = straight(x, v, DL, concentration), 1 + storage_ratio
    return respond(path, t, R=R * both_zones, beta=1 / both_zones, exchange_rate=exchange_rate, **others)


def _count(names: Collection[str]) -> int:
    return max(
        (int(found[1]) for name in names if (found := re.fullmatch(r"(?:v|DL|alpha_x|share)_(\d+)", name))), default=1
    )


def _are_complete(names: Collection[str]) -> None:
    for number in range(1, (count := _count(names)) + 1):
        has_dispersion = (f"DL_{number}" in names) != (f"alpha_x_{number}" in names)
        if not (f"v_{number}" in names and has_dispersion and (f"share_{number}" in names or number == count)):
            raise DomainError(
                f"Channel {number} needs v_{number}, one of DL_{number} and alpha_x_{number}, and share_{number}; "
                "the last channel's share may be left out, and is then the rest."
            )


def _shares(values: Mapping[str, Any]) -> list[Array]:
    count = _count(values)
    first = [values[f"share_{number}"] for number in range(1, count)]
    return [*first, values.get(f"share_{count}", 1 - sum(first))]


def _are_in_order(**values: Any) -> Array:
    speeds = [values[name] for number in range(1, _count(values) + 1) if (name := f"v_{number}") in values]
    return np.all(np.diff(np.broadcast_arrays(*speeds), axis=0) <= 0, axis=0) if speeds else np.array(True)


def _leave_a_rest(**values: Any) -> Array:
    return np.asarray(sum(values.get(f"share_{number}", 0) for number in range(1, _count(values)))) <= 1


def _peaks(clues: Clues) -> Array:
    """A time for each channel: the most prominent peaks of the arrival, and then even shares of its mass."""
    from scipy.signal import find_peaks  # slow to import, and wanted here alone

    count, times = _count(clues.names), np.broadcast_to(clues.known.get("t", clues.time), clues.observed.shape)
    order = np.argsort(times)
    times, values = times[order], gaussian_filter1d(clues.observed[order], max(len(times) / 100, 0.5), mode="nearest")
    is_step = not {"area", "mass", "duration", "inlet"} & set(clues.names)
    masses = np.maximum(np.gradient(values) if is_step else (values - values.min()) * np.gradient(times), 0)
    at, found = find_peaks(masses / np.maximum(np.gradient(times), 1e-300), prominence=0)
    prominent = at[np.argsort(-found["prominences"])][
        : min(count, (found["prominences"] > 0.04 * found["prominences"].max(initial=0)).sum())
    ]
    rest = np.interp(
        np.linspace(0.85, 0.15, count)[: count - len(prominent)], masses.cumsum() / (masses.sum() or 1), times
    )
    peaks = np.sort(np.concatenate([times[prominent], rest])) - (clues.given("duration") or 0) / 2
    return np.maximum(peaks, clues.time / 5) * (1 + 0.01 * np.arange(count))


def _speed(clues: Clues) -> Guess:
    return Guess.around((clues.given("R") or 1) * clues.distance / _peaks(clues)[clues.number - 1], 1.5, 1.5)


def _dispersivity(clues: Clues) -> Guess:
    return Guess.around(clues.distance / 100, 3.5, 2.5)


def _channel_times(**values: Any) -> Array:
    shares = _shares(values)
    return values["R"] * values["x"] * sum(share / values[f"v_{n}"] for n, share in enumerate(shares, 1)) / sum(shares)


@model(
    **ALONG_A_PATH | {"keywords": inlets.KEYWORDS | {"R": 1.0, "decay": 0.0}},
    arguments={
        **COLUMN_ARGUMENTS,
        "v_#": Argument("velocity in channel #, the fastest first", "L/T", guess=_speed),
        "DL_#": Argument(
            "dispersion coefficient in channel #",
            "L^2/T",
            guess=lambda c: Guess(*(_speed(c).start * a for a in _dispersivity(c))),
        ),
        "alpha_x_#": Argument(
            "dispersivity in channel #, in place of DL_#", "L", guess=_dispersivity, topic="transport"
        ),
        "share_#": Argument(
            "share of the tracer in channel #; the last may be left out",
            "1",
            FRACTION,
            "linear",
            guess=lambda clues: Guess(1 / _count(clues.names), 1e-3, 1),
        ),
    },
    check=_are_complete,
    rules=[
        Rule(_are_in_order, "the channels are numbered from the fastest, so v_1 >= v_2 and so on"),
        Rule(_leave_a_rest, "the shares before the last channel must not add up to more than 1"),
    ],
    stand_ins=inlets.STAND_INS,
    rivals=[*_COMMON, Rival("there is a third channel", ("v_3", "DL_3", "share_2"), is_remote=True)],
    derived={"travel_time": Derived(_channel_times, "mean travel time over the channels", "T")},
    assumptions=(
        "The flow divides into channels that do not exchange, and that join again at the sampling point.",
        "Each channel is a column of length x, with the same inlet, retardation and decay.",
    ),
    source="Maloszewski, Harum & Benischke (1992)",
    closed_form=True,
    usage=Usage(CONDUIT, sought=("v_1", "DL_1", "share_1", "v_2", "DL_2")),
)
def channels(*, x: Array, t: Array | None = None, **others: Any) -> Array:
    """Several flow paths side by side, for a curve with more than one peak.

    >>> channels(x=100, t=[10, 25], v_1=10, DL_1=10, share_1=0.4, v_2=4, DL_2=4, area=1).round(4)
    array([0.1128, 0.0677])
    """
    common = {name: value for name, value in others.items() if not name[-1].isdigit() or name == "c0"}
    total = np.zeros(())
    for number, share in enumerate(_shares(others), 1):
        v = others[f"v_{number}"]
        DL = others[f"DL_{number}"] if f"DL_{number}" in others else others[f"alpha_x_{number}"] * v
        total = total + share * column.equation(x=x, t=t, v=v, DL=DL, **common)
    return total
