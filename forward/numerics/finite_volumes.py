"""The compiled solver of one column with nonlinear and kinetic storage, under a flow and an inlet that change.

Finite volumes about nodes, with central fluxes at a cell Péclet number of at most 2, are conservative and monotone.
Time goes by the L-stable, two-stage method of Alexander (1977). Mesh and steps follow by continuous formulas, and no
step is ever rejected, so that the output is smooth in the parameters.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from forward.argument import Array

Triple = tuple[float, float, float]
FLUX, RESIDENT, RETAINED = range(3)
_GAMMA = 1 - math.sqrt(0.5)
_COURANT = 2.3  # the cells that a gentle front crosses in a step
_STEEP = 0.012  # a fall over one cell that is not gentle, as a share of the highest concentration
_GROWTH = 0.15  # of a step, as a share of the time since a switch
_AT_THE_INLET, _AT_THE_OUTLET, _FINE_CELLS = 0.85, 0.75, 8.0  # cells there are shorter by these shares, which fade so
# As shares of the highest concentration: the error of C against its mass, and against the C that the fluxes have used.
_SETTLED, _LINEAR_ENOUGH, _MOST_ITERATIONS = 3e-5, 3e-3, 40
_STRAINING = 0.432  # Bradford et al. (2003)

_compiled = njit(cache=True, forceinline=True, error_model="numpy", fastmath={"contract", "arcp", "reassoc"})


class Medium(NamedTuple):
    """A volume of pore water holds `water` C + `fast` q at once, and tends to `slow` q more; q is the isotherm."""

    length: float
    v: float
    dispersivity: float
    diffusion: float
    water: float
    fast: float
    slow: float
    rate: float
    exponent: float
    affinity: float  # Langmuir's, times the reference
    reference: float
    attachment: float
    detachment: float
    blocking: float  # one over the capacity
    straining: float  # one over the grain size
    decay: float
    slow_decay: float
    initial: float
    mixing_time: float
    strength: float  # of the inlet
    offset: float  # taken off the inlet
    duration: float
    cells: float  # need not be whole: the first is as short as it takes
    is_sampled_inside: float


# The columns of a schedule, whose rows are stretches of time. The last two are worked out for each medium.
START, SHARE, LEVEL, SLOPE, IS_ON, _WEIGHT, _TRAVELLED, COLUMNS = range(8)
# The rows of a state; the logarithm is that of C over the reference, and the mass is all that a node holds.
# What flows is the C of Newton's last linear step, so that is what a flux concentration must be made of.
_C, _FLOWING, _LOGARITHM, _Q, _Q_SLOPE, _KINETIC, _ATTACHED, _MASS, _ROWS = range(9)
_NODE, _FACE, _VOLUME, _ATTACHMENT = range(4)  # the rows of a mesh


@_compiled
def solve(m: Medium, given: Array, x: Array, t: Array, output: int, result: Array) -> None:
    """Fills in the `result` at points that are in the order of time, as far as the solution stays finite."""
    mesh, schedule, fastest = _mesh(m), _for_this_source(m, given), _least_retardation(m, given)
    size = mesh.shape[1] - 1
    # A front that sharpens itself forgets the errors of its way, so it needs short steps only where it is sampled.
    scale, watched = _highest(m, given), 1 if m.is_sampled_inside else size - 12
    states, base, work = _initial_states(m, size), np.empty((_ROWS, size)), np.empty((3, size))
    before, now, inlets = states[0], states[2], np.zeros(3)
    time, point, stretch, tank = 0.0, 0, 0, m.initial
    while point < len(t) and t[point] <= 0:
        result[point] = now[_MASS, 0] - m.initial if output == RETAINED else m.initial
        point += 1
    while point < len(t):
        while stretch + 1 < len(schedule) and schedule[stretch + 1, START] <= time:
            stretch += 1
        own, end = schedule[stretch], schedule[stretch + 1, START] if stretch + 1 < len(schedule) else np.inf
        steepness = _steepest_fall(m, mesh, now, watched) / scale
        later = min(time + _step(m, schedule, fastest, steepness, stretch, time), end)
        v, step = m.v * own[SHARE], later - time
        h = _GAMMA * step
        _copy(now, before)
        inlets[0] = tank if m.mixing_time else own[LEVEL] + own[SLOPE] * (time - own[START])
        for stage in range(1, 3):
            reach = (stage - 1) * (1 - _GAMMA) / _GAMMA
            inlet = own[LEVEL] + own[SLOPE] * (time + (h if stage == 1 else step) - own[START])
            if m.mixing_time:
                exchanged = h * own[SHARE] / m.mixing_time
                inlet = (tank + reach * (inlets[1] - tank) + exchanged * inlet) / (1 + exchanged)
            for row in range(_KINETIC, _MASS + 1):
                for node in range(size):
                    base[row, node] = before[row, node] + reach * (now[row, node] - before[row, node])
            _implicit_stage(m, mesh, now, base, work, v, inlet, h, 1e-12 * scale)
            inlets[stage] = inlet
            _copy(now, states[stage])
        while point < len(t) and t[point] <= later:
            # The parabola whose mean over the step is the one that the mass balance has used.
            share, value = (t[point] - time) / step, 0.0
            bulge = 6 * share * (1 - share)
            weights = (1 - share - bulge / 2, bulge * (1 - _GAMMA), share + bulge * (_GAMMA - 0.5))
            for stage in range(3):
                value += weights[stage] * _probe(m, mesh, states[stage], x[point], v, inlets[stage], output)
            result[point] = value
            point += 1
        if not (later > time and math.isfinite(now[_MASS, 0])):
            return
        time, tank = later, inlets[2]


@_compiled
def _copy(state: Array, target: Array) -> None:
    for node in range(state.shape[1]):
        target[_C, node], target[_MASS, node] = state[_C, node], state[_MASS, node]
        target[_FLOWING, node] = state[_FLOWING, node]
        target[_KINETIC, node], target[_ATTACHED, node] = state[_KINETIC, node], state[_ATTACHED, node]


@_compiled
def _mesh(m: Medium) -> Array:
    """A column for each node, with the face before it; the last has only the outlet's face."""
    size = math.ceil(m.cells - 1e-6) + 1
    mesh, whole = np.zeros((4, size + 1)), _graded(m.cells, m.cells)
    for node in range(1, size + 1):
        mesh[_NODE, node] = m.length * _graded(m.cells - max(size - 1 - node, 0), m.cells) / whole
        mesh[_FACE, node] = (mesh[_NODE, node - 1] + mesh[_NODE, node]) / 2
        mesh[_VOLUME, node - 1] = mesh[_FACE, node] - mesh[_FACE, node - 1]
        strained = _strained(m, mesh[_FACE, node]) - _strained(m, mesh[_FACE, node - 1])
        mesh[_ATTACHMENT, node - 1] = m.attachment * strained / mesh[_VOLUME, node - 1]
    return mesh


