"""Slow, plain forms of the equations that share no code with `forward`."""

import mpmath
import numpy as np
from scipy.integrate import quad
from scipy.special import erfc, k0e

NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)


def over_age(integrand, travel_time, t=None, duration=None):
    """Brute force: 36,000 Gauss nodes, evenly spread in log age and crowded again around the travel time."""
    end = travel_time * 1e5 if t is None else t
    start = max(end - (duration or np.inf), min(end, travel_time) * 1e-22)
    edges = np.concatenate([np.geomspace(start, end, 1500), travel_time * np.geomspace(0.01, 3, 1500)])
    edges = np.unique(edges[(edges >= start) & (edges <= end)])
    half = np.diff(edges)[:, None] / 2
    return np.sum(integrand(edges[:-1, None] + half * (1 + NODES)) * half * WEIGHTS)


def P(x, age, v, D):
    return x / np.sqrt(4 * np.pi * D * age**3) * np.exp(-((x - v * age) ** 2) / (4 * D * age))


def B(s, a, b, D, age):
    spread = np.sqrt(4 * D * age)
    if a == b:
        return np.exp(-(((s - a) / spread) ** 2)) / (np.sqrt(np.pi) * spread)
    s = (a + b) / 2 + np.abs(s - (a + b) / 2)
    return (erfc((s - b) / spread) - erfc((s - a) / spread)) / (2 * (b - a))


def W(s, a, b, D, age, h):
    if h is None:
        return B(s, a, b, D, age) + B(-s, a, b, D, age)
    images = sum(B(side * s + 2 * k * h, a, b, D, age) for k in range(-3, 4) for side in (1, -1))
    modes = 1 / h
    for k in np.pi / h * np.arange(1, 6):
        source = np.cos(k * a) if a == b else (np.sin(k * b) - np.sin(k * a)) / (k * (b - a))
        modes = modes + 2 / h * source * np.cos(k * s) * np.exp(-D * k**2 * age)
    return np.where(D * age < 0.2 * h**2, images, modes)


def step_inlet(x, y, v, DL, DT, R, decay, c_right, ci, t=None):
    def inflow(age):
        u = y / np.sqrt(4 * DT / R * age)
        return P(x, age, v / R, DL / R) * np.exp(-decay * age) * (erfc(u) + c_right * erfc(-u)) / 2

    flushed = over_age(lambda age: P(x, age, v / R, DL / R), R * x / v, t)
    return over_age(inflow, R * x / v, t) + (0 if t is None else ci * np.exp(-decay * t) * (1 - flushed))


def strip_inlet(x, y, v, DL, DT, y1, y2, width, R, decay, t=None):
    def inflow(age):
        return P(x, age, v / R, DL / R) * np.exp(-decay * age) * (y2 - y1) * W(y, y1, y2, DT / R, age, width)

    return over_age(inflow, R * x / v, t)


def leachate(x, z, v, DL, DV, length, infiltration, porosity, R, decay, thickness=None, t=None, duration=None):
    def cloud(age):
        return np.exp(-decay * age) * B(x - v / R * age, 0, length, DL / R, age) * W(z, 0, 0, DV / R, age, thickness)

    return infiltration * length / (porosity * R) * over_age(cloud, R * (abs(x) or length) / v, t, duration)


def source_3d(x, y, z, v, DL, DT, DV, porosity, rate, length, width, z1, z2, R, decay, thickness=None, **timing):
    def cloud(age):
        plan = B(x - v / R * age, 0, length, DL / R, age) * B(y, -width / 2, width / 2, DT / R, age)
        return np.exp(-decay * age) * plan * W(z, z1, z2, DV / R, age, thickness)

    return rate / (porosity * R) * over_age(cloud, R * abs(x) / v, **timing)


def nonequilibrium(x, t, v, DL, R, decay, beta, omega, concentration):
    def transform(s):
        k, m = omega * v / x, (1 - beta) * R * (s + decay)
        r = (v - mpmath.sqrt(v**2 + 4 * DL * (beta * R * (s + decay) + k * m / (k + m)))) / (2 * DL)
        return mpmath.exp(r * x) / s * (1 if concentration == "flux" else v / (v - DL * r))

    with mpmath.workdps(40 + int(v * x / DL / 4)):
        return float(mpmath.invertlaplace(transform, t, method="talbot"))


