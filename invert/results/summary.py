"""A fit as the terminal shows it, in the order of the report: the answer, how far to trust it, and what it rests on."""

from invert.formatting import number, percent, printable, text_table, to_precision
from invert.messages.parts import Face
from invert.results import prose
from invert.results.record import Record
from invert.results.wording import (
    budget_rows,
    estimate_rows,
    paragraph,
    paragraphs,
    reading_lines,
    recovery_lines,
    unbroken,
)

_MOST_PREFERRED, _MOST_COMPARED = 3, 8


def summary(record: Record, face: Face) -> str:
    tried = [f"{unbroken(one.text, face)} leaves {percent(one.share)}; if {one.cause}." for one in record.advice]
    warnings = (paragraph(f"Warning [{one.code}]: ", unbroken(one.text, face), 2) for one in record.warnings)
    read = reading_lines(record.case.experiments, record.case.units)
    blocks = [
        f"{record.title}\n{record.model}, {record.n} observations, {_convergence(record)}".strip(),
        text_table(estimate_rows(record)),
        paragraph("", " ".join(prose.trust(record))),
        "\n".join([*warnings, *paragraphs("Tried: ", tried), *paragraphs("Note:  ", record.notes)]),
        "\n".join(
            [
                *paragraphs("Data:  ", read if read[4:] else [" ".join(read)]),
                *paragraphs("Fit:   ", [prose.errors(record), *recovery_lines(record)]),
                *paragraphs("Rival: ", _rival_lines(record)),
                *paragraphs("Check: ", _other_estimates(record)),
            ]
        ),
        text_table(budget) if len(budget := budget_rows(record)) > 1 else "",
    ]
    return printable("\n\n".join(filter(None, blocks)))


def _convergence(record: Record) -> str:
    if record.converged is None:
        return "no posterior sampled"
    ess = min(entry.ess or 0 for entry in record.sampled.values())
    rhat = max(entry.rhat or float("inf") for entry in record.sampled.values())
    return f"{'converged' if record.converged else 'NOT converged'} (ESS ≥ {ess}, R-hat ≤ {rhat + 0.0005:.3f})"


def _rival_lines(record: Record) -> list[str]:
    """Those that are ruled out are left to the report."""
    causes = {kind: [one.cause for one in record.rivals if one.standing == kind] for kind in ("preferred", "possible")}
    causes["preferred"] = causes["preferred"][:_MOST_PREFERRED]
    lines = [f"{kind.capitalize()}: {'; '.join(each)}." for kind, each in causes.items() if each]
    return lines or (["The data rule out all that were fitted."] if record.rivals else [])


def _other_estimates(record: Record) -> list[str]:
    compared = [(name, one) for name, one in record.parameters.items() if one.determined and one.lsq is not None]
    found: dict[str, list[str]] = {}
    for name, entry in compared[:_MOST_COMPARED]:
        spread = entry.lsq_stderr or entry.half_width
        stderr = f" ± {number(entry.lsq_stderr, 2)}" if entry.lsq_stderr else ""
        if stderr or not prose.has_informative_priors(record):  # without them, it may end anywhere on a ridge
            found.setdefault("Least squares", []).append(f"{name} {to_precision(entry.lsq, spread)}{stderr}")
        if entry.profile:
            ends = (
                "open" if end is None else to_precision(end, spread)
                for end in (entry.profile.lower, entry.profile.upper)
            )
            found.setdefault("Profile 95%", []).append(f"{name} {' to '.join(ends)}")
        for classic in (one for one in record.classic if one.for_parameters.get(name) is not None):
            found.setdefault(classic.title, []).append(f"{name} {number(classic.for_parameters[name])}")
    if record.ssq is not None:
        found.setdefault("Least squares", []).append(f"sum of squares {number(record.ssq, 5)}")
    return [" ".join(f"{method}: {', '.join(listing)}." for method, listing in found.items())] if found else []
