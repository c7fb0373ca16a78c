"""The truths behind the bundled examples. `python -m tests.synthetic` writes their data files again."""

import tomllib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

import forward
from forward.chains import member_of, of_ancestor
from forward.site import on_map
from tests.real_errors import added_up

DATASETS = Path(__file__).parents[1] / "datasets"


def grid(**axes):
    return dict(zip(axes, map(np.ravel, np.meshgrid(*axes.values(), indexing="ij")), strict=True))


def correlated_errors(rng, position, length):
    """Unit errors whose correlation decays exponentially along increasing positions."""
    errors = rng.normal(size=len(position))
    for at, rho in enumerate(np.exp(-np.diff(position) / length), 1):
        errors[at] = rho * errors[at - 1] + np.sqrt(1 - rho**2) * errors[at]
    return errors


@dataclass(frozen=True)
class Truth:
    """The fixed values are those of the example's case file, whose units the headers share."""

    name: str
    seed: int
    values: dict
    points: dict
    headers: tuple
    sigma: float = 0
    relative: float = 0
    log_sigma: float = 0
    correlation: float = 0
    detection_limit: float = 0
    of_increments: float = 0  # relative errors that add up along each curve of a cumulative record
    experiment: int | None = None  # which of the case's it is

    @property
    def case(self):
        return tomllib.loads((DATASETS / self.name / "case.toml").read_text(encoding="utf-8"))

    @property
    def fixed(self):
        own = {} if self.experiment is None else self.case["experiment"][self.experiment]["fixed"]
        given = (self.case.get("fixed", {}) | own).items()
        return {name: float(v.split()[0]) if isinstance(v, str) and " " in v else v for name, v in given}

    def request(self, rng):
        """A new draw, as the keywords of `invert.fit`."""
        return {"data": self.draw(rng), "model": self.case["model"], "fixed": self.fixed}

    def draw(self, rng):
        """The points and their noisy values."""
        exact = getattr(forward, self.case["model"])(**self.fixed, **self.values, **self.points)
        if self.of_increments:
            runs = np.split(exact, np.flatnonzero(self.points["t"] == 0)[1:])
            exact = np.concatenate([added_up(run, self.of_increments * rng.normal(size=len(run))) for run in runs])
        unit = (
            correlated_errors(rng, self.points["t"], self.correlation)
            if self.correlation
            else rng.normal(size=len(exact))
        )
        observed = exact * np.exp(self.log_sigma * unit) + (self.sigma + self.relative * exact) * unit
        if not self.detection_limit:
            return self.points | {"c": observed}
        return self.points | {
            "c": np.maximum(observed, self.detection_limit),
            "censored": observed < self.detection_limit,
        }

    def files(self):
        data = pd.DataFrame(self.draw(np.random.default_rng(self.seed)))
        below = data.pop("censored") if self.detection_limit else np.zeros(len(data), bool)
        data["c"] = [f"{'<' if flag else ''}{value:.4g}" for flag, value in zip(below, data["c"], strict=True)]
        data.columns, files = self.headers, {}
        if "wells" in self.case:
            places = list(self.headers[:-2])
            data.insert(0, "Well", [f"MW-{number + 1:02}" for number in data.groupby(places, sort=False).ngroup()])
            files["wells.csv"] = data[["Well", *places]].drop_duplicates().to_csv(index=False, lineterminator="\n")
            data = data.drop(columns=places)
        if start := self.case.get("start"):  # as a laboratory reports
            days = pd.to_timedelta((data[self.headers[-2]] * 365.25).round(), "D")
            data = data.assign(**{self.headers[-2]: pd.Timestamp(start) + days}, Analyte="Benzene", Units="mg/L")
        truth = " ".join(f"{name}={value:g}" for name, value in self.values.items())
        noise = " ".join(f"{key}={value:g}" for key, value in list(vars(self).items())[5:-1] if value)
        label = f"# Synthetic data. True values: {truth}. Noise: {noise}. Seed: {self.seed}.\n"
        return files | {"data.csv": label + data.to_csv(index=False, float_format="%.6g", lineterminator="\n")}


class Together:
    """An example of several experiments."""

    def __init__(self, *parts):
        self.parts = [replace(part, experiment=number) for number, part in enumerate(parts)]
        self.name, self.values, self.case = parts[0].name, parts[0].values, parts[0].case

    def request(self, rng):
        return {"experiments": [part.request(rng) for part in self.parts]}

    def files(self):
        return {self.case["experiment"][part.experiment]["data"]: part.files()["data.csv"] for part in self.parts}


