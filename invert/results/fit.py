"""A finished fit as plain data. The report and the decisions see this, and `Result` is its public face."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from forward.declaration import MODELS
from invert.case import Case, Experiment
from invert.core.chains import with_ancestors
from invert.core.noise.auto.scatter import Scatter
from invert.core.noise.errors import Errors
from invert.core.noise.posterior import errors_of
from invert.core.priors import Space
from invert.core.problem import Problem, Values, spread_evenly
from invert.errors import InputError
from invert.messages import change
from invert.results.record import Record, SavedExperiment
from invert.results.tables import curves_table

_BAND_DRAWS = 300


class Fit:
    """A record with its tables. Whatever needs the model is worked out only when it is asked for."""

    def __init__(
        self, record: Record, samples: pd.DataFrame, observations: pd.DataFrame, case: Case | None = None
    ) -> None:
        self.record, self.samples, self.observations = record, samples, observations
        if case:  # it may hold a model that was never declared
            self.case = case

    @property
    def has_posterior(self) -> bool:
        return len(self.samples) > 0

    def require_posterior(self, purpose: str) -> None:
        if not self.has_posterior:
            raise InputError(
                f"{purpose} needs a posterior, and this result has none; fit again without ",
                change.option("posterior", False),
                ".",
            )

    def draws(self, count: int) -> Values:
        """Draws spread evenly over the samples."""
        return spread_evenly({str(name): values.to_numpy()[:, None] for name, values in self.samples.items()}, count)

    @property
    def best(self) -> Values:
        return {name: np.array([[entry.best]]) for name, entry in self.record.sampled.items()}

    @cached_property
    def curves(self) -> pd.DataFrame:
        draws = self.draws(_BAND_DRAWS) if self.has_posterior else None
        return curves_table(self.errors, self.best, draws, self.problem.accuracy)

    @cached_property
    def problem(self) -> Problem:
        """With the priors that the fit settled on."""
        problem = Problem(self.case)
        problem.space = Space([replace(one, prior=self.record.priors[one.name]) for one in problem.space.parameters])
        return problem

    @cached_property
    def errors(self) -> list[Errors]:
        parts, noises = self.problem.parts, [experiment.noise for experiment in self.record.case.experiments]
        if noises[0].averaged:
            return [Scatter(noise, part, self.best) for noise, part in zip(noises, parts, strict=True)]
        return errors_of(parts, noises)

    @cached_property
    def case(self) -> Case:
        saved = self.record.case
        experiments = [self._experiment(one) for one in saved.experiments]
        case = Case(experiments, saved.free, saved.units, saved.noise, saved.seed, self.record.title, tuple(saved.vary))
        case = replace(case, chain=tuple(saved.chain))
        return replace(case, experiments=[experiment for experiment, _ in with_ancestors(case)])

    def _experiment(self, saved: SavedExperiment) -> Experiment:
        if saved.model not in MODELS:
            raise InputError(f"This result uses the model {saved.model!r}; declare it with @forward.model first.")
        rows = self.observations[self.observations["experiment"] == saved.name]
        sigma, wells = rows.get("sigma"), rows["well"].fillna("").to_numpy(str) if "well" in rows else None
        columns = {name: rows[name].to_numpy(float) for name in saved.columns}
        if saved.averaged and "t_extent" not in columns:  # earlier results have only the ends
            columns["t_extent"] = (rows["t_end"] - rows["t_start"]).to_numpy(float)
        return Experiment(
            saved.name,
            MODELS[saved.model],
            rows["observed"].to_numpy(float),
            columns,
            saved.fixed,
            saved.free,
            rows["censored"].to_numpy(bool) if rows["censored"].any() else None,
            sigma.to_numpy(float) if sigma is not None and sigma.notna().all() else None,
            wells if wells is not None and (wells != "").all() else None,
            saved.reading,
            rows["row"].to_numpy(int) if "row" in rows else None,
            rows["above"].to_numpy(bool) if "above" in rows and rows["above"].any() else None,
            tied=saved.tied,
            units=saved.units or self.record.case.units,
        )