@_compiled
def _graded(cells: float, total: float) -> float:
    """The length of so many cells from the inlet, in those of the middle."""
    near_the_outlet = math.exp((cells - total) / _FINE_CELLS) - math.exp(-total / _FINE_CELLS)
    return cells + _FINE_CELLS * (_AT_THE_INLET * math.expm1(-cells / _FINE_CELLS) - _AT_THE_OUTLET * near_the_outlet)


@_compiled
def _strained(m: Medium, x: float) -> float:
    """The integral of the factor by which straining raises the attachment near the inlet."""
    power = 1 - _STRAINING
    return math.expm1(power * math.log1p(m.straining * x)) / (m.straining * power) if m.straining else x


@_compiled
def _for_this_source(m: Medium, given: Array) -> Array:
    """The schedule with this inlet's strength, a stretch for the end of its pulse, and how much each start upsets."""
    end = 0
    while end < len(given) and given[end, START] <= m.duration:
        end += 1
    own, highest = np.zeros((len(given) + math.isfinite(m.duration), COLUMNS)), _highest(m, given)
    for at in range(len(own)):
        source = given[at - (at >= end)]
        own[at, START], own[at, SHARE] = m.duration if at == end else source[START], source[SHARE]
        if at < end:
            own[at, LEVEL] = m.strength * (source[LEVEL] - m.offset * source[IS_ON])
            own[at, SLOPE] = m.strength * source[SLOPE]
        this, last = own[at], own[max(at - 1, 0)]
        surge = abs(this[SHARE] - last[SHARE]) / max(this[SHARE], last[SHARE], 1e-300)
        # The error of a step goes with the size of a jump times the cube of its length.
        this[_WEIGHT] = max(abs(this[LEVEL] - last[LEVEL]) / highest, surge) ** (1 / 3) if at else 1.0
        this[_TRAVELLED] = last[_TRAVELLED] + m.v * last[SHARE] * (this[START] - last[START])
    return own


@_compiled
def _highest(m: Medium, given: Array) -> float:
    highest = max(abs(m.initial), 1e-100)
    for at in range(len(given)):
        highest = max(highest, abs(m.strength * (given[at, LEVEL] - m.offset * given[at, IS_ON])))
    return highest


@_compiled
def _least_retardation(m: Medium, given: Array) -> float:
    top = math.log(_highest(m, given) / m.reference)
    return m.water + m.fast * min(_isotherm(m, top)[2], _isotherm(m, top - 3)[2])


