"""A path under a flow that changes: the steady curve in cumulative volume, unless something keeps to the clock."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from forward.argument import Array, DomainError
from forward.flow import FLOW, Flow
from forward.history import History
from forward.numerics.effort import is_rough

_ON_THE_CLOCK = ("De", "decay", "decay_immobile", "exchange_rate", "omega", "matrix")
_OTHER_FORMS = ("half_life", "mu", "mu1", "mu2", "attachment")
_WIDEST_SWING = 0.25  # beyond it, a rate that is taken to follow the flow means little


@dataclass(frozen=True)
class Changing:
    """How a model follows a history of the flow. A `solver` takes its arguments, and `flow` and `De`."""

    solver: Callable[..., Array] | None = None
    accuracy: float = 0.0  # of the solver
    is_always_solved: bool = False

    def rates_in(self, values: Mapping[str, Any]) -> list[str]:
        """Those that keep to the clock; None stands for a value that is free."""
        given = (name for name in (*_ON_THE_CLOCK, *_OTHER_FORMS) if name in values)
        return [name for name in given if values[name] is None or np.any(values[name])]

    def is_solved(self, values: Mapping[str, Any]) -> bool:
        rates = self.rates_in(values)
        return self.is_always_solved or bool(self.solver and rates and "matrix" not in rates)

    def caveat(self, flow: Flow, values: Mapping[str, Any]) -> str | None:
        """How far from exact the result is, if rates are taken to follow the flow."""
        if self.is_solved(values) or not (rates := self.rates_in(values)):
            return None
        if flow.swing > _WIDEST_SWING:
            raise DomainError(
                f"The flow changes by {flow.swing:.0%}, and {' and '.join(rates)} would not change with it. Only the "
                "columns can follow that, and none with a matrix; use one, or keep to a time of steady flow."
            )
        return (
            f"The flow changes by up to {flow.swing:.1%} of its first value. The model takes {' and '.join(rates)} to "
            "change in step with it, which may put that off by as much."
        )

    def compute(self, equation: Callable[..., Array], own: dict[str, Any], resolved: Mapping[str, Any]) -> Array:
        """`own` are the equation's arguments at the first flow. A delay is a volume too: that of the tubing."""
        flow, delay = resolved[FLOW], resolved["t0"]
        if "t" not in own:
            raise DomainError("A flow that changes has no steady state; give t, or one value for the flow.")
        is_close_enough = is_rough.get() and flow.swing <= _WIDEST_SWING and not self.is_always_solved
        if self.solver and self.is_solved(resolved) and not is_close_enough:
            t = flow.clock_time(flow.steady_time(own["t"]) - delay) if delay.any() else own["t"]
            return self.solver(**own | {"t": t, "De": resolved["De"]}, flow=flow)
        self.caveat(flow, resolved)
        moved = {"t": flow.steady_time(own["t"]) - delay, **in_steady_time(flow, own)}
        return equation(**own | moved)


def in_steady_time(flow: Flow, values: Mapping[str, Any]) -> dict[str, Any]:
    """The inlet's switches."""
    moved: dict[str, Array | History] = {}
    if "duration" in values:
        moved["duration"] = flow.steady_time(values["duration"])
    if "inlet" in values:
        moved["inlet"] = flow.in_steady_time(values["inlet"], values.get("inlet_shape") == "linear")
    return moved
