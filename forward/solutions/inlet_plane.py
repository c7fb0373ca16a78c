"""What enters through the plane x = 0 and spreads across the flow on its way: the tanks and the patch."""

from collections.abc import Callable

import numpy as np

from forward.argument import Array
from forward.history import switches
from forward.numerics.ages import over_ages
from forward.solutions.column import slug_response


def from_inlet(
    across: Callable[..., Array],
    onset: Array,
    x: Array,
    t: Array | None,
    v: Array,
    DL: Array,
    decay: Array | float,
    concentration: str = "flux",
    duration: Array | None = None,
    depletion: Array | None = None,
    **arguments: Array | float | None,
) -> Array:
    """The integral over age of a column's response to a slug times `across(age)`, whose onset is `onset`."""

    def response(age: Array, x: Array, v: Array, DL: Array, decay: Array, **arguments: Array) -> Array:
        return slug_response(x, age, v, DL, decay, concentration) * across(age, **arguments)

    # On a fixed inlet, and without longitudinal dispersion, all parcels have one age.
    one_age = ((x == 0) & (concentration == "flux")) | (1e-13 * v * x >= DL)
    result = np.zeros(())
    if not one_age.all():
        safe_x, safe_DL = (np.where(one_age, 1.0, x), np.where(one_age, v, DL)) if one_age.any() else (x, DL)
        onsets, fading = [safe_x**2 / (4 * safe_DL) + onset], v**2 / (4 * safe_DL) + decay
        flow = {"x": safe_x, "v": v, "DL": safe_DL, "decay": decay}
        result = np.maximum(
            over_ages(response, t, switches(duration), onsets, fading, depletion, **flow, **arguments), 0
        )
    if one_age.any():
        age = np.maximum(x / v, 1e-200)
        source = np.ones(()) if t is None else sum(size * (t - start > age) for start, size in switches(duration))
        if depletion is not None and t is not None:
            source = source * np.exp(-depletion * np.maximum(t - age, 0))
        result = np.where(one_age, np.exp(-decay * age) * across(age, **arguments) * source, result)
    return result