@_compiled
def _is_linear(m: Medium) -> bool:
    return m.exponent == 1 and not m.affinity and not m.blocking


@_compiled
def _isotherm(m: Medium, logarithm: float) -> Triple:
    """C, q and dq/dC, from the logarithm of C over the reference."""
    u = math.exp(logarithm)
    power = u if m.exponent == 1 else math.exp(m.exponent * logarithm)
    free = 1 / (1 + m.affinity * power)
    share = power * (1 + m.affinity) * free
    return m.reference * u, m.reference * share, m.exponent * share * free / u


@_compiled
def _least_logarithm(m: Medium) -> float:
    return -min(50 / min(m.exponent, 1.0), 600.0)


@_compiled
def _initial_states(m: Medium, size: int) -> Array:
    """Before a step, between its stages, and after it."""
    logarithm = math.log(m.initial / m.reference) if m.initial > 0 else _least_logarithm(m)
    c, q, slope = (m.initial, m.initial, 1.0) if _is_linear(m) else _isotherm(m, logarithm)
    values = (c, c, logarithm, q, slope, m.slow * q, 0.0, m.water * c + (m.fast + m.slow) * q)
    states = np.empty((3, _ROWS, size))
    for row in range(_ROWS):
        for node in range(size):
            states[2, row, node] = values[row]
    return states


@_compiled
def _steepest_fall(m: Medium, mesh: Array, state: Array, first: int) -> float:
    """Over the length of a cell, from this node on."""
    steepest = 0.0
    for node in range(max(first, 2), state.shape[1]):
        steepest = max(
            steepest, abs(state[_C, node] - state[_C, node - 1]) / (mesh[_NODE, node] - mesh[_NODE, node - 1])
        )
    return steepest * m.length / m.cells


@_compiled
def _step(m: Medium, schedule: Array, fastest: float, steepness: float, stretch: int, time: float) -> float:
    """Short just after a switch. A front still inside when the water has come s is no faster than v length / s."""
    v = m.v * schedule[stretch, SHARE]
    distance = schedule[stretch, _TRAVELLED] + v * (time - schedule[stretch, START])
    speed = m.v + (m.dispersivity * m.v + m.diffusion) / m.length
    shortest = 0.3 / (speed * m.cells / (m.length * fastest) + m.decay + m.slow_decay)
    pace, crossings = 0.0, (1 + (steepness / _STEEP) ** 2) * (v * m.cells / _COURANT) ** 2
    for at in range(stretch + 1):
        first = min(shortest, m.duration) if schedule[at, START] == m.duration else shortest
        settling = 1 / (first + _GROWTH * (time - schedule[at, START]))
        moving = crossings / ((m.length * fastest) ** 2 + (distance - schedule[at, _TRAVELLED]) ** 2)
        pace = max(pace, schedule[at, _WEIGHT] ** 2 * (settling**2 + moving))
    return 1 / math.sqrt(pace)


@_compiled
def _stored(m: Medium, point: Triple, stores: Triple, h: float) -> tuple[float, float, float, float]:
    """After an implicit step h from these stores: all mass with what has decayed, its slope in C, and the stores."""
    (c, q, slope), (kinetic, attached, attachment) = point, stores
    kept, slowly_kept = 1 + h * m.decay, 1 + h * m.slow_decay
    relaxed, held = 1 / (slowly_kept + h * m.rate), 1 / (kept + h * (m.detachment + attachment * m.blocking * c))
    kinetic, attached = (kinetic + h * m.rate * m.slow * q) * relaxed, (attached + h * attachment * c) * held
    sorbing = kept * m.fast + slowly_kept * h * m.rate * m.slow * relaxed
    attaching = h * attachment * held * max(1 - m.blocking * attached, 0.0)
    mass = kept * (m.water * c + m.fast * q + attached) + slowly_kept * kinetic
    return mass, kept * (m.water + attaching) + sorbing * slope, kinetic, attached


