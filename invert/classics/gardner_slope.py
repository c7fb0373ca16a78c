"""Gardner's α as the slope of ln K against head, from measurements or from van Genuchten parameters."""

from collections.abc import Mapping

import numpy as np

from forward.argument import Array
from invert.classics.reading import ChartReading, Evidence
from invert.errors import InputError
from invert.results.answers import Chart

VAN_GENUCHTEN = {"alpha": "1/L", "n": "1", "m": "1", "Ks": "L/T", "theta_r": "1", "theta_s": "1", "theta": "1"}
_WATER_CONTENTS = 8


def log_slope(evidence: Evidence) -> ChartReading:
    head, head0 = evidence.need("head", "head0")
    positive = evidence.observed > 0
    reading = _line(head[positive], evidence.observed[positive], float(head0[0]))
    if not positive.all():
        reading.notes.append(f"{(~positive).sum()} values are not positive, and are left out.")
    return reading


def van_genuchten(given: Mapping[str, Array]) -> ChartReading:
    """The slope through Mualem's conductivity at the water contents `theta`; two of them span an even grid."""
    missing = [name for name in ("alpha", "theta_r", "theta_s", "theta") if name not in given]
    if missing or ("n" in given) == ("m" in given):
        raise InputError(
            "van-genuchten needs alpha, n or m, theta_r, theta_s, and the range theta=FROM,TO; Ks is optional."
        )
    theta = np.ravel(given["theta"])
    theta = np.linspace(theta[0], theta[1], _WATER_CONTENTS) if len(theta) == 2 else theta
    with np.errstate(all="ignore"):
        m = given["m"] if "m" in given else 1 - 1 / given["n"]
        saturation = (theta - given["theta_r"]) / (given["theta_s"] - given["theta_r"])
    if not (
        0 < m < 1 and given["alpha"] > 0 and given.get("Ks", 1) > 0 and np.all((saturation > 0) & (saturation <= 1))
    ):
        raise InputError(
            "van Genuchten's model needs alpha > 0, Ks > 0, n > 1 (0 < m < 1), and theta_r < theta <= theta_s."
        )
    head = -((saturation ** (-1 / m) - 1) ** (1 - m)) / given["alpha"]
    reading = _line(head, given.get("Ks", 1) * np.sqrt(saturation) * (1 - (1 - saturation ** (1 / m)) ** m) ** 2)
    if "Ks" not in given:
        del reading.estimates["K0"]
    reading.notes.append(
        "The slope depends on the range of water contents; choose the range in which the soil will be."
    )
    return reading


def _line(head: Array, conductivity: Array, head0: float = 0.0) -> ChartReading:
    if len(set(head)) < 2:
        raise InputError("A slope needs positive conductivities at two heads or more.")
    slope, intercept = np.polyfit(head, np.log(conductivity), 1)
    if slope <= 0:
        raise InputError(
            "The conductivity does not rise with the head; check that the head is negative, or all suction."
        )
    chart, ends = Chart("head", "conductivity", ("L", "L/T"), log_y=True), np.array([head.min(), head.max()])
    chart.add("points", head, conductivity, "K")
    chart.add("line", ends, np.exp(intercept + slope * ends), f"slope {slope:.4g}", 1)
    return ChartReading({"gardner_alpha": float(slope), "K0": float(np.exp(intercept + slope * head0))}, [chart])
