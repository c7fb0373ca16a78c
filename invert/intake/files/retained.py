"""A retained profile is weighed per mass of solid, and the model has it per volume of pore water."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from invert.case import Units
from invert.errors import InputError
from invert.intake.files.observations import Observations
from invert.intake.quantities import Quantity
from invert.messages import change
from invert.units import convert


def per_pore_water(data: Observations, fixed: Mapping[str, Any]) -> Observations:
    """Values in any other unit stay as they are."""
    observed = data.values.observed
    if not (per_mass := re.fullmatch(r"(.+?) ?/ ?(k?g)\b.*", observed.unit or "")):
        return data
    if not {"bulk_density", "porosity"} <= fixed.keys():
        raise InputError(
            f"{observed.what} is per mass of solid. To set it beside the water, give ",
            [change.fix("bulk_density"), change.fix("porosity")],
            "; or, to fit its scale, ",
            [change.column_unit("c", "-"), change.free("calibration")],
            ".",
        )
    density, porosity = (
        Quantity.parse(name, fixed[name], dimension).single().convert(Units())
        for name, dimension in (("bulk_density", "[kg/L]"), ("porosity", "1"))
    )
    size = float(density / porosity) * convert("kg", per_mass[2], observed.what)

    def in_water(given: Quantity) -> Quantity:
        return given if given.unit == "%" else replace(given, value=given.value * size, unit=f"{per_mass[1]}/L")

    errors = data.values.errors and in_water(data.values.errors)
    data.source.account.note(f"One {observed.unit} is {size:.4g} {per_mass[1]} for a litre of pore water.")
    return replace(data, values=replace(data.values, observed=in_water(observed), errors=errors))
