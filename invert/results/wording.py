"""A record in words and rows, as the terminal, the notebook and the report all show it."""

import re
import textwrap
from collections.abc import Sequence

from invert.case import Experiment, FileReading, Units
from invert.core.diagnosis.budget import MEASUREMENTS
from invert.core.diagnosis.codes import HARMLESS, WARNINGS
from invert.formatting import in_words, number, percent, printable, row_ranges, text_table, to_precision, unit
from invert.messages.parts import Face, Text, phrases
from invert.results.record import Derived, Estimated, Record, Sampled, SavedExperiment

Rows = list[list[str]]
_WIDTH = 110
_MOST_COLUMNS, _MOST_BESIDE_RIVALS, _MOST_PREFERRED = 8, 4, 3
_MOST_EXPERIMENTS_IN_FULL = 3  # with more, what is derived for each one is left to result.json
_GLUE = "\0"  # stands for a space at which no line may end


def verdict(record: Record) -> str:
    """One or two sentences on how far to trust the estimates."""
    codes = {warning.code for warning in record.warnings}
    caveats = "; ".join(kind.caveat for code, kind in WARNINGS.items() if code in codes - HARMLESS)
    if record.verdict == "bad":
        return f"Do not rely on this fit as it stands: {caveats}."
    if caveats:
        return f"Use with care: {caveats}."
    if record.converged is None:
        return "Best fit only. No posterior was sampled, and the standard errors assume independent errors."
    return (
        "The sampler converged, the data determine the parameters, and no check of the residuals failed. "
        "The intervals hold as far as the model and its fixed values are right."
    )


def r_squared(record: Record) -> str:
    if not record.quality or (r2 := record.quality.r2) is None:
        return ""
    return f"{min(r2, 0.99999):.{5 if r2 > 0.9999 else 4 if r2 > 0.99 else 3}f}"


def quality_lines(record: Record) -> list[str]:
    """How close the fit is, and how much mass came back."""
    if not (quality := record.quality):
        return []
    experiments = {experiment.name: experiment for experiment in record.case.experiments}
    of_what = (
        " in logarithms"
        if quality.logarithmic
        else f" {unit(experiments[quality.experiment].arguments['observed'].unit)}"
    )
    r2 = f"; R² {r_squared(record)}" if r_squared(record) else ""
    worst = f", in {quality.experiment}, the worst experiment" if len(experiments) > 1 else ""
    lines = [
        f"rms {number(quality.rms, 2)}{of_what.rstrip()}, which is {percent(quality.share)} of the range{r2}{worst}."
    ]
    if quality.recovery:
        listing = "; ".join(
            f"{f'{one.curve}: ' if one.curve else ''}data {one.measured:.0%}, model {one.modelled:.0%}"
            for one in quality.recovery
        )
        lines.append(f"Share of the injected mass recovered within the sampled times: {listing}.")
    return lines


def advice_rows(record: Record) -> Rows:
    rows = [[advice.change, percent(advice.share), advice.cause] for advice in record.advice]
    return [["Change that was tried", "Leaves", "If"], *rows]


def rival_rows(record: Record) -> Rows:
    """With the estimates that each would give, where it has them. They are not averaged, as their meanings differ."""
    names = list(record.parameters)[:_MOST_BESIDE_RIVALS]
    rows = [
        [one.cause, one.standing, *(number(one.parameters[n]) if n in one.parameters else "" for n in names)]
        for one in record.rivals
    ]
    return [["Rival", "Standing", *names], *rows]


def rival_lines(record: Record) -> list[str]:
    """Those that are ruled out are left to the report."""
    causes = {kind: [one.cause for one in record.rivals if one.standing == kind] for kind in ("preferred", "possible")}
    listings = {
        kind: "; ".join(each[:_MOST_PREFERRED] if kind == "preferred" else each) for kind, each in causes.items()
    }
    lines = [f"{kind.capitalize()}: {listing}." for kind, listing in listings.items() if listing]
    return lines or (["The data rule out all that were fitted."] if record.rivals else [])