class Chain:
    """Three solvents in each of twelve wells, as a laboratory lists them."""

    name, seed, log_sigma = "solvents", 29, 0.1
    points = grid(y=[0, 12], x=[5, 20, 60, 120, 200, 320])

    def __init__(self):
        self.values = {"alpha_y": 0.8, "TCE.half_life": 1.2, "TCE.c0": 12, "cis-DCE.half_life": 2.0}
        self.values |= {"cis-DCE.c0": 6, "VC.half_life": 0.9}
        self.case = tomllib.loads((DATASETS / self.name / "case.toml").read_text(encoding="utf-8"))
        self.fixed = {name: float(v.split()[0]) for name, v in self.case["fixed"].items() if name != "VC"}

    def request(self, rng):
        chain, transport = self.case["chain"], self.fixed | self.points | {"alpha_y": self.values["alpha_y"]}
        rates = [np.log(2) / self.values[f"{name}.half_life"] for name in chain]
        sources = [self.values.get(f"{name}.c0", 0) for name in chain]
        exact = members(forward.patch, transport, rates, [96.94 / 131.39, 62.5 / 96.94], sources)
        wells = {
            "Well": [f"MW-{number}" for number in range(1, 13)],
            "x (m)": self.points["x"],
            "y (m)": self.points["y"],
        }
        measured = exact * np.exp(self.log_sigma * rng.normal(size=exact.shape))
        rows = (
            pd.DataFrame(wells | {"Analyte": name, "Result": c, "Units": "mg/L"})
            for name, c in zip(chain, measured, strict=True)
        )
        return {key: self.case[key] for key in ("model", "chain", "fixed")} | {
            "data": pd.concat(rows, ignore_index=True)
        }

    def files(self):
        truth = " ".join(f"{name}={value:g}" for name, value in self.values.items())
        label = f"# Synthetic data. True values: {truth}. Noise: log_sigma={self.log_sigma}. Seed: {self.seed}.\n"
        table = self.request(np.random.default_rng(self.seed))["data"]
        return {"data.csv": label + table.to_csv(index=False, float_format="%.3g", lineterminator="\n")}


def members(model, transport, rates, yields, sources, source="c0"):
    """Each member of a decay chain, the parent first."""
    line = [{"decay": k, "yield": y, source: size} for k, y, size in zip(rates, [1, *yields], sources, strict=True)]
    inherited = (
        {of_ancestor(at - j, name): value for j in range(at + 1) for name, value in line[j].items()}
        for at in range(len(line))
    )
    return np.array([member_of(model, at)(**transport, **own) for at, own in enumerate(inherited)])


def _wells(places, times):
    columns = np.repeat(np.array(list(places.values()), float), len(times), axis=1)
    return dict(zip(places, columns, strict=True)) | {"t": np.resize(times, columns.shape[1])}


def _site():
    """Wells placed along and across a flow towards 62°, to the nearest 10 cm on the map."""
    x = np.array([-15, 25, 25, 25, 30, 60, 60, 65, 70, 120, 120, 125, 190, 200, 280])
    y = np.array([0, 0, 0, 14, -12, 3, 3, -18, 24, -4, -4, 26, 8, -35, 0])
    top = np.array([0, 0, 4.5, 0, 0, 0, 4.5, 0, 1.5, 0, 6, 0, 1.5, 0, 0])
    east, north = on_map(x, y, {"azimuth": 62, "source_east": 512340, "source_north": 4187620})
    places = {"east": east.round(1), "north": north.round(1), "z_top": top, "z_bottom": top + 3}
    return _wells(places, np.array([3300, 3650, 4020]) / 365.25)


