"""A fitted site as seen from above and from the side."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from forward.argument import Array
from forward.declaration import MODELS
from forward.site import STAND_INS, plume_axis
from invert.core.problem import Part
from invert.results.fit import Fit
from invert.results.record import SavedExperiment

_ALONG, _ACROSS = 28, 13


@dataclass(frozen=True, eq=False)
class Site:
    """`wells` has x, y, top, bottom, name, and the highest observation with whether it is censored."""

    experiment: SavedExperiment
    values: dict[str, Any]  # the single numbers among the arguments, at the best fit
    wells: pd.DataFrame
    azimuths: tuple[float, float] | None  # the 95% interval, if the direction was fitted
    part: Part | None  # None if the model's code is not at hand
    best: Any

    def plume(self, across: str, x: Array, reach: tuple[float, float]) -> tuple[Array, Array, Array] | None:
        """The best fit at the last time, over x and y at the depth of the source, or over x and z on the axis."""
        if self.part is None or not (model := self.part.experiment.model).takes(across):
            return None
        place: dict[str, Any] = {name: value for name, value in plume_axis(self.values).items() if model.takes(name)}
        place |= {
            n: c.max()
            for n, c in self.part.experiment.columns.items()
            if n == "t" or model.argument(n).kind != "coordinate"
        }
        # The first line is a little off the axis, where a point source is infinite.
        offsets = reach[0] + (reach[1] - reach[0]) * np.linspace(0.03, 1, _ACROSS) ** 1.5
        along, aside = np.meshgrid(np.linspace(x.min(), x.max(), _ALONG), offsets)
        place |= dict.fromkeys(model.extents)
        values = self.part.elsewhere(place | {"x": along.ravel(), across: aside.ravel()}).at(self.best)
        return along, aside, values.reshape(along.shape)


def site_of(fit: Fit) -> Site | None:
    """Of the first experiment, if its samples come from wells about a source."""
    saved, record = fit.record.case.experiments[0], fit.record
    model = MODELS.get(saved.model)
    if not ("east" in saved.columns or (model and model.at_a_site and model.takes("z") and "x" in saved.arguments)):
        return None
    names = [one.name for one in record.case.experiments if one.model == saved.model and one.columns == saved.columns]
    rows = fit.observations[fit.observations["experiment"].isin(record.case.chain[:1] or names)]
    entries = {**record.derived, **record.sampled}
    fitted = {name: entries.get(f"{saved.name}.{name}") or entries.get(name) for name in saved.arguments}
    values = {name: value for name, value in (saved.defaults | saved.fixed).items() if isinstance(value, float)}
    values |= {name: entry.best for name, entry in fitted.items() if entry and entry.best is not None}
    known = values | {name: rows[name].to_numpy(float) for name in saved.columns}
    known |= {form.replaces: form(known) for form in STAND_INS if form.applies(known)}
    if "x" not in known:
        return None
    top, bottom = (known.get("z", np.nan) + side * known.get("z_extent", 0.0) for side in (-0.5, 0.5))
    table = rows.assign(x=known["x"], y=known.get("y", 0.0), top=top, bottom=bottom, name=rows.get("well", ""))
    wells = (
        table.sort_values(["censored", "observed"], ascending=[False, True])
        .groupby(["x", "y", "top"], dropna=False)
        .tail(1)
    )
    if len(wells) < 2:
        return None
    direction = fitted.get("azimuth")
    ends = (
        (direction.lower, direction.upper)
        if direction and direction.lower is not None and direction.upper is not None
        else None
    )
    return Site(saved, values, wells, ends, fit.problem.parts[0] if model else None, fit.best)