def budget_rows(record: Record) -> Rows:
    """Empty unless a value was set with ±."""
    sources = [MEASUREMENTS, *record.rough]
    shown = [name for name in _shown_estimates(record) if name in record.budget and record.rough]
    rows = [[name, *(f"{record.budget[name][source]:.0%}" for source in sources)] for name in shown]
    return [["Share of variance", *sources], *rows]


def per_percent_rows(record: Record) -> Rows:
    names = list(record.per_percent)[:_MOST_COLUMNS]
    sources = dict.fromkeys(source for name in names for source in record.per_percent[name])
    shifts = [[record.per_percent[name].get(source) for name in names] for source in sources]
    rows = [
        [source, *("–" if one is None else f"{round(one, 2) + 0.0:+.2f}%" for one in row)]
        for source, row in zip(sources, shifts, strict=True)
    ]
    return [["1% more of", *names], *rows]


def estimate_and_interval(entry: Sampled | Derived) -> tuple[str, str]:
    """A parameter or derived quantity in words that claim no more than is known."""
    if isinstance(entry, (Estimated, Derived)):
        if not entry.determined:
            return "not determined", "–"
        if entry.limit:
            return f"{'<' if entry.limit.side == 'upper' else '>'} {number(entry.limit.value)}", "one-sided"
    if entry.median is None:
        return to_precision(entry.best, entry.lsq_stderr if isinstance(entry, Estimated) else None), "–"
    median, lower, upper = (to_precision(value, entry.half_width) for value in (entry.median, entry.lower, entry.upper))
    return median, f"{lower} to {upper}" if entry.half_width else "fixed"


def estimate_rows(record: Record) -> Rows:
    shown = _shown_estimates(record).items()
    rows = [[name, *estimate_and_interval(entry), unit(entry.unit), entry.meaning] for name, entry in shown]
    return [["Parameter", "Estimate", "95% interval", "Unit", "Meaning"], *rows]


def _shown_estimates(record: Record) -> dict[str, Estimated | Derived]:
    shown: dict[str, Estimated | Derived] = dict(record.parameters)
    is_crowded = record.case.vary or len(record.case.experiments) > _MOST_EXPERIMENTS_IN_FULL
    for name, derived in record.derived.items():
        is_trivial = derived.half_width == 0 or (name.endswith("mass_recovery") and derived.best == 1)
        if not is_trivial and not (is_crowded and re.search(r"\.[A-Za-z]\w*$", name)):
            shown[name] = derived
    return shown


def method_rows(record: Record) -> Rows:
    """Each way of estimating a parameter, side by side."""
    rows = [["Parameter", "Posterior median", "Best fit", "Least squares", "Profile 95%"]]
    rows[0] += [classic.title for classic in record.classic]
    for name, entry in record.parameters.items():
        if not entry.determined or name.partition(".")[0] in record.case.vary:
            continue
        spread = entry.lsq_stderr or entry.half_width
        median = "–" if entry.median is None else estimate_and_interval(entry)[0]
        ordinary = to_precision(entry.lsq, spread)
        if entry.lsq_stderr:
            ordinary += f" ± {number(entry.lsq_stderr, 2)}"
        ends = (entry.profile.lower, entry.profile.upper) if entry.profile else ()
        profile = " to ".join("open" if end is None else to_precision(end, spread) for end in ends)
        classics = [number(classic.for_parameters.get(name)) for classic in record.classic]
        rows.append([name, median, to_precision(entry.best, spread), ordinary, profile, *classics])
    return rows


def sampler_rows(record: Record) -> Rows:
    rows = [["Parameter", "Median", "95% interval", "Unit", "ESS", "R-hat"]]
    for name, entry in record.sampled.items():
        rhat = "–" if entry.rhat is None else f"{entry.rhat:.4f}"
        rows.append([name, *estimate_and_interval(entry), unit(entry.unit), str(entry.ess or "–"), rhat])
    return rows