def deep_pool_downstream(x, z, alpha_z, decay):
    """Shan & Javandel's eq. 26C, in their dimensionless terms."""

    def inner(end):
        def spread(age):
            return np.exp(-(z**2) / (4 * alpha_z * age)) / np.sqrt(age)

        return np.exp(-decay * end) / np.pi * quad(spread, x, end, weight="alg", wvar=(0, -0.5), epsabs=1e-13)[0]

    return inner(x + 1) + decay * quad(inner, x, x + 1, epsabs=1e-12)[0]


def finite_pool_downstream(x, z, alpha_z, decay, h, terms=200_000):
    """Their eq. 42C; the tail of the slow sum over n is added in closed form."""
    a = (np.arange(terms) + 0.5) * np.pi / h
    b = np.arange(int(h / np.pi * np.sqrt(30 / (alpha_z * x))) + 2)[:, None] * np.pi / h
    rate = decay + alpha_z * a**2
    inner = (alpha_z * a**2 / (a**2 - b**2) * -np.expm1(-rate) / rate).sum(axis=1) + (h / np.pi) ** 2 / terms
    b = b[:, 0]
    return np.sum(np.where(b, 4, 2) / h**2 * np.cos(b * z) * inner * np.exp(-(decay + alpha_z * b**2) * x))


def fyrillas(peclet, scaled_decay, x, z):
    """Collocation of his eq. 2.3 in cosine modes: the Sherwood number, and the concentration at (x, z > 0)."""
    modes = np.arange(int(24 + 3 * np.sqrt(peclet)))
    kappa = np.sqrt(peclet * (peclet / 4 + scaled_decay))
    share = np.concatenate([[0], np.geomspace(1e-13, 0.02, 40), np.linspace(0.02, 1, 60)[1:]])
    half = np.diff(share)[:, None] / 2
    reach, weight = (share[:-1, None] + half * (1 + NODES)).ravel(), (half * WEIGHTS).ravel()

    def influence(x, z):
        centre, row = np.arccos(np.clip(1 - 2 * x, -1, 1)), 0
        for span in (-centre, np.pi - centre):
            apart = x - np.sin(centre / 2) ** 2 if not 0 < x < 1 else 0
            apart = apart - np.sin(centre + span * reach / 2) * np.sin(span * reach / 2)
            distance = kappa * np.hypot(apart, z)
            kernel = np.exp(peclet * apart / 2 - distance) * k0e(distance)
            row = row + np.cos(np.outer(modes, centre + span * reach)) @ (kernel * weight) * abs(span) / np.pi
        return row

    points = np.sin(np.pi * (modes + 0.5) / len(modes) / 2) ** 2
    f = np.linalg.solve([influence(point, 0) for point in points], np.ones(len(modes)))
    return np.pi * f[0], influence(x, z) @ f


def unsaturated(x, z, gardner_alpha, width, depth, strips):
    """Houseworth & Leem's series, with enough digits to outlast its cancellation."""
    h = mpmath.mpf(gardner_alpha) / 2
    lost = float(h) * (np.hypot(width, z) - z) + 30
    with mpmath.workdps(int(lost / 2.3) + 10):
        sums = dict.fromkeys(("solute", "conductivity", "flux_z", "flux_x"), mpmath.mpf(0))
        for n in range(int(np.sqrt((lost / z + float(h)) ** 2 - float(h) ** 2) * width / np.pi) + 2):
            k = n * mpmath.pi / width
            mu = mpmath.hypot(h, k)
            down, up = mpmath.exp((h - mu) * z), mpmath.exp((h + mu) * z - 2 * mu * depth)
            norm = (mu + h) ** 2 - (mu - h) ** 2 * mpmath.exp(-2 * mu * depth)
            potential = ((mu + h) * down + (mu - h) * up) / norm
            for a, b, flux, c in strips:
                top = flux * (2 * (mpmath.sin(k * b) - mpmath.sin(k * a)) / k if n else mpmath.mpf(b) - a) / width
                sums["solute"] += c * 2 * h * top * potential * mpmath.cos(k * x)
                sums["conductivity"] += 2 * h * top * potential * mpmath.cos(k * x)
                sums["flux_z"] += top * ((mu + h) ** 2 * down - (mu - h) ** 2 * up) / norm * mpmath.cos(k * x)
                sums["flux_x"] += top * potential * k * mpmath.sin(k * x)
        sums["concentration"] = sums.pop("solute") / sums["conductivity"]
        return {name: float(value) for name, value in sums.items()}
