"""An inlet, a path and a storage, multiplied and brought back to time."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from forward.argument import Array
from forward.history import History, require_lasting_source
from forward.numerics.laplace import Fronts, invert_laplace
from forward.numerics.laplace.lines import IMPULSE, STEP, Signal, pulse
from forward.paths.storage import Storage


class Path(NamedTuple):
    """`transfer(g, **arguments)` is the outlet over the inlet, where storage and decay take up g.

    For each sharp front, `arrivals(**arguments)` gives the water's travel time, and its variance over its square.
    """

    transfer: Callable[..., Array]
    arguments: Mapping[str, Array | float | None]
    arrivals: Callable[..., Sequence[tuple[Array, Array]]]


def respond(
    path: Path,
    t: Array | None,
    *,
    c0: Array | float = 1.0,
    ci: Array | float = 0.0,
    duration: Array | None = None,
    area: Array | None = None,
    inlet: History | None = None,
    inlet_shape: str = "steps",
    inlet_background: Array | float = 0.0,
    mixing_time: Array | None = None,
    **stored: Any,
) -> Array:
    """The concentration at the end of a path, to about 1e-10 of the inlet's. `stored` are the fields of `Storage`."""
    storage = Storage(**stored)

    def transfer(s: Array, mixing_time: Array | None, **named: Any) -> Array:
        g = Storage(*(named.pop(name) for name in Storage._fields)).uptake(s)
        return path.transfer(g, **named) if mixing_time is None else path.transfer(g, **named) / (1 + s * mixing_time)

    def flushed(s: Array, **named: Any) -> Array:
        return Storage(*(named[name] for name in Storage._fields)).left_alone(s) * (1 - transfer(s, **named))

    arguments: dict[str, Any] = {**path.arguments, **storage._asdict(), "mixing_time": mixing_time}
    if t is None:
        require_lasting_source(duration=duration, area=area, inlet=inlet)
        return c0 * transfer(np.zeros(()), **arguments)

    def fronts(**named: Any) -> Fronts:
        stores, own = (
            Storage(*(named[name] for name in Storage._fields)),
            {name: named[name] for name in path.arguments},
        )
        return [front for arrival in path.arrivals(**own) for front in stores.fronts(*arrival)]

    def to(signal: Signal, times: Array = t) -> Array:
        return invert_laplace(transfer, times, fronts, signal, **arguments)

    if area is not None:
        result = area * np.maximum(to(IMPULSE), 0)
    elif inlet is not None:
        if np.ndim(inlet_background) == 0:
            result = c0 * to(inlet.signal(inlet_shape == "linear", float(inlet_background)))
        else:
            result = c0 * (to(inlet.signal(inlet_shape == "linear")) - inlet_background * to(STEP, t - inlet.times[0]))
    elif duration is None or np.ndim(duration) == 0:
        result = c0 * np.maximum(to(STEP if duration is None else pulse(float(duration))), 0)
    else:
        *both, _ = np.broadcast_arrays(
            t, t - duration, np.broadcast_arrays(*(a for a in arguments.values() if a is not None))[0]
        )
        result = c0 * np.maximum(np.subtract(*to(STEP, np.array(both))), 0)
    if np.any(ci):
        result = result + ci * np.where(t > 0, invert_laplace(flushed, t, fronts, **arguments), 1)
    return result