@_compiled
def _implicit_stage(
    m: Medium, mesh: Array, state: Array, base: Array, work: Array, v: float, inlet: float, h: float, negligible: float
) -> None:
    """Newton's method in the mass, which every iteration conserves; C is then found from it at each node."""
    size, mass, capacity, upper, solved = state.shape[1], work[0], work[1], work[2], state[_FLOWING]
    for node in range(size):
        stores = base[_KINETIC, node], base[_ATTACHED, node], mesh[_ATTACHMENT, node]
        mass[node], capacity[node], _, _ = _stored(
            m, (state[_C, node], state[_Q, node], state[_Q_SLOPE, node]), stores, h
        )
    for _ in range(_MOST_ITERATIONS):
        # Thomas's algorithm. Through a face flows `ahead` times the C behind it, less `back` times that in front.
        ahead, back, inflow, echo = 0.0, 0.0, h * v * inlet, 0.0
        for node in range(size):
            volume, gap = mesh[_VOLUME, node], mesh[_NODE, node + 1] - mesh[_NODE, node]
            diagonal = volume * capacity[node] + back - echo
            back = h * max((m.dispersivity * v + m.diffusion) / gap - v / 2, 0.0) if node < size - 1 else 0.0
            ahead = back + h * v
            pivot = 1 / (diagonal + ahead)
            known = volume * (base[_MASS, node] - mass[node] + capacity[node] * state[_C, node]) + inflow
            upper[node], solved[node] = back * pivot, known * pivot + 1e-200  # denormal numbers are slow
            inflow, echo = ahead * solved[node], ahead * upper[node]
        highest = max(abs(solved[size - 1]), negligible)
        for node in range(size - 2, -1, -1):
            solved[node] += upper[node] * solved[node + 1]
            highest = max(highest, abs(solved[node]))
        mismatch = 0.0
        for node in range(size):
            stores = base[_KINETIC, node], base[_ATTACHED, node], mesh[_ATTACHMENT, node]
            wanted = mass[node] + capacity[node] * (solved[node] - state[_C, node])
            point = solved[node], solved[node], 1.0
            if not _is_linear(m):
                last = state[_LOGARITHM, node], state[_C, node], mass[node], capacity[node]
                state[_LOGARITHM, node], point = _holding(m, wanted, last, stores, h, _SETTLED * highest)
                mismatch = max(mismatch, abs(point[0] - max(solved[node], 0.0)))
            mass[node], capacity[node], kinetic, attached = _stored(m, point, stores, h)
            decayed = h * (m.decay * (m.water * point[0] + m.fast * point[1] + attached) + m.slow_decay * kinetic)
            state[_C, node], state[_Q, node], state[_Q_SLOPE, node] = point
            state[_KINETIC, node], state[_ATTACHED, node], state[_MASS, node] = kinetic, attached, wanted - decayed
        if mismatch <= _LINEAR_ENOUGH * highest:
            return


@_compiled
def _holding(
    m: Medium, wanted: float, last: tuple[float, float, float, float], stores: Triple, h: float, tolerance: float
) -> tuple[float, Triple]:
    """Where on the isotherm a node holds the `wanted` mass. In logarithms, Newton solves a power law in one step."""
    logarithm, c, mass, capacity = last
    empty = _stored(m, (0.0, 0.0, 0.0), stores, h)[0]
    room, low = wanted - empty, _least_logarithm(m)
    if room <= 1e-6 * tolerance:
        return low, _isotherm(m, low)
    high, point = np.inf, (c, c, c)
    for _ in range(_MOST_ITERATIONS):
        held = max(mass - empty, c * m.water)
        low, high = (low, logarithm) if held > room else (logarithm, high)
        logarithm += math.log(room / held) * held / (c * capacity)
        if not low <= logarithm <= high:
            logarithm = (max(low, high - 20) + high) / 2
        point = _isotherm(m, logarithm)
        if not point[0] * m.water <= room * (1 + 1e-9):  # more than if the water held it all
            logarithm = math.log(room / (m.water * m.reference))
            point = _isotherm(m, logarithm)
        c, (mass, capacity, _, _) = point[0], _stored(m, point, stores, h)
        if abs(mass - wanted) <= tolerance * m.water:
            break
    return logarithm, point


@_compiled
def _probe(m: Medium, mesh: Array, state: Array, x: float, v: float, inlet: float, output: int) -> float:
    """A flux concentration is known at the faces, and all else at the nodes."""
    size, is_flux = state.shape[1], output == FLUX and v > 0
    places = mesh[_FACE if is_flux else _NODE]
    left = size - (1 if is_flux else 2)
    while left and places[left] > x:
        left -= 1
    value = 0.0
    for at in range(left, left + 2):
        if not is_flux:
            here = state[_MASS, at] - state[_C, at] if output == RETAINED else state[_C, at]
        elif 0 < at < size:
            spreading = max((m.dispersivity + m.diffusion / v) / (mesh[_NODE, at] - mesh[_NODE, at - 1]) - 0.5, 0.0)
            here = state[_FLOWING, at - 1] + spreading * (state[_FLOWING, at - 1] - state[_FLOWING, at])
        else:
            here = state[_FLOWING, size - 1] if at else inlet
        value += here * (1 - abs(x - places[at]) / (places[left + 1] - places[left]))
    return value
