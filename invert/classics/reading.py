"""What a classic method is given, and what it returns."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from forward import readings
from forward.argument import Array
from invert.case import Experiment
from invert.core.curves import Curves
from invert.errors import InputError
from invert.messages.parts import Command
from invert.results.answers import Chart


@dataclass(frozen=True)
class Evidence:
    """Observations and what is known. `sought` are arguments that are free, whatever their defaults."""

    experiment: Experiment
    curves: Curves
    sought: Collection[str] = ()
    spreads: Mapping[str, float] = field(default_factory=dict)  # of the values that were set with ±

    @property
    def observed(self) -> Array:
        return self.experiment.observed

    @property
    def known(self) -> dict[str, Any]:
        model = self.experiment.model
        unknown = {*self.sought, *(s.replaces for s in model.stand_ins if s.inputs[0] in self.sought)}
        return {name: value for name, value in model.resolve(self.experiment.known).items() if name not in unknown}

    @property
    def concentrations(self) -> Array:
        """The observations without their baseline and calibration."""
        for name in readings.ARGUMENTS.keys() & set(self.sought):
            raise InputError(f"This method needs {name}; set it.")
        return readings.concentration(self.observed, self.known)

    def need(self, *names: str) -> list[Array]:
        """These arguments, with one value for each observation."""
        known = self.known
        if missing := [name for name in names if name not in known]:
            raise InputError(f"This method needs {missing[0]}; set it, or give it as a column.")
        return [np.broadcast_to(known[name], self.observed.shape) for name in names]

    def forbid(self, *names: str) -> None:
        known = self.known
        for name in names:
            if name in self.sought or (name == "decay" and name not in known) or np.any(known.get(name, 0) != 0):
                raise InputError(f"This method does not allow for {name}; leave it out, or use ", Command("fit"), ".")


@dataclass(frozen=True)
class ChartReading:
    estimates: dict[str, float]
    charts: list[Chart]
    notes: list[str] = field(default_factory=list)
    intervals: dict[str, tuple[float, float]] = field(default_factory=dict)


def with_coefficient(evidence: Evidence, dispersivities: dict[str, float]) -> dict[str, float]:
    """Apparent dispersivities (D / v) in both forms, where v is known."""
    known, estimates = evidence.known, {}
    for name, apparent in dispersivities.items():
        if "v" in known:
            v = float(np.median(known["v"]))
            estimates[{"alpha_x": "DL", "alpha_y": "DT", "alpha_z": "DV"}[name]] = apparent * v
            apparent -= float(known.get("De", 0)) / v
        estimates[name] = apparent
    return estimates
