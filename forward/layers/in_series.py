"""Layers that the flow passes one after the other. Each cosine across the tank crosses the interface by itself."""

import numpy as np

from forward.argument import Array
from forward.layers.tank import E_FOLDS, Modes, Ports, Tank
from forward.numerics.complex_functions import exp
from forward.numerics.effort import is_rough

_MOST_MODES = (4096, 128)  # exact, rough; more are needed only within a hair of the inlet


def remainder(tank: Tank, x: Array, ports: Ports) -> list[Modes]:
    """Up to the interface, what the second layer adds to a tank of the first alone; beyond it, everything."""
    first, second, interface = tank.first, tank.second, tank.interface
    before, beyond = np.minimum(x, interface), np.maximum(x - interface, 0)
    reach = np.hypot(tank.reach(first, interface), tank.reach(second, beyond.max()))
    wavenumbers, shapes = _cosines(tank, ports, min(reach + ports.extent.max() / 2, tank.width), beyond.min())
    is_resident = tank.concentration == "resident"
    is_upstream, before, beyond = (x <= interface)[:, None], before[:, None], beyond[:, None]

    def amplitudes(p: Array) -> Array:
        fading_1, fading_2 = (layer.fading(p[:, None, None], wavenumbers) for layer in (first, second))
        # Each layer's dispersive flux over the advective one, which is the same in both.
        share_1, share_2 = first.DL / first.v * fading_1, second.DL / second.v * fading_2
        reflected, arriving = (share_1 - share_2) / (1 + share_1 + share_2), exp(-fading_1 * interface)
        against_the_flow = fading_1 + first.v / max(first.DL, 1e-200)
        returned = reflected * arriving * exp(-against_the_flow * interface)
        alone, layered = (1 + share_1, 1 + share_1 * (1 - returned)) if is_resident else (1, 1 + returned)
        echo = reflected * arriving * exp(-against_the_flow * (interface - before))
        upstream = exp(-fading_1 * before) * (1 / layered - 1 / alone) + echo / layered
        return np.where(is_upstream, upstream, (1 + reflected) * arriving / layered * exp(-fading_2 * beyond))

    return [Modes(amplitudes, shapes, first.passage(np.full(len(x), interface)) + second.passage(beyond[:, 0]))]


def _cosines(tank: Tank, ports: Ports, reach: float, beyond: float) -> tuple[Array, Array]:
    """The wavenumbers that get `beyond` the interface, and each one's part of the inlet at the ports.

    Each edge of the strip, and its image in the nearer wall, is felt only within `reach`. A series of that half period
    therefore serves, and a wide tank needs no more terms than a narrow one.
    """
    wavenumbers, still = np.pi / reach * np.arange(_MOST_MODES[is_rough.get()]), np.zeros(())
    faded = tank.first.fading(still, wavenumbers) * tank.interface + tank.second.fading(still, wavenumbers) * beyond
    wavenumbers = wavenumbers[faded < E_FOLDS]
    edges, jumps = np.array([tank.y1, tank.y2, -tank.y1, -tank.y2]), np.array([1, -1, -1, 1])
    offsets = ports.y[:, None] - edges
    periods = np.round(offsets / (2 * tank.width))
    felt = np.clip(offsets - 2 * tank.width * periods, -reach, reach)
    mean = (periods + felt / (2 * reach)) @ jumps
    waves = jumps @ np.sin(felt[..., None] * wavenumbers[1:]) / (reach * wavenumbers[1:])
    return wavenumbers, np.column_stack([mean, waves]) * np.sinc(ports.extent[:, None] * wavenumbers / (2 * np.pi))
