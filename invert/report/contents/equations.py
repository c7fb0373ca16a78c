"""What each built-in model solves, in LaTeX. Terms that a fit does not use are left out."""

from collections.abc import Collection


def _slope(of: str, by: str) -> str:
    return rf"\frac{{\partial {of}}}{{\partial {by}}}"


def _spreading(axes: str, of: str = "C") -> str:
    coefficients = {"x": "D_L", "y": "D_T", "z": "D_V"}
    return " + ".join(rf"{coefficients[axis]} \frac{{\partial^2 {of}}}{{\partial {axis}^2}}" for axis in axes)


CHAIN = r"+\, y_i \, \lambda_{i-1} R \, C_{i-1}"
_CHANGE, _FLOW = _slope("C", "t"), rf"v {_slope('C', 'x')}"
_AXES = dict.fromkeys(("column", "column_nonequilibrium", "slug", "slug_cumulative", "fracture", "channels"), "x")
_AXES |= dict.fromkeys(("step_inlet", "strip_inlet", "layers_along", "layers_across"), "xy")
_AXES |= dict.fromkeys(("leachate", "source_2d", "pool_steady", "pool_transfer"), "xz")
_AXES |= {"pool": "z", "source_3d": "xyz", "patch": "xyz"}
_RADIAL = rf"\alpha_x |v| \frac{{\partial^2 C}}{{\partial r^2}} - v {_slope('C', 'r')}"
_ALONG = dict.fromkeys(("well_convergent", "well_divergent", "push_pull"), _RADIAL)
_ALONG["well_dipole"] = rf"\alpha_x v \frac{{\partial^2 C}}{{\partial s^2}} - v {_slope('C', 's')}"
_GARDNER = r"K = K_0 \, e^{\alpha h}"
_OTHERS = {
    "stream": [
        rf"{_CHANGE} = {_spreading('x')} - {_FLOW} + k (C_s - C) - \lambda C",
        rf"\frac{{A_s}}{{A}} {_slope('C_s', 't')} = k (C - C_s) - \lambda \frac{{A_s}}{{A}} C_s",
    ],
    "column_reactive": [
        rf"{_slope('(C + q + s)', 't')} = {_spreading('x')} - {_FLOW} - \lambda (C + q + s)",
        r"q_{eq} = (R - 1) \, c_r \frac{(1 + K c_r) \, u^n}{1 + K c_r u^n}, \quad u = \frac{C}{c_r}",
        rf"{_slope('s', 't')} = k_{{att}} \, \psi \, C - k_{{det}} \, s - \lambda s",
    ],
    "drain": [rf"R {_CHANGE} = \nabla \cdot (D \nabla C) - v \cdot \nabla C - \lambda R C, \quad \nabla \cdot v = 0"],
    "well_dilution": [r"C = c_i \, \text{exp}(-\frac{2 f q t}{\pi r_w})"],
    "gardner": [_GARDNER],
    "infiltrometer": [rf"Q = \pi r^2 K (1 + \frac{{4}}{{\pi r \alpha}}), \quad {_GARDNER}"],
    "infiltration": [
        r"I = I_{1D}(t) + \frac{0.75 \, S^2 t}{r \, \Delta\theta}",
        rf"S^2 = \frac{{K \Delta\theta}}{{0.55 \, \alpha}}, \quad {_GARDNER}",
    ],
    "unsaturated": [
        rf"\nabla^2 \Phi = \alpha {_slope('Φ', 'z')}, \quad \Phi = \frac{{K}}{{\alpha}}, \quad {_GARDNER}",
        rf"\frac{{1}}{{D_w}} ({_slope('Ω', 't')} + \lambda \Omega) = \nabla^2 \Omega - \alpha {_slope('Ω', 'z')}",
        r"\Omega = \Phi C",
    ],
}


def equations_of(model: str, arguments: Collection[str]) -> list[str]:
    """Empty for a user's own model."""
    if model in _OTHERS or model not in {*_AXES, *_ALONG}:
        return _OTHERS.get(model, [])
    transport = _ALONG.get(model) or f"{_spreading(_AXES[model])} - {_FLOW}"
    matrix = r" - J_{matrix}" if "matrix" in arguments else ""
    if model == "column_nonequilibrium" or "exchange_rate" in arguments:
        rate = r"\frac{\omega v}{L}" if model == "column_nonequilibrium" else "k"
        return [
            rf"\beta R {_CHANGE} = {transport} - {rate} (C - C_s) - \lambda \beta R C{matrix}",
            rf"(1 - \beta) R {_slope('C_s', 't')} = {rate} (C - C_s) - \lambda (1 - \beta) R C_s",
        ]
    change = f"R {_CHANGE}" if "t" in arguments else "0"
    return [rf"{change} = {transport} - \lambda R C{matrix}"]
