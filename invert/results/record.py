"""The format of result.json, declared once: a file is checked against it, and the manual lists its fields."""

from typing import Annotated, Any, TypeVar

import msgspec
from msgspec import Struct, field

from invert.case import Engine, Free, Head, Reading, Rivals, Units, about
from invert.core.diagnosis.codes import UNTRUSTWORTHY
from invert.core.diagnosis.terms import Advice, Finding, Limit, Quality, Rival, Solution, Verdict
from invert.core.noise.errors import Noise
from invert.core.priors import Prior
from invert.results.answers import ClassicRecord, ComparisonRecord, PredictionRecord

FORMAT = 3

Table = dict[str, dict[str, float]]
Saved = TypeVar("Saved", bound=Struct)


class Summary(Struct):
    best: Annotated[float | None, about("at the maximum of the likelihood in use")]
    median: float | None
    lower: Annotated[float | None, about("with `upper`, the central 95% of the posterior")]
    upper: float | None

    @property
    def half_width(self) -> float | None:
        return None if self.lower is None or self.upper is None else (self.upper - self.lower) / 2


class Sampled(Summary):
    """A parameter of the noise, or a rough value."""

    ess: Annotated[int | None, about("effective sample size")]
    rhat: float | None
    unit: str | None
    meaning: str


class Profile(Struct):
    """A profile-likelihood 95% interval; null where it stays open."""

    lower: float | None
    upper: float | None


class Estimated(Sampled):
    """A free parameter of the model."""

    lsq: Annotated[float | None, about("by ordinary least squares over the detected values")]
    lsq_stderr: float | None
    determined: Annotated[bool, about("if false, the quantiles reflect only the prior")]
    limit: Annotated[Limit | None, about("if only one side is known")]
    profile: Profile | None


class Derived(Summary, omit_defaults=True):
    """A quantity that follows from the parameters."""

    unit: str | None
    meaning: str
    determined: bool = True
    limit: Limit | None = None


class SamplerRun(Struct):
    """The draws that were kept, and what they cost."""

    ensembles: int
    steps: int
    walkers: int
    acceptance: float
    evaluations: int


class Described(Struct):
    """An argument of a model, or its output."""

    meaning: str
    unit: str | None


class SavedExperiment(Struct):
    """One experiment, with all that a report says about its model, so that the folder needs no code to explain it."""

    name: str
    model: str
    fixed: dict[str, Any]
    free: Annotated[dict[str, Free], about("of this experiment alone")]
    columns: Annotated[list[str], about("the arguments that observations.csv holds")]
    noise: Noise
    axis: Annotated[str | None, about("the coordinate along which its curves run")]
    scattered: Annotated[bool, about("whether the points form no curves")]
    reading: Reading | None
    title: Annotated[str, about("with `source` and `assumptions`, the model's description")]
    source: str
    assumptions: list[str]
    defaults: Annotated[dict[str, Any], about("the arguments that were left at their defaults")]
    arguments: dict[str, Described]
    averaged: Annotated[bool, about("whether each sample covers an interval, from `t_start` to `t_end`")] = False
    tied: Annotated[dict[str, str], about("the formula of each argument that is computed from others")] = {}
    units: Annotated[Units | None, about("with its own concentration; null for those of the case")] = None
    sigma: Annotated[list[float], about("if it was given: its least and its greatest value")] = []


class SavedCase(Struct):
    """What was asked for, in plain numbers."""

    noise: str
    seed: int
    units: Units
    free: dict[str, Free]
    posterior: bool
    profile: bool
    max_evaluations: int | None
    experiments: list[SavedExperiment]
    vary: list[str] = []
    engine: Engine = "default"
    rivals: Rivals = "all"
    chain: Annotated[list[str], about("the experiments that decay into each other, the parent first")] = []


class Record(Struct):
    """The top level."""

    format: int
    title: str
    model: str
    n: Annotated[int, about("the number of observations")]
    noise: Annotated[str, about("the noise model in use")]
    noise_reason: str
    seed: int
    converged: Annotated[bool | None, about("null if no posterior was sampled")]
    ssq: Annotated[float | None, about("the least sum of squares")]
    log_likelihood: Annotated[float | None, about("at the best fit")]
    parameters: dict[str, Estimated]
    noise_parameters: dict[str, Sampled]
    derived: dict[str, Derived]
    warnings: Annotated[list[Finding], about("the gravest first")]
    notes: list[str]
    modes: Annotated[list[Solution], about("empty unless there are several")]
    priors: dict[str, Prior]
    sampler: SamplerRun | None
    case: SavedCase
    checksum: Annotated[str, about("SHA-256 of the data")]
    fingerprint: Annotated[str, about("equal for two fits that must give the same numbers")]
    versions: Annotated[dict[str, str], about("of tracerfit, Python and the libraries")]
    classic: list[ClassicRecord]
    predictions: list[PredictionRecord]
    comparison: ComparisonRecord | None
    verdict: Verdict
    quality: Annotated[Quality | None, about("null for a result of format 1")]
    advice: Annotated[list[Advice], about("best first")]
    rivals: Annotated[list[Rival], about("those that were fitted, best first; empty before format 3")]
    rough: Annotated[dict[str, Sampled], about("the values that were set with ±, as the fit leaves them")]
    budget: Annotated[
        Table, about("for each estimate, the shares of its variance: `measurements`, and each rough value")
    ]
    per_percent: Annotated[Table, about("for each parameter, its change in percent if an exact value is 1% higher")]
    report: Head = field(default_factory=Head)

    @property
    def sampled(self) -> dict[str, Sampled]:
        """The model's parameters, then the rough values and those of the noise."""
        return {**self.parameters, **self.rough, **self.noise_parameters}

    @property
    def trustworthy(self) -> bool:
        return not any(warning.code in UNTRUSTWORTHY for warning in self.warnings)


def plain(content: Any) -> Any:
    """A copy in JSON's own types, with null for whatever is not a finite number."""
    return msgspec.json.decode(msgspec.json.encode(content, enc_hook=lambda value: value.tolist()))


def as_saved(record: Saved) -> Saved:
    """A record as it would come back from its file: checked, and free of NumPy's types."""
    return msgspec.convert(plain(record), type(record))
