"""A field site: map coordinates in place of x and y, and well screens in place of z."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from forward.argument import REAL, Argument, Array, Clues, Guess, Rule, StandIn
from forward.glossary import coordinate

PLACEMENT = ("azimuth", "source_east", "source_north")


def along_flow(east: Array, north: Array, source_east: Array, source_north: Array, azimuth: Array) -> Array:
    angle = np.radians(azimuth)
    return (east - source_east) * np.sin(angle) + (north - source_north) * np.cos(angle)


def across_flow(north: Array, east: Array, source_east: Array, source_north: Array, azimuth: Array) -> Array:
    angle = np.radians(azimuth)
    return (north - source_north) * np.sin(angle) - (east - source_east) * np.cos(angle)


def on_map(x: Array, y: Array, values: Mapping[str, Any]) -> tuple[Array, Array]:
    """East and north of a point in the flow's coordinates; x and y themselves for a site that has no map."""
    if "azimuth" not in values:
        return x, y
    sine, cosine = np.sin(np.radians(values["azimuth"])), np.cos(np.radians(values["azimuth"]))
    return values["source_east"] + x * sine - y * cosine, values["source_north"] + x * cosine + y * sine


def _by_depth(z_top: Array, z_bottom: Array, water_table_depth: Array | float = 0.0) -> tuple[Array, Array]:
    return np.maximum(z_top - water_table_depth, 0), z_bottom - water_table_depth


def _by_elevation(elevation_top: Array, elevation_bottom: Array, water_table: Array) -> tuple[Array, Array]:
    return np.maximum(water_table - elevation_top, 0), water_table - elevation_bottom


def _screen(wet_ends: Callable[..., tuple[Array, Array]]) -> tuple[StandIn, StandIn]:
    """The part of a screen that lies in the water is a sample with a middle and an extent in z."""

    @functools.wraps(wet_ends)
    def middle(**given: Array) -> Array:
        return np.add(*wet_ends(**given)) / 2

    @functools.wraps(wet_ends)
    def extent(**given: Array) -> Array:
        top, bottom = wet_ends(**given)
        return bottom - top

    return StandIn(middle, "z"), StandIn(extent, "z_extent")


def plume_axis(values: Mapping[str, Any]) -> dict[str, float]:
    """Where a plume is strongest: level with the middle of its source, or with a top that the source touches."""
    top = float(np.median(values.get("z1", 0.0)))
    return {"y": 0.0, "z": top and (top + float(np.median(values.get("z2", top)))) / 2}


def _wells(clues: Clues) -> tuple[Array, Array]:
    """The samples as north + i east, so that an angle is an azimuth, and how much each shows of the plume."""
    places = np.broadcast_to(clues.known["north"] + 1j * clues.known["east"], clues.observed.shape)
    return places, np.maximum(clues.observed - clues.observed.min(), 0) / clues.level + 1e-9


def _source(clues: Clues) -> complex:
    """As known; or else a little behind the strongest well, as seen from the rest of the plume."""
    places, strength = _wells(clues)
    strongest = places[strength.argmax()]
    guessed = strongest - 0.3 * (np.average(places, weights=np.sqrt(strength)) - strongest)
    known = (
        np.mean(clues.known.get(name, part))
        for name, part in (("source_north", guessed.real), ("source_east", guessed.imag))
    )
    return complex(*known)


def _azimuth(clues: Clues) -> Guess:
    places, strength = _wells(clues)
    start = float(np.angle(np.sum((places - _source(clues)) * strength), deg=True)) % 360
    return Guess(start, start - 180, start + 180)


def _source_coordinate(axis: str) -> Argument:
    def guess(clues: Clues) -> Guess:
        source = _source(clues)
        start, reach = source.imag if axis == "east" else source.real, np.abs(_wells(clues)[0] - source).max() or 1.0
        return Guess(start, start - 2 * reach, start + 2 * reach)

    return Argument(f"{axis}ing of the middle of the source's upstream edge", "L", REAL, "linear", guess=guess)


def _water_table(clues: Clues) -> Guess:
    top, bottom = np.max(clues.known["elevation_top"]), np.max(clues.known["elevation_bottom"])
    return Guess(top, bottom, top + 10 * (top - bottom or 1))


ARGUMENTS = {
    "east": coordinate("easting on the map"),
    "north": coordinate("northing on the map"),
    "source_east": _source_coordinate("east"),
    "source_north": _source_coordinate("north"),
    "azimuth": Argument(
        "direction of flow, clockwise from north", "[deg]", REAL, "linear", guess=_azimuth, period=360, topic="flow"
    ),
    "z_top": coordinate("z at the top of a well screen"),
    "z_bottom": coordinate("z at the bottom of a well screen"),
    "water_table_depth": Argument("depth of z = 0, where screens are measured from the ground", "L", REAL, "linear"),
    "elevation_top": coordinate("elevation of the top of a well screen"),
    "elevation_bottom": coordinate("elevation of the bottom of a well screen"),
    "water_table": Argument("elevation of z = 0", "L", REAL, "linear", guess=_water_table),
}

STAND_INS = (
    StandIn(along_flow, "x"),
    StandIn(across_flow, "y"),
    *_screen(_by_depth),
    *_screen(_by_elevation),
)

_DRY = "a screen lies wholly above the water table; check the depths, or leave that well out"
_TOO_DEEP = "a screen reaches below the thickness; give only the part within the aquifer"
RULES = (
    Rule(lambda z_top, z_bottom: z_top <= z_bottom, "z_top exceeds z_bottom; for elevations use elevation_top"),
    Rule(
        lambda elevation_top, elevation_bottom: elevation_top >= elevation_bottom,
        "a screen's top lies below its bottom",
    ),
    Rule(lambda z_bottom, water_table_depth=0: z_bottom >= water_table_depth, _DRY),
    Rule(lambda elevation_bottom, water_table: elevation_bottom <= water_table, _DRY),
    Rule(
        lambda z_bottom, thickness, water_table_depth=0: z_bottom - water_table_depth <= thickness * (1 + 1e-9),
        _TOO_DEEP,
    ),
    Rule(
        lambda elevation_bottom, water_table, thickness: water_table - elevation_bottom <= thickness * (1 + 1e-9),
        _TOO_DEEP,
    ),
)