def reading_lines(experiments: Sequence[SavedExperiment | Experiment], units: Units) -> list[str]:
    """How each file was read."""
    lines, readings = [], [experiment.reading for experiment in experiments]
    for position, reading in enumerate(readings):
        if reading and reading not in readings[:position]:
            owner = f"{experiments[position].name}: " if readings.count(reading) < len(readings) else ""
            lines += _file_lines(owner, reading)
            lines += [
                line for name, own in reading.further.items() for line in _file_lines(f"{owner}For {name}, ", own)
            ]
    if named := dict.fromkeys(name for one in experiments for name in vars(one.units or units).values() if name):
        return [*lines, f"Units: {in_words(named)}."]
    return [*lines, "No units were named; all numbers are taken as one consistent set."]


def _file_lines(opening: str, reading: FileReading) -> list[str]:
    columns = ", ".join(f"{role} from “{header}”" for role, header in reading.columns.items())
    lines = [f"{opening}{reading.source} ({reading.layout}): {reading.rows_used} rows used; {columns}."]
    for verb, left_out in (("Skipped", reading.skipped), ("Passed over", reading.ignored)):
        lines += [f"{verb}: {row_ranges(rows)} ({reason})." for reason, rows in left_out]
    return lines + reading.notes


def noise_line(record: Record) -> str:
    sizes = (f"{n} {estimate_and_interval(e)[0]} {unit(e.unit)}".strip() for n, e in record.noise_parameters.items())
    listing = f" ({', '.join(sizes)})" if 0 < len(record.noise_parameters) <= 6 else ""
    if record.case.experiments[0].noise.averaged:
        return f"auto, most like {record.noise}{listing}: {record.noise_reason}."
    chosen = "chosen because " if record.case.noise == "auto" else ""
    return f"{record.noise}{listing}, {chosen}{record.noise_reason}."


def unbroken(text: Text, face: Face) -> str:
    """For a paragraph in which each change stays on one line, so that it can be copied."""
    return "".join(one if isinstance(one, str) else face(one).replace(" ", _GLUE) for one in phrases(text))


def summary(record: Record, face: Face) -> str:
    tried = [f"{unbroken(one.text, face)} leaves {percent(one.share)}; if {one.cause}." for one in record.advice]
    squares = "" if record.ssq is None else f"Sum of squares: {number(record.ssq, 5)}"
    blocks = [
        f"{record.title}\n{record.model}, {record.n} observations, {_convergence(record)}".strip(),
        text_table(estimate_rows(record)),
        f"{text_table(method_rows(record))}\n{squares}".strip(),
        _table(budget_rows(record)),
        "\n".join(
            [
                *paragraphs("Fit:   ", quality_lines(record)),
                paragraph("Noise: ", noise_line(record)),
                *paragraphs("Rival: ", rival_lines(record)),
                *paragraphs("Data:  ", reading_lines(record.case.experiments, record.case.units)),
            ]
        ),
        "\n".join(
            paragraph(f"Warning [{warning.code}]: ", unbroken(warning.text, face), 2) for warning in record.warnings
        ),
        "\n".join(paragraphs("Note:  ", record.notes)),
        "\n".join(paragraphs("Tried: ", tried)),
        paragraph("", verdict(record)),
    ]
    return printable("\n\n".join(filter(None, blocks)))


def _table(rows: Rows) -> str:
    return text_table(rows) if len(rows) > 1 else ""


def _convergence(record: Record) -> str:
    if record.converged is None:
        return "no posterior sampled"
    ess = min(entry.ess or 0 for entry in record.sampled.values())
    rhat = max(entry.rhat or float("inf") for entry in record.sampled.values())
    return f"{'converged' if record.converged else 'NOT converged'} (ESS ≥ {ess}, R-hat ≤ {rhat + 0.0005:.3f})"


def paragraph(lead: str, text: str, indent: int | None = None) -> str:
    hanging = " " * (len(lead) if indent is None else indent)
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=lead,
        subsequent_indent=hanging,
        break_on_hyphens=False,
        break_long_words=False,
    ).replace(_GLUE, " ")


def paragraphs(lead: str, texts: list[str]) -> list[str]:
    return [paragraph(" " * len(lead) if position else lead, text) for position, text in enumerate(texts)]
