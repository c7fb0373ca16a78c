"""Defaults that were taken silently, although the result hangs on them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from forward.extents import extent_of
from forward.solutions.infiltration import INFILTRATED
from invert.case import Units
from invert.core.diagnosis.terms import Finding
from invert.core.problem import Part, Values
from invert.formatting import number, unit
from invert.messages import change
from invert.units import PORE_VOLUMES, factor, label

_TYPICAL_DIFFUSION = 7e-10  # m²/s: a small solute in the pores of a sand
_RIVALS = 0.2  # its share of a dispersion coefficient
_BLURS = 0.05  # the share of a plume's variance from which the width of a sample matters


def point_samples(part: Part, best: Values, units: Units) -> Iterator[str]:
    """A note on how long a screen may be before its midpoint biases the vertical dispersivity."""
    model = part.experiment.model
    is_point = "z" in part.experiment.columns and "z" not in part.spanned
    if model.at_a_site and is_point and model.alternatives("DV") & part.links.keys():
        at = model.resolve(part.arguments(best))
        if {"x", "v"} <= at.keys() and (downstream := np.ravel(at["x"])[np.ravel(at["x"]) > 0]).size:
            spread = np.sqrt(2 * np.median(at["DV"] / at["v"]) * downstream.min())
            yield (
                f"The samples are taken as points. A screen longer than about {number(spread, 1)} "
                f"{units.length or 'length units'} "
                "makes the vertical spreading seem larger than it is; give its z_top and z_bottom."
            )


def one_head(part: Part) -> Iterator[Finding]:
    """A fit absorbs a drift of the rate whole, so no check of the residuals can vouch for such an α."""
    is_a_disc = part.experiment.model.output(part.known) is INFILTRATED
    if is_a_disc and {"gardner_alpha", "K0"} <= part.links.keys() and not np.ptp(part.known.get("head", 0)):
        yield Finding.of(
            "assumed_value",
            "At one head, α shows only in how the curve bends. A uniform soil was assumed, but a rate that drifts by "
            "a few percent bends it as much, and leaves no trace in the residuals. Add runs at a second head.",
            parameters=["gardner_alpha"],
        )


def assumed_values(part: Part, best: Values, units: Units) -> Iterator[Finding]:
    resolved = part.experiment.model.resolve(part.arguments(best))
    for axis, coefficient in (("x", "DL"), ("y", "DT")):
        yield from _adjoining_samples(part, axis, coefficient, resolved, units)
    yield from _samples_cut_short(part, resolved)
    yield from _defaults(part, resolved, units)


def _adjoining_samples(
    part: Part, axis: str, coefficient: str, at: Mapping[str, Any], units: Units
) -> Iterator[Finding]:
    """Evenly spaced samples may be ports or slices, which add a twelfth of their squared width to a variance."""
    model, places = part.experiment.model, np.unique(part.experiment.columns.get(axis, []))
    estimated = model.alternatives(coefficient) & part.links.keys()
    if model.at_a_site or not estimated or not {"x", "v", coefficient} <= at.keys():
        return
    if extent_of(axis) in part.given or len(places) < 3:
        return
    width = places[1] - places[0]
    are_slices = "t" in at and np.isclose(places[0], width / 2, rtol=0.02)  # probes seldom begin at half their spacing
    if not np.allclose(np.diff(places), width, rtol=0.02) or (axis == "x" and not are_slices):
        return
    age = at["t"] / at.get("R", 1) if axis == "x" else at["x"] / at["v"]
    if width**2 / 12 > _BLURS * (variance := float(np.median(2 * at[coefficient] * age))) > 0:
        yield Finding.of(
            "assumed_value",
            f"The samples were taken as points. If each spans the {number(width)} {units.length or 'length units'} "
            f"between them, that explains about {min(width**2 / 12 / variance, 1):.0%} of {min(estimated)}; give ",
            change.fix(extent_of(axis), float(f"{width:.6g}")),
            ", or ",
            change.fix(extent_of(axis), 0),
            " if they are points.",
            parameters=[extent_of(axis)],
        )


def _samples_cut_short(part: Part, at: Mapping[str, Any]) -> Iterator[Finding]:
    """A sample that reaches out of the medium was probably placed by one of its ends."""
    for name in part.spanned:
        low, high = part.experiment.model.ends_within(name, at)
        if np.any(high - low < 0.98 * at[extent_of(name)]):
            yield Finding.of(
                "assumed_value",
                f"Some samples reach out of the medium in {name}, and only the part within it counts. {name} is taken "
                "as the middle of each; if it is an end, give both with ",
                change.column(name, "FROM,TO"),
                ".",
                parameters=[extent_of(name)],
            )


def _defaults(part: Part, resolved: Mapping[str, Any], units: Units) -> Iterator[Finding]:
    experiment, model = part.experiment, part.experiment.model
    given = part.given
    defaults = {name: value for name, value in model.defaults.items() if not model.alternatives(name) & given}
    is_absolute = units.concentration and not (experiment.reading and experiment.reading.is_relative)
    has_measured_source = any(model.argument(name).kind == "history" for name in given)
    for name, value in defaults.items() if is_absolute and not has_measured_source else ():
        if model.argument(name).dimension == "C" and value:
            yield Finding.of(
                "assumed_value",
                f"{name} = {value:g} {units.concentration} was assumed, and the estimates hang on it. "
                f"Set the {model.argument(name).meaning} with ",
                change.fix(name),
                ", or estimate it with ",
                change.free(name),
                ".",
                parameters=[name],
            )

    if "De" not in defaults or not (units.length and units.time) or units.time == PORE_VOLUMES:
        return
    diffusion = _TYPICAL_DIFFUSION * factor("m^2/s", "L^2/T", units, "De")
    for stand_in in model.stand_ins:
        coefficient, dispersivity = stand_in.replaces, stand_in.inputs[0]
        is_estimated = "De" in stand_in.inputs and {coefficient, dispersivity} & part.links.keys()
        if is_estimated and diffusion > _RIVALS * (fitted := float(np.min(resolved[coefficient]))):
            yield Finding.of(
                "assumed_value",
                f"De = 0 was assumed, but diffusion (about {number(diffusion, 1)} {unit(label('L^2/T', units))} in a "
                f"sand) rivals {coefficient} = {number(fitted)}, so {dispersivity} is too large. Give it with ",
                change.fix("De"),
                ", or use ",
                change.fix("De", 0),
                " if you mean that.",
                parameters=["De"],
            )
            return
