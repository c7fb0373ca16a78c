"""Defaults that were taken silently, although the result hangs on them."""

from collections.abc import Iterator

import numpy as np

from invert.case import Units
from invert.core.diagnosis.terms import Finding
from invert.core.problem import Part, Values
from invert.formatting import number, unit
from invert.messages import change
from invert.units import PORE_VOLUMES, factor, label

_TYPICAL_DIFFUSION = 7e-10  # m²/s: a small solute in the pores of a sand
_RIVALS = 0.2  # its share of a dispersion coefficient


def point_samples(part: Part, best: Values, units: Units) -> Iterator[str]:
    """A note on how long a screen may be before its midpoint biases the vertical dispersivity."""
    model = part.experiment.model
    if model.at_a_site and "z" in part.experiment.columns and model.alternatives("DV") & part.links.keys():
        at = model.resolve(part.arguments(best))
        if {"x", "v"} <= at.keys() and (downstream := np.ravel(at["x"])[np.ravel(at["x"]) > 0]).size:
            spread = np.sqrt(2 * np.median(at["DV"] / at["v"]) * downstream.min())
            yield (
                f"The samples are taken as points. A screen longer than about {number(spread, 1)} "
                f"{units.length or 'length units'} "
                "makes the vertical spreading seem larger than it is; give its z_top and z_bottom."
            )


def assumed_values(part: Part, best: Values, units: Units) -> Iterator[Finding]:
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
    diffusion, resolved = (
        _TYPICAL_DIFFUSION * factor("m^2/s", "L^2/T", units, "De"),
        model.resolve(part.arguments(best)),
    )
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
