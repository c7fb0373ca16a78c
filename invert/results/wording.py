"""A record in rows and lines, as the terminal, the notebook and the report all show it."""

import re
import textwrap
from collections.abc import Sequence

from invert.case import Experiment, FileReading, Units
from invert.core.diagnosis.budget import MEASUREMENTS
from invert.formatting import in_words, number, row_ranges, to_precision, unit
from invert.messages.parts import Face, Text, phrases
from invert.results import prose, time_units
from invert.results.record import Derived, Estimated, Record, Sampled, SavedExperiment

Rows = list[list[str]]
_WIDTH = 110
_MOST_COLUMNS, _MOST_BESIDE_RIVALS = 6, 4
_MOST_EXPERIMENTS_IN_FULL = 3  # with more, what is derived for each one is left to result.json
_GLUE = "\0"  # stands for a space at which no line may end


def recovery_lines(record: Record) -> list[str]:
    listing = "; ".join(
        f"{f'{one.curve}: ' if one.curve else ''}data {one.measured:.0%}, model {one.modelled:.0%}"
        for one in (record.quality.recovery if record.quality else ())
    )
    return [f"Share of the injected mass recovered within the sampled times: {listing}."] if listing else []


def rival_rows(record: Record) -> Rows:
    """With the estimates that each would give, where it has them. They are not averaged, as their meanings differ."""
    names = list(record.parameters)[:_MOST_BESIDE_RIVALS]
    rows = [
        [one.cause, one.standing, *(number(one.parameters[n]) if n in one.parameters else "" for n in names)]
        for one in record.rivals
    ]
    return [["Explanation", "By the data", *names], *rows]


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
    entries = ((name, time_units.shown(entry)) for name, entry in _shown_estimates(record).items())
    rows = [[name, *estimate_and_interval(one), unit(one.unit), prose.meaning(one.meaning)] for name, one in entries]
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
    for name, entry in ((name, time_units.shown(entry)) for name, entry in record.sampled.items()):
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


def unbroken(text: Text, face: Face) -> str:
    """For a paragraph in which each change stays on one line, so that it can be copied."""
    return "".join(one if isinstance(one, str) else face(one).replace(" ", _GLUE) for one in phrases(text))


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
