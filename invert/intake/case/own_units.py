"""The experiments of a case have one length and one time, and each its own unit of concentration."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from forward.argument import powers_with_signal
from invert.case import Units
from invert.errors import InputError
from invert.intake.case.arguments import quantities_in
from invert.intake.case.conversion import Draft
from invert.intake.case.unit_choice import honours, length_and_time, with_concentration
from invert.intake.spec import Spec
from invert.messages import change
from invert.units import parse_units


def stated_for(common: str | list[str] | None, own: str | list[str] | None) -> list[str]:
    """The case's units, with the concentration that an experiment names for itself."""
    units, named = parse_units(common), parse_units(own)
    if named.length or named.time:
        raise InputError(
            "In an experiment, ",
            change.option("units"),
            " names only its concentration; give length and time at the top level.",
        )
    return [unit for unit in (units.length, units.time, named.concentration or units.concentration) if unit]


def units_of_each(spec: Spec, drafts: Sequence[Draft], shared: dict[str, Any]) -> list[Units]:
    stated = parse_units(spec.units)
    common = length_and_time(stated, [*(q for draft in drafts for q in draft.quantities), *quantities_in(shared)])
    each, taken = list[Units](), list[str | None]()
    for draft in drafts:
        wishes = {name: wish for name, wish in shared.items() if draft.model.takes(name)}
        is_calibrated = "calibration" in {*draft.fixed, *draft.data.columns, *draft.free, *draft.spec.tied, *wishes}
        own = replace(common, concentration=parse_units(draft.spec.units).concentration)
        units = with_concentration(own, [*draft.quantities, *quantities_in(wishes)], is_calibrated, taken)
        each.append(units if honours(units, own) or own == common else own)
        taken += [units.concentration, units.signal] if _share_a_concentration(spec, drafts) else []
    if not any(honours(units, stated) for units in each) and not any(one.units for one in spec.experiment):
        return [common] * len(drafts)  # the conversion says what is wrong
    # Data that name no unit take that of the others, as long as they have only one.
    named = {units.concentration for units in each} - {None}
    usual = replace(common, concentration=named.pop() if len(named) == 1 else None)
    return [units if units.concentration else usual for units in each]


def _share_a_concentration(spec: Spec, drafts: Sequence[Draft]) -> bool:
    """Then those that can be converted are brought to one unit."""
    names = {*spec.fixed, *spec.free, *spec.vary}
    dimensions = (one.model.argument(name).dimension for one in drafts for name in names if one.model.takes(name))
    return (
        bool(spec.chain)
        or any(any(powers_with_signal(dimension)[2:]) for dimension in dimensions)
        or any(one.spec.tied or _has_plain_concentrations(one) for one in drafts[1:])
        or bool(drafts[0].spec.tied)
        or any(value is not None for value in (spec.sigma, spec.fixed.get("sigma"), spec.detection_limit))
    )


def _has_plain_concentrations(draft: Draft) -> bool:
    """Case files have always given these in the first experiment's unit."""
    plain = (one for one in draft.quantities if not (one.unit or one.is_data) and one.value.any())
    return any(any(powers_with_signal(one.dimension)[2:]) for one in plain)
