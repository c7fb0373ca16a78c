"""Rivals: the other explanations that real media and apparatus offer for the same data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

Ranges = Mapping[str, tuple[float, float]]

DIFFUSION = 7e-10  # m²/s: a small solute in the pores of a sand


@dataclass(frozen=True)
class Rival:
    """A change to a model that nature may have made. It is fitted before anything is said of it.

    The functions name what they need: any argument at the best fit, `time` (when the data first rise or fall by half),
    `level` (their range), `shape` ("rises", "falls" or "peaks"), and `metre` and `second` in the units of the case.
    A rival is passed over where `fixed` lacks one of these, or returns None.

    `fixed` gives the values to set; None there removes one. With `ranges` for what is `free`, the rival is taken to be
    present in real data with the prior `chance`, and enters every prediction unless it is ruled out. A range is uniform
    in the logarithm if its argument is. Without ranges it is a mistake in the set-up, and is tried only on a misfit;
    a remote one only where the others fail. No fit may leave the `limits`. One that `is_certain` needs no evidence.
    """

    cause: str
    free: tuple[str, ...] = ()
    fixed: Callable[..., Mapping[str, Any] | None] = lambda: {}
    model: str | None = None
    is_remote: bool = False
    ranges: Callable[..., Ranges | None] | None = None
    limits: Callable[..., Ranges] = lambda: {}
    chance: float = 0.05
    is_certain: bool = False
    settled_by: str = ""  # the measurement that would rule it out


def _if(condition: Any, **fixed: Any) -> Mapping[str, Any] | None:
    return fixed if condition else None


def _within(value: Any, factor: float) -> tuple[float, float]:
    return float(value) / factor, float(value) * factor


def _diffusion(alpha_x: Any, De: Any, DL: Any, metre: float, second: float) -> Mapping[str, Any] | None:
    """Where it would be a twentieth of the dispersion or more."""
    typical = DIFFUSION * metre**2 / second
    return _if(not De and 20 * typical > DL.min(), De=typical)


def _drift(background: Any, t: Any, level: float) -> Ranges | None:
    """A background wanders by a few percent of the signal over a record. Where there is none, a drift is a fault."""
    steepest = 0.03 * level / (t.max() - t.min() or 1)
    return {"background_slope": (-steepest, steepest)} if background.any() else None


# Every model has these, as far as it takes their arguments.
COMMON = (
    Rival(
        "the source is weaker or stronger",
        ("c0",),
        lambda c0: _if(c0),
        ranges=lambda c0: {"c0": _within(c0, 1.15)},
        chance=0.15,
        settled_by="a sample of the source",
    ),
    # Not expected without evidence: the least background would keep every low limit exceeded for ever.
    Rival("there is a background", ("background",)),
    Rival(
        "the baseline drifts",
        ("background_slope",),
        ranges=_drift,
        chance=0.02,  # a line that is carried beyond the record swamps a prediction, so it needs some evidence
        settled_by="readings for longer before the tracer arrives, or a second logger upstream",
    ),
    Rival(
        "the tracer is delayed, or time zero is off",
        ("t0",),
        lambda t: {},
        ranges=lambda t, t0, time: {"t0": (t0 - 0.03 * time, t0 + 0.15 * time)},
        # Tubing holds a part of what the medium holds; more would take the place of the transport itself.
        limits=lambda t0, time: {"t0": (t0 - 3 * time, t0 + 0.6 * time)},
        settled_by="a run through the apparatus alone",
    ),
    Rival(
        "the source was a pulse, of a length to be found",
        ("duration",),
        lambda shape, duration=None: _if(shape == "peaks" and duration is None),
    ),
    Rival("the pulse was longer or shorter", ("duration",), lambda duration: {}, is_remote=True),
    Rival("the tracer went in at once, as a slug", ("area",), lambda shape: _if(shape == "peaks", c0=None)),
    Rival(
        "the tracer decays",
        ("decay",),
        ranges=lambda time: {"decay": (0.003 / time, 0.2 / time)},
        settled_by="a conservative tracer beside it",
    ),
    Rival(
        "the tracer does not decay",
        fixed=lambda decay: _if(decay, decay=None, half_life=None),
        ranges=lambda: {},
        chance=0.15,
        settled_by="a conservative tracer beside it, or the products of decay",
    ),
    Rival(
        "the source fades",
        ("depletion",),
        ranges=lambda t: {"depletion": (0.03 / t.max(), 2 / t.max())},
        chance=0.3,
        settled_by="samples of the source over the years",
    ),
    Rival("diffusion adds to the dispersion", fixed=_diffusion, ranges=lambda: {}, settled_by="a run at another flow"),
    Rival("the flow runs in another direction", ("azimuth",)),
    Rival(
        "tracer that was there at the start is being leached out", ("ci",), lambda shape: _if(shape == "falls", c0=0.0)
    ),
)