_COLLOIDS = {"alpha_x": 0.2, "attachment": 0.05, "capacity": 60}
TRUTHS = {
    truth.name: truth
    for truth in (
        Truth(
            "column", 1, {"v": 2.5, "alpha_x": 0.4}, {"t": np.linspace(6, 25.6, 50)},
            ("Time (h)", "C/C0"), sigma=0.012, correlation=1.5,
        ),
        Truth(
            "column_nonequilibrium", 2, {"DL": 15.5, "beta": 0.82, "omega": 0.87},
            {"t": np.r_[0.4:1.5:16j, 1.8:2.7:4j, 2.9:3.9:14j, 4.2:5.7:6j].round(3)}, ("Time (d)", "C/C0"), sigma=0.006,
        ),
        Truth(
            "step_inlet", 3, {"DL": 25, "DT": 5},
            grid(y=[-3, -1.5, -0.5, 0.5, 1.5, 3], t=[0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.6, 1]),
            ("y (cm)", "Time (d)", "C/C0"), sigma=0.01,
        ),
        Truth(
            "strip_inlet", 4, {"DL": 25, "DT": 5}, grid(y=[0, 3, 5, 7], t=np.linspace(0.3, 1.2, 13)),
            ("y (cm)", "Time (d)", "C/C0"), sigma=0.01,
        ),
        Truth(
            "pool", 5, {"alpha_z": 0.01, "decay": 0.005}, grid(x=[10, 20, 40], z=np.linspace(0.05, 1.7, 12)),
            ("x (m)", "z (m)", "Conc (mg/L)"), sigma=2, relative=0.05,
        ),
        Truth(
            "pool_steady", 6, {"alpha_x": 0.259, "alpha_z": 0.019},
            grid(z=[0.1, 0.5], x=[-0.6, -0.45, -0.3, -0.2, -0.1, 0.1, 0.3, 0.5, 1.5, 3.5, 6.5, 7.5, 10, 15]),
            ("z (cm)", "x (cm)", "C/C0"), sigma=0.008,
        ),
        Truth(
            "pool_transfer", 7, {"alpha_z": 0.019}, {"v": np.geomspace(0.25, 4, 12).round(3)},
            ("Velocity (cm/h)", "Mass transfer coefficient (cm/h)"), log_sigma=0.04,
        ),
        Truth(
            "leachate", 8, {"alpha_x": 10, "alpha_z": 0.1},
            _wells({"x": [150, 150, 200, 200], "z": [0, 5, 0, 8]}, np.linspace(100, 1200, 12)),
            ("x (m)", "Depth (m)", "Time (d)", "Conc (mg/L)"), sigma=2,
        ),
        Truth(
            "source_3d", 9, {"v": 0.1, "DL": 0.1, "DT": 0.05, "DV": 0.03},
            _wells(
                {"x": [8] * 4 + [14] * 4 + [20] * 4, "y": [0, 0, 3, 6] * 3, "z": [0.5, 4.5, 0.5, 4.5] * 3},
                np.array([15, 30, 50, 80, 120, 180, 260, 365]),
            ),
            ("x (m)", "y (m)", "Depth (m)", "Time (d)", "Bromide (mg/L)"),
            sigma=0.001, relative=0.06, detection_limit=0.003,
        ),
        Truth(
            "unsaturated", 10, {"gardner_alpha": 7.22}, grid(z=[0.3, 0.8], x=np.linspace(0.1, 1.5, 15)),
            ("Depth (m)", "x (m)", "C/C0"), sigma=0.015,
        ),
        Truth(
            "gardner", 11, {"gardner_alpha": 37.4, "K0": 6.36e-5}, {"head": np.linspace(-0.28, -0.15, 14)},
            ("Head (m)", "K (m/s)"), log_sigma=0.15,
        ),
        Truth(
            "patch", 12, {"azimuth": 62, "alpha_y": 0.5, "alpha_z": 0.03, "half_life": 0.6, "c0": 12}, _site(),
            ("Easting (m)", "Northing (m)", "Screen top (m)", "Screen bottom (m)", "Sample date", "Result"),
            log_sigma=0.2, detection_limit=0.005,
        ),
        Truth(
            "source_2d", 13, {"alpha_x": 1.0, "alpha_z": 0.02},
            grid(z=[0.5, 1.5, 2.5], t=np.linspace(30, 190, 14).round()),
            ("Depth (m)", "Time (d)", "Bromide (mg/L)"), sigma=0.4,
        ),
        Truth(
            "slug", 14, {"v": 0.15, "alpha_x": 4, "amount": 200}, {"x": np.linspace(-20, 50, 29)},
            ("x (m)", "Bromide (mg/L)"), sigma=0.15,
        ),
        Truth(
            "slug_cumulative", 15, {"v": 0.42, "alpha_x": 1.0}, {"x": np.linspace(50, 120, 21)},
            ("x (m)", "Share of the mass"), sigma=0.012,
        ),
        Truth(
            "infiltrometer", 16, {"gardner_alpha": 0.12, "K0": 0.03}, {"head": np.repeat([-15.0, -10, -6, -3, -1], 2)},
            ("Head (cm)", "Flow rate (mL/min)"), log_sigma=0.08,
        ),
        Truth(
            "well_convergent", 17, {"porosity": 0.08, "alpha_x": 0.9, "recovery": 0.85},
            {"t": np.r_[2:20:25j, 21:36:11j].round(2)}, ("Time (h)", "Uranine (mg/m3)"), sigma=0.5,
        ),
        Truth(
            "well_divergent", 18, {"porosity": 0.25, "alpha_x": 0.2}, {"t": np.linspace(8, 60, 27)},
            ("Time (h)", "C/C0"), sigma=0.012,
        ),
        Truth(
            "well_dipole", 19, {"porosity": 0.3, "alpha_x": 0.5}, {"t": np.linspace(1.5, 16, 30)},
            ("Time (d)", "C/C0"), sigma=0.003,
        ),
        Truth(
            "push_pull", 20, {"alpha_x": 0.1, "decay": 0.03}, {"t": np.linspace(0.5, 8, 26)},
            ("Time (h)", "C/C0"), sigma=0.006,
        ),
        Truth(
            "well_dilution", 21, {"darcy_flux": 0.012, "ci": 900, "background": 450},
            {"t": np.linspace(0, 12, 37).round(3)},
            ("Time (h)", "EC (uS/cm)"), sigma=6,
        ),
        Truth(
            "fracture", 22, {"v": 2.0, "alpha_x": 0.3, "matrix": 0.15}, {"t": np.geomspace(2.5, 60, 36).round(2)},
            ("Time (h)", "C/C0"), sigma=0.002,
        ),
        Truth(
            "stream", 23, {"v": 0.25, "DL": 0.4, "storage_ratio": 0.2, "exchange_rate": 0.0015, "flow_rate": 0.06},
            {"t": np.r_[250:800:45j, 820:1600:20j].round()}, ("Time (s)", "NaCl (mg/L)"), sigma=0.3,
        ),
        Truth(
            "channels", 24, {"v_1": 80, "DL_1": 900, "share_1": 0.4, "v_2": 45, "DL_2": 700},
            {"t": np.linspace(16, 75, 60)}, ("Time (h)", "Uranine (mg/m3)"), sigma=0.15,
        ),
        Truth(
            "column_reactive", 25, {"R": 4, "alpha_x": 0.3, "freundlich": 0.7}, {"t": np.linspace(2, 21.6, 50)},
            ("Time (h)", "Conc (mg/L)"), sigma=0.05,
        ),
        Together(
            Truth("colloids", 26, _COLLOIDS, {"t": np.arange(10, 127, 3)}, ("Time (min)", "Conc (mg/L)"), sigma=0.2),
            Truth(
                "colloids", 27, _COLLOIDS, {"x": np.arange(0.5, 12)}, ("x (cm)", "Retained (mg/L)"), relative=0.05,
            ),
        ),
        Truth(
            "stop_flow", 28, {"R": 4.5, "beta": 0.33, "omega": 0.3}, {"t": np.r_[0.4:5:24j, 17.2:22:25j].round(1)},
            ("Time (h)", "C/C0"), sigma=0.008,
        ),
        Truth(
            "layers_along", 41, {"alpha_x": 2, "alpha_y": 0.5, "alpha_x_2": 0.5},
            grid(y=[1, 3, 4.5, 7], t=np.geomspace(0.03, 1.2, 15).round(3)), ("y (cm)", "Time (d)", "C/C0"), sigma=0.01,
        ),
        Truth(
            "layers_across", 42, {"alpha_x": 2, "alpha_y": 0.1, "alpha_y_2": 0.5},
            _wells({"x": [20, 20, 60, 60, 60], "y": [3, 7, 0, 5, 10]}, np.linspace(4, 48, 12)),
            ("x (cm)", "y (cm)", "Time (h)", "C/C0"), sigma=0.01,
        ),
        Truth(
            "drain", 43, {"porosity": 0.35, "alpha_x": 0.2}, {"t": np.linspace(10, 400, 40)},
            ("Time (d)", "Bromide (mg/L)"), sigma=0.08,
        ),
        Truth(
            "infiltration", 41, {"gardner_alpha": 0.12, "K0": 0.002},
            grid(head=[-6, -3, -0.5], t=np.linspace(0, 300, 16)),
            ("Head (cm)", "Time (s)", "Infiltration (cm)"), sigma=0.015, of_increments=0.06,
        ),
        Chain(),
    )
}  # fmt: skip
# A fit takes several seconds or more, and far longer with the plain engine.
COSTLY = ("layers_along", "drain", "column_reactive", "colloids")

if __name__ == "__main__":
    for truth in TRUTHS.values():
        for name, text in truth.files().items():
            (DATASETS / truth.name / name).write_text(text, encoding="utf-8")
