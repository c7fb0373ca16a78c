"""Plots of the data and the fit. Each draws on the axes that it is given."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from msgspec import structs

from forward.argument import Array, suggestion
from invert.core.curves import autocorrelation
from invert.errors import InputError
from invert.formatting import place_with_units
from invert.report.keywords import OURS, Style, for_one_of, over
from invert.report.names import axis_name, value_name
from invert.report.style import INK, colour, text, use_log, with_unit
from invert.results.fit import Fit
from invert.results.record import Described, Record, SavedExperiment

_MOST_TOGETHER = 6
_VALUES = ("observed", "fitted", "best", "lower", "upper", "new_lower", "new_upper")
_LOW, _FEWEST_IN_A_TAIL = 0.08, 5  # as a share of the peak; samples
_MOST_POINTS = 1500  # of one curve; a denser log is thinned for drawing


@dataclass(frozen=True, eq=False)
class Curve:
    """One panel's worth of a result."""

    experiment: SavedExperiment
    name: str
    data: pd.DataFrame
    model: pd.DataFrame
    suits_log: bool

    @property
    def axis(self) -> str | None:
        return self.experiment.axis

    @property
    def title(self) -> str:
        return text(
            place_with_units(self.name, {name: one.unit for name, one in self.experiment.arguments.items()}), 36
        )

    @property
    def outliers(self) -> Array:
        return _outliers(self.data)

    def positions(self, table: pd.DataFrame) -> Array:
        if not self.axis or self.by_well:
            return np.arange(1, len(table) + 1)
        return -table[self.axis].to_numpy() if self.is_suction else table[self.axis].to_numpy()

    @property
    def by_well(self) -> bool:
        """Scattered wells on a map, whose eastings would tell nothing."""
        return self.experiment.scattered and "east" in self.experiment.columns

    @property
    def is_suction(self) -> bool:
        """Heads over decades are drawn as suction, which a logarithmic axis can show."""
        return self.axis == "head" and 0 > 10 * self.data["head"].max() > self.data["head"].min()

    @property
    def axis_label(self) -> str:
        if not self.axis or self.by_well:
            return "observation"
        return with_unit(
            "suction" if self.is_suction else axis_name(self.axis), self.experiment.arguments[self.axis].unit
        )


def _outliers(data: pd.DataFrame) -> Array:
    """Results of format 1 have no such column."""
    return data["outlier"].to_numpy(bool) if "outlier" in data else np.zeros(len(data), bool)


def _suits_log(experiment: SavedExperiment, data: pd.DataFrame) -> bool:
    """Where errors scale with the value, or non-detects mark its low end, and the values span decades."""
    noise, observed = experiment.noise, data["observed"]
    if experiment.axis == "head":
        return bool(observed.min() > 0)
    wanted = (
        noise.lognormal
        or (noise.knee if noise.averaged else noise.proportional)
        or data["censored"].any()
        or ("z" in experiment.arguments and experiment.axis != "t" and 20 * observed.median() < observed.max())
        or "east" in experiment.columns
    )
    return bool(wanted and observed.min() > 0 and observed.max() > 50 * observed.min())


def _by_its_own_name(fit: Fit, experiment: SavedExperiment) -> SavedExperiment:
    output = Described(value_name(fit.record, experiment), experiment.arguments["observed"].unit)
    return structs.replace(experiment, arguments=experiment.arguments | {"observed": output})


def curves_of(fit: Fit) -> Iterator[Curve]:
    experiments = {experiment.name: _by_its_own_name(fit, experiment) for experiment in fit.record.case.experiments}
    for (name, curve), model in fit.curves.groupby(["experiment", "curve"], sort=False):
        experiment, data = experiments[name], fit.observations[fit.observations["experiment"] == name]
        suits_log = _suits_log(experiment, data)
        data = data[: len(model)] if experiment.scattered else data[data["curve"] == curve]
        title = ": ".join(
            part for part in (name if len(experiments) > 1 else "", "" if curve == name else curve) if part
        )
        stride = 1 if experiment.scattered else len(data) // _MOST_POINTS + 1
        yield Curve(experiment, title, data[(np.arange(len(data)) % stride == 0) | _outliers(data)], model, suits_log)


