"""The concentration for one set of parameters, on a mesh that suits its dispersion."""

from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array, vstack

from forward.argument import Array
from forward.drainage.elements import Elements
from forward.drainage.mesh import Section
from forward.numerics import krylov
from forward.numerics.blending import blended
from forward.numerics.effort import is_rough

LEAST_ALONG, LEAST_ACROSS = 1e-3, 1e-4  # dispersivities, in thicknesses; with less, no mesh here is free of wiggles
_FINENESS = (0.7, 1.0, 1.45, 2.1)  # of each mesh; the next has twice the nodes
_ROUGH_FINENESS = {"soil": 0.7, "drain": 0.45}
# The coarsest serves down to so many times the least dispersivities, and each next one to a fifth of the last.
_COARSEST_SERVES = {"soil": 200, "drain": 10}
_STEP = 5.0
_SHIFTS = (2.0, 40.0)  # per turnover time
_TOLERANCE = (1e-4, 1e-3)  # exact, rough; of the source's share of the inflow

_elements = lru_cache(maxsize=6)(Elements)  # most fits keep their geometry


def response(
    section: Section,
    dispersion: tuple[float, float, float],
    decay: float,
    places: Array | None,
    t: Array,
    duration: Array | None,
) -> Array:
    """To a unit source, at each x + i z of `places`, or else in the drain. Times are in turnover times.

    `dispersion` holds the dispersivities along and across the flow, and the diffusion coefficient.
    """
    along, across, diffusion = dispersion
    along, across = (along**4 + LEAST_ALONG**4) ** 0.25, (across**4 + LEAST_ACROSS**4) ** 0.25
    times = t if duration is None else np.append(t, t - duration)
    tolerance = _TOLERANCE[is_rough.get()] * (section.x2 - section.x1) / section.length
    steps = np.zeros(len(times))
    for fineness, share in _meshes(section, along, across, diffusion, "drain" if places is None else "soil"):
        elements = _elements(section, fineness)
        observed, row = _observed(elements, section, places)
        transport = elements.transport(along, across, diffusion) + decay * elements.storage
        system = krylov.System(elements.storage, transport, elements.source, observed)
        steps += share * krylov.step_response(system, np.resize(row, len(times)), times, _SHIFTS, tolerance)
    return steps if duration is None else steps[: len(t)] - steps[len(t) :]


def _meshes(section: Section, along: float, across: float, diffusion: float, where: str) -> list[tuple[float, float]]:
    """The fineness and the share of one mesh, or of two."""
    if is_rough.get():
        return [(_ROUGH_FINENESS[where], 1.0)]
    diffusive = diffusion / (1 + section.length / 2)  # as a dispersivity, at a typical flux
    elongation = np.sqrt(1 + section.length / 10)  # a long section has long cells
    sharpness = np.hypot(elongation * LEAST_ALONG / (along + diffusive), LEAST_ACROSS / (across + diffusive))
    level = np.clip(1 + np.log(_COARSEST_SERVES[where] * sharpness) / np.log(_STEP), 0.5, len(_FINENESS) - 0.5)
    return [(_FINENESS[mesh], share) for mesh, share in blended(level)]


def _observed(elements: Elements, section: Section, places: Array | None) -> tuple[csr_array, Array]:
    """What gives the values at the distinct places, and the row of each place. The drain holds its outflow."""
    outflow = csr_array(elements.outflow[None])
    if places is None:
        return outflow, np.zeros(1, int)
    distinct, row = np.unique(places, return_inverse=True)
    is_in_the_drain = np.abs(places - complex(section.length, section.drain_depth)) < section.drain_radius * (1 - 1e-9)
    return vstack([outflow, elements.probes(distinct.real, distinct.imag)], "csr"), np.where(
        is_in_the_drain, 0, row + 1
    )
