"""Saying in plain words what is wrong with a fit, and what to do next."""

from collections.abc import Sequence

import numpy as np

from forward.argument import Array
from invert.core.diagnosis import assumed, codes, earlier, groups, readings, residuals, weights
from invert.core.diagnosis.identify import Identification
from invert.core.diagnosis.quality import Grading
from invert.core.diagnosis.rivals import advice
from invert.core.diagnosis.terms import Finding, Limit, Side, Solution
from invert.core.estimate import Estimate
from invert.core.noise.errors import Errors
from invert.core.sampling.chains import MAX_RHAT, MIN_ESS
from invert.formatting import in_words, number, told_apart
from invert.messages import change
from invert.messages.parts import Command, Text, either

WIDEST_USEFUL_DECADES = 4  # of an interval; experience alone narrows any transport parameter so far
_UNDECLARED = 100  # times the declared accuracy: a kink or a sharp front can look like less


class Diagnosis:
    def __init__(self, estimate: Estimate, with_rivals: bool) -> None:
        self.estimate, self.found, self.space = estimate, Identification(estimate), estimate.posterior.space
        self.warnings: list[Finding] = []
        self.notes: list[str] = []
        self.undetermined: set[str] = set()
        self.limits: dict[str, Limit] = {}
        self.products: dict[str, dict[str, float]] = {}  # by name: the exponent of each parameter
        self.modes: list[Solution] = []
        self.grading = Grading(estimate, with_rivals)
        self.notes += earlier.notes(estimate)
        self.warnings += earlier.findings(estimate)
        self._convergence()
        on_ridge = self._ridge()
        for column in range(self.found.count):
            if column not in on_ridge and not self.space.parameters[column].is_rough:
                self._parameter(column)
        self._modes()
        self._spreads()
        self.warnings += self.grading.warnings()
        self.notes += self.grading.notes()
        self.notes += dict.fromkeys(filter(None, (part.flow_caveat() for part in estimate.posterior.problem.parts)))
        self._pooling_and_defaults()
        for errors, fitted, is_outlier in zip(estimate.errors, estimate.fitted, estimate.outliers, strict=True):
            self._residuals(errors, np.where(is_outlier, errors.part.experiment.observed, fitted))
        self.warnings += readings.findings(estimate.posterior.problem.case, self.grading.misfits)
        self._other_answers(on_ridge)
        self.warnings.sort(key=lambda warning: codes.rank(warning.code))

    def _warn(self, code: str, *message: Text, parameters: Sequence[str] = ()) -> None:
        self.warnings.append(Finding.of(code, *message, parameters=parameters))

    def _convergence(self) -> None:
        chains, posterior = self.estimate.chains, self.estimate.posterior
        if chains and not chains.converged:
            short = [
                self.estimate.space.names[at]
                for at in np.flatnonzero((chains.ess < MIN_ESS) | (chains.rhat >= MAX_RHAT))
            ]
            lack = (
                f"{in_words(short)} converged: the effective sample size is down to {chains.ess.min():.0f} ({MIN_ESS} "
                f"needed) and R-hat up to {chains.rhat.max():.3f} (below {MAX_RHAT} needed)"
                if short
                else "the run was long enough to show its own autocorrelation time"
            )
            self._warn(
                "not_converged",
                f"The sampler reached its cap before {lack}. Do not use the intervals. Raise ",
                change.option("max_evaluations"),
                ", or fix a parameter or give it a prior.",
                parameters=short,
            )
        if (noise := posterior.problem.measured_noise) > _UNDECLARED * posterior.problem.declared_accuracy:
            self.notes.append(
                f"The model's values have a numerical noise of about {noise:.0e} of their size, which it does not "
                "declare as its accuracy. The derivatives allow for that."
            )
        if posterior.undefined:
            self.notes.append(
                f"The model is undefined for {posterior.undefined} of the {posterior.evaluations} sets tried; "
                "they count as impossible."
            )

    def _ridge(self) -> list[int]:
        if not (ridge := self.found.ridge):
            return []
        names = [self.space.names[column] for column in ridge.columns]
        for product in ridge.products:
            exponents = {self.space.names[column]: exponent for column, exponent in product.items()}
            self.products[_product_name(exponents)] = exponents
        verb = "is" if len(self.products) == 1 else "are"
        known = f": only {in_words(self.products)} {verb} determined" if self.products else ""
        finding = f"The data cannot separate {in_words(names)}{known}."
        if ridge.held_by_prior:
            held = [
                name
                for name, column in zip(names, ridge.columns, strict=True)
                if self.space.parameters[column].prior.is_bell
            ]
            self.notes.append(f"{finding} Their separate intervals rest on the prior for {in_words(held)}.")
        else:
            self.undetermined |= set(names)
            fix = next((list(exponents)[-1] for exponents in self.products.values()), names[-1])
            self._warn(
                "not_identifiable",
                f"{finding} Fix {fix} or give it a prior from another measurement.",
                parameters=names,
            )
        return ridge.columns

    def _parameter(self, column: int) -> None:
        parameter, draws = self.space.parameters[column], self.found.draws
        name, (open_below, open_above) = parameter.name, self.found.open_ends[column]
        decades = 0 if draws is None else np.ptp(np.quantile(draws[:, column], [0.025, 0.975])) / np.log(10)
        if parameter.earlier and self.found.repeats_prior(column):
            if all(warning.code != "prior_conflict" for warning in self.warnings):
                self.notes.append(f"These data add next to nothing to what the earlier fit says of {name}.")
        elif self.found.repeats_prior(column):
            if not parameter.prior.is_bell:
                self.undetermined.add(name)
            self._warn(
                "not_identifiable",
                f"The data say next to nothing about {name}: its posterior only repeats its prior. Fix it, widen any "
                "bounds that you gave it, or sample where it matters (",
                Command("design"),
                ").",
                parameters=[name],
            )
        elif self.found.contradicts_best_fit(column):
            self.undetermined.add(name)
            self._warn(
                "not_identifiable",
                f"The best fit has {name} = {number(self.estimate.best_values[name].item())}, but most of the "
                "posterior lies "
                "elsewhere, on a wide range that fits worse. Give it bounds or a prior, or add data.",
                parameters=[name],
            )
        elif open_below or open_above:
            side: Side = "upper" if open_below else "lower"
            end = "lower" if open_below else "upper"
            bound = parameter.prior.min if open_below else parameter.prior.max
            limit, finding = self.found.one_sided_limit(column, side), "Sample the posterior for a one-sided limit."
            if limit is not None:
                self.limits[name] = Limit(side, limit)
                finding = f"Quote only the {side} limit: {name} {'<' if open_below else '>'} {number(limit)} (95%)."
            if any(misfit.is_poor for misfit in self.grading.misfits):
                finding = "With so poor a fit, that says little."
            self._warn(
                "at_bound",
                f"{name} leans on its {end} bound of {number(bound)}. {finding} If it could lie beyond that bound, "
                f"give it a {'lower min' if open_below else 'higher max'} in ",
                change.option("free"),
                "; otherwise consider fixing it.",
                parameters=[name],
            )
        elif parameter.in_logarithm and decades > WIDEST_USEFUL_DECADES:
            self.undetermined.add(name)
            message = f"The interval of {name} spans {decades:.0f} decades. Fix it, give it a prior, or add data."
            self._warn("not_identifiable", message, parameters=[name])

    def _spreads(self) -> None:
        chains, space = self.estimate.chains, self.estimate.space
        if not chains:
            return
        for population in self.space.populations:
            name = f"{population.name}.spread"
            low, limit = np.quantile(space.by_name(chains.flat)[name], [0.025, 0.95])
            if low < 0.6 * population.error:
                self.limits[name] = Limit("upper", limit)
                self.notes.append(f"The runs' own errors could hide all of the spread in {population.name}.")

    def _modes(self) -> None:
        names = self.space.names[: self.found.count]
        if len(modes := self.found.separate_modes) < 2:
            if (other := self.found.runner_up) is not None:
                values = self.space.to_values(other)
                listing = ", ".join(f"{name} = {number(values[column])}" for column, name in enumerate(names))
                self.notes.append(f"A second solution fits about as well, with no valley in between: {listing}.")
            return
        spread = np.sqrt(np.max([np.diag(mode.covariance) for mode, _ in modes], axis=0))
        apart = (np.ptp([mode.centre for mode, _ in modes], axis=0) / spread)[: len(names)]
        differing = [name for name, distance in zip(names, apart, strict=True) if distance >= min(2, apart.max())]
        for mode, weight in modes:
            self.modes.append(Solution(weight, dict(zip(names, self.space.to_values(mode.centre), strict=False))))
        gaps = {name: float(np.ptp([mode.values[name] for mode in self.modes])) for name in differing}
        listing = "; ".join(
            ", ".join(f"{name} = {told_apart(mode.values[name], gaps[name])}" for name in differing)
            + f" ({mode.weight:.0%})"
            for mode in self.modes
        )
        self._warn(
            "multimodal",
            f"{len(modes)} separate solutions fit the data: {listing}. The intervals span them, and a median may lie "
            "between them. Rule one out with bounds or a prior, or add data that tell them apart.",
            parameters=differing,
        )

    def _residuals(self, errors: Errors, fitted: Array) -> None:
        part, best = errors.part, self.estimate.best_values
        where = f" of experiment {part.experiment.name}" if part.prefix else ""
        share_of_parameters = self.found.count * len(fitted) / self.estimate.posterior.problem.size
        if correlation := residuals.ignored_correlation(errors, fitted, best):
            factor = np.sqrt((1 + correlation) / (1 - min(correlation, 0.99)))
            self._warn(
                "correlated_residuals",
                f"Neighbouring residuals{where} are correlated (lag 1: {correlation:.2f}), which {errors.noise.name} "
                f"noise ignores, so the intervals may be up to {factor:.1f} times too narrow. "
                "Use ",
                either(change.option("noise", "auto"), change.option("noise", "correlated")),
                ".",
            )
        excess = residuals.excess_over_sigma(errors, fitted, best, share_of_parameters)
        if excess and not any(warning.code == "poor_fit" for warning in self.warnings):
            remedy = [" ", self.grading.remedy] if self.grading.advice else []
            self._warn(
                "poor_fit",
                f"The model does not describe the data{where}: the misfit is {number(excess, 2)} times the given "
                "sigma, "
                "so the intervals are too narrow. Check sigma, or leave it out to have it inferred.",
                remedy,
            )

    def _pooling_and_defaults(self) -> None:
        problem = self.estimate.posterior.problem
        best = self.estimate.best[: len(problem.space)]
        self.warnings += groups.differing_groups(problem, best, self.grading.misfits)
        for part in problem.nominal.parts:
            if len(problem.parts) == 1:
                self.warnings += assumed.one_head(part)
            if part is problem.parts[0]:
                self.notes += assumed.point_samples(part, self.estimate.best_values, part.experiment.units)
            for finding in assumed.assumed_values(part, self.estimate.best_values, part.experiment.units):
                if not any(
                    known.code == finding.code and known.parameters == finding.parameters for known in self.warnings
                ):
                    self.warnings.append(finding)

    def _other_answers(self, on_ridge: list[int]) -> None:
        measured = [
            column
            for column, parameter in enumerate(self.space.parameters[: self.found.count])
            if not (
                column in on_ridge or parameter.prior.is_bell or parameter.name in {*self.undetermined, *self.limits}
            )
        ]
        self.warnings += [*weights.outliers(self.estimate), *weights.other_answer(self.estimate, measured)]
        if contest := self.grading.contest:
            low, high = map(self.estimate.posterior.problem.space.to_values, self.estimate.intervals)
            # One that is only limited can be moved too.
            known = [at for at in range(self.found.count) if at in measured or self.space.names[at] in self.limits]
            intervals = {self.space.names[at]: (low[at], high[at]) for at in known}
            self.warnings += advice.other_answer(contest, intervals)
        self.notes += weights.zeros_in_logarithms(self.estimate)


def _product_name(exponents: dict[str, float]) -> str:
    factors = (
        f"{'/' if power < 0 else '*'}{name}{'' if abs(power) == 1 else f'^{abs(power):g}'}"
        for name, power in exponents.items()
    )
    return "".join(factors)[1:]