def _on_one_scale(curves: list[Curve]) -> list[Curve]:
    """Curves in different units can share an axis only as shares of their own ranges."""
    if len({curve.experiment.arguments["observed"].unit for curve in curves}) == 1:
        return curves

    def scaled(curve: Curve) -> Curve:
        low, size = curve.data["observed"].min(), np.ptp(curve.data["observed"]) or 1
        data, model = (
            table.assign(**{name: (table[name] - low) / size for name in _VALUES if name in table})
            for table in (curve.data, curve.model)
        )
        arguments = curve.experiment.arguments | {"observed": Described("share of each curve's range", None)}
        experiment = structs.replace(curve.experiment, arguments=arguments)
        return replace(curve, experiment=experiment, data=data, model=model, suits_log=False)

    return [scaled(curve) for curve in curves]


def data_and_fit(fit: Fit, ax: Axes, name: str | None = None, style: Style = OURS) -> Axes:
    chosen, legend = _on_one_scale(_choose(fit, name)), dict[str, Any]()
    for number, curve in enumerate(chosen):
        shade = style.get("color", colour(number))
        points = INK if len(chosen) == 1 and "color" not in style else shade
        entries = draw_curve(curve, ax, shade, points, for_one_of(style, len(chosen), curve.title))
        legend |= entries if len(chosen) == 1 else {curve.title: entries["best fit"]}
    label_fit(chosen, ax, legend)
    return ax


