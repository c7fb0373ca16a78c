"""Defaults that were taken silently, although the result hangs on them."""

from collections.abc import Iterator

import numpy as np

from invert.case import Units
from invert.core.diagnosis.terms import Finding
from invert.core.problem import Part, Values
from invert.formatting import number, unit
from invert.units import PORE_VOLUMES, factor, label

_TYPICAL_DIFFUSION = 7e-10  # m²/s: a small solute in the pores of a sand
_RIVALS = 0.2  # its share of a dispersion coefficient


def assumed_values(part: Part, best: Values, units: Units) -> Iterator[Finding]:
    experiment, model = part.experiment, part.experiment.model
    given = {*part.known, *part.links}
    defaults = {name: value for name, value in model.defaults.items() if not model.rivals(name) & given}
    is_absolute = units.concentration and not (experiment.reading and experiment.reading.is_relative)
    has_measured_source = any(model.argument(name).kind == "history" for name in given)
    for name, value in defaults.items() if is_absolute and not has_measured_source else ():
        if model.argument(name).dimension == "C" and value:
            message = (
                f"{name} = {value:g} {units.concentration} was assumed, and the estimates hang on it. "
                f"Set the {model.argument(name).meaning} with --set {name}=…, or estimate it with --free {name}."
            )
            yield Finding("assumed_value", message, [name])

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
            message = (
                f"De = 0 was assumed, but diffusion (about {number(diffusion, 1)} {unit(label('L^2/T', units))} in a "
                f"sand) rivals {coefficient} = {number(fitted)}, so {dispersivity} is too large. Give --set De=…, "
                "or --set De=0 if you mean that."
            )
            yield Finding("assumed_value", message, ["De"])
            return
