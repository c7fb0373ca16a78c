"""The one set of units into which the numbers of an experiment are converted."""

from collections.abc import Sequence
from dataclasses import replace

from forward.argument import powers, powers_with_signal
from invert.case import Units
from invert.errors import InputError
from invert.intake.quantities import Quantity
from invert.messages import change
from invert.units import (
    CALIBRATION,
    PORE_VOLUMES,
    amount_in,
    are_alike,
    base_unit,
    factor,
    has_dimension,
    is_conductivity,
    is_in_pore_volumes,
    on_the_clock,
    parse_unit,
    sides_of,
)

_COMMON_SALT = "2100 uS/cm per g/L"


def choose_units(stated: Units, quantities: list[Quantity]) -> Units:
    """Those stated, or of the data, or of the values given. A guess on which bare numbers hang is refused."""
    is_calibrated = any(q.dimension == CALIBRATION for q in quantities)
    units = with_concentration(length_and_time(stated, quantities), quantities, is_calibrated)
    return units if honours(units, stated) else replace(units, concentration=stated.concentration, signal=None)


def length_and_time(stated: Units, quantities: list[Quantity]) -> Units:
    return replace(
        stated,
        length=stated.length or _base(quantities, "length", 0, "L"),
        time=stated.time or _base(quantities, "time", 1, "T"),
    )


def honours(units: Units, stated: Units) -> bool:
    return stated.concentration in (None, units.concentration, units.signal)


def with_concentration(
    stated: Units, quantities: list[Quantity], is_calibrated: bool, preferred: Sequence[str | None] = ()
) -> Units:
    """Its own, unless that converts to the stated one or a `preferred` one. A calibration may set the signal apart."""

    def chosen(*own: str | None) -> str | None:
        first = next(filter(None, own), stated.concentration)
        return next((unit for unit in (stated.concentration, *preferred) if are_alike(unit, first)), first)

    named = [q for q in sorted(quantities, key=lambda q: not q.is_data) if q.unit]
    amounts = [q for q in named if powers_with_signal(q.dimension)[2] == 1 and amount_in(q.unit)]
    if not is_calibrated:
        unit = chosen(*(q.unit for q in named if q.dimension in ("C", "S")))
        if amounts and unit and not amount_in(unit):
            raise _needs_a_calibration(
                f"{amounts[0].what} is in {amounts[0].unit}, and the readings are in {unit}", unit
            )
        return replace(stated, concentration=unit)

    sides = [both for q in named if q.dimension == CALIBRATION and (both := sides_of(str(q.unit), q.what))]
    signal = chosen(*(q.unit for q in named if q.dimension == "S"), *(read for read, _ in sides))
    given = [*(per for _, per in sides), *(q.unit for q in named if q.dimension == "C")]
    concentration = chosen(*given, *(f"{amount_in(q.unit)}/L" for q in amounts if signal))
    if not (signal and concentration) or are_alike(signal, concentration):
        return replace(stated, concentration=signal or concentration)
    for q in (q for q in quantities if not q.unit and q.value.any() and concentration != stated.concentration):
        if q.dimension == CALIBRATION and not given:
            raise _needs_a_calibration(
                f"{q.what} has no unit, and could be per {concentration} or per any other", signal
            )
        if powers(q.dimension)[0] and powers_with_signal(q.dimension)[2]:
            raise InputError(f'{q.what} has no unit, while the calibration has; give it one, as in "500 g".')
    return replace(stated, concentration=concentration, signal=signal)


def _needs_a_calibration(cause: str, signal: str) -> InputError:
    is_salt = is_conductivity(signal)
    return InputError(
        f"{cause}. Give the reading for a unit of concentration, as in ",
        change.fix("calibration", _COMMON_SALT if is_salt else f"35 {signal} per mg/L"),
        ", which is that of common salt at 25 °C." if is_salt else ", with your own figure.",
    )


def _base(quantities: list[Quantity], base: str, index: int, pure: str) -> str | None:
    involved = [q for q in quantities if powers(q.dimension)[index]]
    if base == "length":
        involved = [replace(q, unit=on_the_clock(str(q.unit))) if is_in_pore_volumes(q.unit) else q for q in involved]
    elif any(q.dimension == "L/T" and is_in_pore_volumes(q.unit) for q in involved):
        return PORE_VOLUMES  # a velocity in them leaves nothing to tie them to a clock
    involved = [q for q in involved if not is_in_pore_volumes(q.unit)]
    for q in involved:
        if q.unit and not powers(q.dimension)[2] and not has_dimension(q.unit, q.dimension):
            factor(q.unit, q.dimension, Units(), q.what)  # says what is wrong with it
    named = sorted((q for q in involved if q.unit), key=lambda q: (q.unit_is_ours, not q.is_data, q.dimension != pure))
    if not named:
        return None
    bare = [q for q in involved if not q.unit and q.value.any()]
    best, unit = named[0], base_unit(str(named[0].unit), base)
    if best.is_data and not best.unit_is_ours:
        peers = [q for q in named if q.is_data and q.dimension == best.dimension and not q.unit_is_ours]
    else:
        peers = [q for q in named if q.dimension == pure]
        if best.dimension != pure or any(q.is_data for q in bare) or any(q.unit_is_ours for q in named):
            unit = None if bare else unit
    if bare and (unit is None or len({parse_unit(str(q.unit)) for q in peers}) > 1):
        source = "holds dates or clock times" if best.unit_is_ours else f"is in {best.unit}"
        raise InputError(
            f"{best.what} {source}, but {bare[0].what} has no unit of {base}. "
            "Give it one, or name the units of all plain numbers, as in ",
            change.option("units", "cm,min"),
            ".",
        )
    return unit or {"length": "m", "time": "d"}[base]