def overview(fit: Fit, ax: Axes) -> Axes:
    """A few curves together; or, for many, each observation against its fit."""
    curves = list(curves_of(fit))
    if len(curves) <= _MOST_TOGETHER and len({(curve.axis_label, curve.experiment.model) for curve in curves}) == 1:
        return data_and_fit(fit, ax)
    scaled = _on_one_scale(curves)
    table = fit.observations if scaled is curves else pd.concat([curve.data for curve in scaled])
    output = scaled[0].experiment.arguments["observed"]
    is_limit, entries = table["censored"].to_numpy(bool), dict[str, Any]()
    is_log = all(curve.suits_log for curve in scaled)
    ends = (
        (table["observed"].min() / 3, table["observed"].max() * 2)
        if is_log
        else (table["observed"].min(), table["observed"].max())
    )
    fitted = table["fitted"].clip(lower=ends[0] if is_log else None).to_numpy()
    for label, rows, marker, fill in (("measured", ~is_limit, "o", INK), ("at a limit", is_limit, "v", "white")):
        if rows.any():
            some = np.flatnonzero(rows)[:: rows.sum() // _MOST_POINTS + 1]
            (entries[label],) = ax.plot(
                fitted[some], table["observed"].iloc[some], marker, ms=4, mec=INK, mfc=fill, mew=0.7
            )
    (entries["perfect fit"],) = ax.plot(ends, ends, color=colour(0), lw=1.2, zorder=1)
    ax.set(
        **{
            axis: with_unit(f"{kind} {_common_name(scaled)}", output.unit)
            for axis, kind in (("xlabel", "fitted"), ("ylabel", "measured"))
        }
    )
    for which in "xy" if is_log else ():
        use_log(ax, which)
    ax.legend(entries.values(), entries, loc="upper left")
    return ax


def draw_curve(curve: Curve, ax: Axes, line: str = colour(0), points: str = INK, style: Style = OURS) -> dict[str, Any]:
    """Returns the entries for a legend."""
    data, model, censored = curve.data, curve.model, curve.data["censored"].to_numpy()
    at, along, entries = curve.positions(data), curve.positions(model), dict[str, Any]()
    size = 3.5 if len(data) < 200 else 1.5
    used = ~censored & ~curve.outliers
    (entries["measured"],) = ax.plot(at[used], data["observed"][used], "o", color=points, ms=size, mew=0, zorder=4)
    if curve.outliers.any():
        aside = data["observed"][curve.outliers]
        (entries["outlier"],) = ax.plot(at[curve.outliers], aside, "x", color=colour(1), ms=4.5, mew=1.1, zorder=5)
    above = data["above"].to_numpy(bool) if "above" in data else np.zeros(len(data), bool)
    for label, rows, marker in (("non-detect, at its limit", censored & ~above, "v"), ("above the range", above, "^")):
        if rows.any():
            limits = data["observed"][rows]
            (entries[label],) = ax.plot(at[rows], limits, marker, mec=points, mfc="white", ms=4, mew=0.7, zorder=4)
    if f"{curve.axis}_start" in data and not curve.by_well:
        starts, stops = (
            data[f"{curve.axis}_{end}"][used] * (-1 if curve.is_suction else 1) for end in ("start", "end")
        )
        ax.hlines(data["observed"][used], starts, stops, color=points, lw=0.7, zorder=4)
    look = {"ls": "none", "marker": "_", "ms": 9} if curve.experiment.scattered else {"lw": 1.2}
    (entries["best fit"],) = ax.plot(along, model["best"], **over(style, color=line, zorder=3, **look))
    if "lower" not in model:
        return entries
    for label, prefix, alpha in (("model, 95%", "", 0.4), ("new measurement, 95%", "new_", 0.15)):
        ends = model[f"{prefix}lower"], model[f"{prefix}upper"]
        if curve.experiment.scattered:
            entries[label] = ax.vlines(along, *ends, color=line, alpha=alpha, lw=5)
        else:
            entries[label] = ax.fill_between(along, *ends, color=line, alpha=alpha, lw=0)
    return entries


def _common_name(curves: list[Curve]) -> str:
    names = {curve.experiment.arguments["observed"].meaning for curve in curves}
    return names.pop() if len(names) == 1 else "value"


def label_fit(curves: list[Curve], ax: Axes, legend: dict[str, Any]) -> None:
    first, output = curves[0], curves[0].experiment.arguments["observed"]
    ax.set(xlabel=first.axis_label, ylabel=with_unit(_common_name(curves), output.unit))
    if all(curve.suits_log for curve in curves):
        observed = np.concatenate([curve.data["observed"] for curve in curves])
        use_log(ax, "y", max(observed.min() / 3, observed.max() * 1e-9), observed.max() * 3)
    _log_along(first, ax)
    if first.by_well and "well" in first.data and len(first.data) <= 30:
        ax.set_xticks(
            first.positions(first.data), [text(name, 8) for name in first.data["well"]], rotation=60, fontsize=6.5
        )
        ax.set_xlabel("")
    ax.legend(legend.values(), legend, loc="best" if ax.get_subplotspec() else "upper right")


def residuals(fit: Fit, ax: Axes, chosen: list[Curve] | None = None, style: Style = OURS) -> Axes:
    chosen = chosen or list(curves_of(fit))
    one_axis, drawn = len({curve.axis for curve in chosen}) == 1, 0
    for number, curve in enumerate(chosen):
        at = curve.positions(curve.data) if one_axis else drawn + np.arange(1, len(curve.data) + 1)
        joined = not curve.experiment.scattered and len(at) < 200
        look = {"marker": "o", "ls": "-" if joined else "none", "ms": 2.5 if len(at) < 200 else 1.2, "lw": 0.5}
        own = over(for_one_of(style, len(chosen), curve.title), color=colour(number), **look)
        ax.plot(at, curve.data["standardised"].mask(curve.outliers), **own)
        drawn += len(at)
    ax.axhline(0, color=INK, lw=0.6)
    ax.set(xlabel=chosen[0].axis_label if one_axis else "observation, curve by curve", ylabel="residual / noise")
    return _log_along(chosen[0], ax) if one_axis else ax


def correlogram(fit: Fit, ax: Axes) -> Axes:
    data = fit.observations[~_outliers(fit.observations)].dropna(subset="standardised")
    curve = data.groupby(["experiment", "curve"], sort=False).ngroup().to_numpy()
    lags = np.arange(1, np.clip(np.bincount(curve).max() // 3, 2, 20) + 1)
    chance = 1.96 / np.sqrt(len(data))
    entries: dict[str, Any] = {"chance, 95%": ax.fill_between([0, lags[-1] + 1], -chance, chance, color="0.9", lw=0)}
    modelled = not np.allclose(data["standardised"], data["whitened"]) and "correlated" in fit.record.noise
    shown = [("residuals", "standardised", INK)]
    if modelled:
        shown.append(("left by the noise model", "whitened", colour(1)))
    for label, column, shade in shown:
        values = autocorrelation(data[column].to_numpy(), curve, len(lags))
        (entries[label],) = ax.plot(lags, values, "o-", ms=2.5, lw=0.8, color=shade)
    ax.set(xlabel="lag (points along a curve)", ylabel="correlation", ylim=(-1, 1), xlim=(0, lags[-1] + 1))
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.legend(entries.values(), entries, loc="lower left")
    return ax


def sensitivity(fit: Fit, ax: Axes, name: str | None = None, curve: Curve | None = None, style: Style = OURS) -> Axes:
    curve, entries = curve or _choose(fit, name)[0], {}
    for number, parameter in enumerate(fit.record.parameters):
        column = f"d/d {parameter}"
        if column in curve.model and curve.model[column].notna().any():
            relative = curve.model[column] / (curve.model[column].abs().max() or 1)
            look = {"marker": "o", "ls": "none", "ms": 3} if curve.experiment.scattered else {"lw": 1.2}
            label = text(parameter.rpartition(".")[2])
            own = over(for_one_of(style, len(fit.record.parameters), label), color=colour(number), **look)
            (entries[label],) = ax.plot(curve.positions(curve.model), relative, **own)
    ax.axhline(0, color=INK, lw=0.6)
    ax.set(xlabel=curve.axis_label, ylabel="sensitivity / its largest", ylim=(-1.05, 1.05))
    ax.legend(entries.values(), entries, loc="best" if ax.get_subplotspec() else "upper right")
    return _log_along(curve, ax)


def is_flat(curve: Curve) -> bool:
    """Whether no parameter changes it more at one point than at another."""
    slopes = curve.model.filter(like="d/d ").dropna(axis=1, how="all")
    return bool((slopes.max() - slopes.min() <= 0.05 * slopes.abs().max()).all())


def tail_of(curve: Curve, record: Record) -> Curve | None:
    """Above its background, if enough low samples follow its peak that a linear axis would hide."""
    own, data = curve.experiment, curve.data
    if curve.axis != "t" or own.scattered or curve.suits_log or "background_slope" in own.arguments:
        return None
    fitted = record.sampled.get(f"{own.name}.background") or record.sampled.get("background")
    background = own.fixed.get("background", fitted.best if fitted and "background" not in own.defaults else 0.0)
    above = (data["observed"] - background).to_numpy()
    is_low = (np.arange(len(above)) > above.argmax()) & (above < _LOW * above.max())
    noise = np.median(np.abs(np.diff(above[is_low], 2))) if is_low.sum() > _FEWEST_IN_A_TAIL else np.inf
    if np.sum(is_low & (above > 2 * noise)) < max(_FEWEST_IN_A_TAIL, len(above) / 8):
        return None
    data, model = (
        table.assign(**{name: table[name] - background for name in _VALUES if name in table})
        for table in (data, curve.model)
    )
    return replace(curve, data=data[above > max(noise / 2, 1e-6 * above.max())], model=model, suits_log=True)


def _log_along(curve: Curve, ax: Axes) -> Axes:
    if curve.is_suction or (curve.axis == "v" and curve.data["v"].max() > 20 * curve.data["v"].min()):
        use_log(ax, "x")
    return ax


def _choose(fit: Fit, name: str | None) -> list[Curve]:
    curves = list(curves_of(fit))
    if name is None:
        return [curve for curve in curves if curve.axis == curves[0].axis]
    if chosen := [curve for curve in curves if name in (curve.name, curve.experiment.name)]:
        return chosen
    raise InputError(f"There is no curve {name!r}. {suggestion(name, [curve.name for curve in curves])}")
