"""A record in words and rows, as the terminal, the notebook and the report all show it."""

import re
import textwrap
from typing import Any

from invert.core.diagnosis import UNTRUSTWORTHY
from invert.formatting import (
    estimate_and_interval,
    in_words,
    named,
    number,
    printable,
    row_ranges,
    text_table,
    to_precision,
    unit,
)
from invert.results.record import Record

Rows = list[list[str]]
_WIDTH = 110
_ROWS_SHOWN = 13
_MOST_EXPERIMENTS_IN_FULL = 3  # with more, what is derived for each one is left to result.json

_CAVEATS = {
    "not_converged": "the sampler did not converge",
    "not_identifiable": "the data do not determine every free parameter",
    "poor_fit": "the model does not describe the data",
    "multimodal": "several separate solutions fit",
    "correlated_residuals": "the intervals are too narrow, because they ignore correlated errors",
    "at_bound": "a parameter is limited on one side only",
}


def verdict(record: Record) -> tuple[str, str]:
    """A grade (good, caution or bad) and one or two sentences on how far to trust the estimates."""
    codes = {warning["code"] for warning in record["warnings"]}
    caveats = "; ".join(text for code, text in _CAVEATS.items() if code in codes)
    if codes & set(UNTRUSTWORTHY):
        return "bad", f"Do not rely on this fit as it stands: {caveats}."
    if caveats:
        return "caution", f"Use with care: {caveats}."
    if record["converged"] is None:
        return "caution", "Best fit only. No posterior was sampled, and the standard errors assume independent errors."
    return "good", (
        "The sampler converged, the data determine the parameters, and no check of the residuals failed. "
        "The intervals hold as far as the model and its fixed values are right."
    )


def estimate_rows(record: Record) -> Rows:
    rows = [["Parameter", "Estimate", "95% interval", "Unit", "Meaning"]]
    is_crowded = len(record["case"]["experiments"]) > _MOST_EXPERIMENTS_IN_FULL
    for name, entry in (record["parameters"] | record["derived"]).items():
        varies = entry["median"] is None or entry["lower"] < entry["upper"]
        if name in record["parameters"] or (varies and not (is_crowded and re.search(r"\.[A-Za-z]\w*$", name))):
            rows.append([name, *estimate_and_interval(entry), unit(entry["unit"]), entry["meaning"]])
    return rows


def method_rows(record: Record) -> Rows:
    """Each way of estimating a parameter, side by side."""
    classics = record["classic"]
    rows = [
        ["Parameter", "Posterior median", "Best fit", "Least squares", "Profile 95%", *(c["title"] for c in classics)]
    ]
    for name, entry in record["parameters"].items():
        if not entry["determined"]:
            continue
        spread = entry["lsq_stderr"] or (entry["median"] and (entry["upper"] - entry["lower"]) / 2)
        ordinary = to_precision(entry["lsq"], spread) + (
            f" ± {number(entry['lsq_stderr'], 2)}" if entry["lsq_stderr"] else ""
        )
        profile = " to ".join(
            "open" if v is None else to_precision(v, spread) for v in (entry["profile"] or {}).values()
        )
        own = [
            estimate_and_interval(entry)[0] if entry["median"] is not None else "–",
            to_precision(entry["best"], spread),
        ]
        rows.append([name, *own, ordinary, profile, *(number(c["for_parameters"].get(name)) for c in classics)])
    return rows


def sampler_rows(record: Record) -> Rows:
    rows = [["Parameter", "Median", "95% interval", "Unit", "ESS", "R-hat"]]
    for name, entry in (record["parameters"] | record["noise_parameters"]).items():
        rhat = "–" if entry["rhat"] is None else f"{entry['rhat']:.4f}"
        rows.append([name, *estimate_and_interval(entry), unit(entry["unit"]), str(entry["ess"] or "–"), rhat])
    return rows


def prediction_rows(record: Record) -> list[Rows]:
    table, tables = record["table"], []
    if record["events"]:
        tables.append([["Quantity", "Where", "Median", "95% interval", "Unit"], *map(_event_row, record["events"])])
    size = len(table["median"])
    places = [named(axis, record["units"][axis]) for axis in record["axes"]]
    rows = [
        [*places, named("Median", record["units"]["value"]), "Model, 95%", "New measurement, 95%", "P(model > limit)"]
    ]
    for at in range(0, size, -(-size // _ROWS_SHOWN)) if size <= 400 else ():
        new = f"{number(table['new_lower'][at])} to {number(table['new_upper'][at])}" if "new_lower" in table else ""
        model = [number(table["median"][at]), f"{number(table['lower'][at])} to {number(table['upper'][at])}"]
        chance = f"{table['p_exceed'][at]:.1%}" if "p_exceed" in table else ""
        rows.append([*(f"{table[axis][at]:.5g}" for axis in record["axes"]), *model, new, chance])
    return tables + [rows] * (len(rows) > 1)


def _event_row(event: Record) -> list[str]:
    name = event["name"].replace("_", " ")
    if event["name"] == "probability_exceeded":
        return ["probability that the limit is exceeded", event["place"], f"{event['median']:.1%}", "", ""]
    half = None if event["upper"] is None else (event["upper"] - event["lower"]) / 2
    median, lower, upper = (
        "beyond the range" if event[k] is None else to_precision(event[k], half) for k in ("median", "lower", "upper")
    )
    return [name, event["place"], median, "" if event["lower"] is None else f"{lower} to {upper}", unit(event["unit"])]


def comparison_rows(record: Record) -> Rows:
    def shown(value: float | None, sign: str = "") -> str:
        return "–" if value is None else f"{value:{sign}.1f}"

    rows = [["Candidate", "Model", "Noise", "Parameters", "log L", "ΔAICc", "ΔBIC", "ΔCV"]]
    for row in (
        dict(zip(record["table"], values, strict=True)) for values in zip(*record["table"].values(), strict=True)
    ):
        names = [row["name"] * (row["name"] != row["model"]), row["model"], row["noise"], str(row["parameters"])]
        cv = shown(row["delta_cv"], "+") + (f" ± {row['delta_cv_stderr']:.1f}" if row["delta_cv_stderr"] else "")
        rows.append(
            [*names, shown(row["log_likelihood"]), shown(row["delta_aicc"], "+"), shown(row["delta_bic"], "+"), cv]
        )
    return rows


def reading_lines(record: Record) -> list[str]:
    """How each file was read."""
    lines, experiments = [], record["case"]["experiments"]
    readings = [experiment["reading"] for experiment in experiments]
    for position, reading in enumerate(readings):
        if reading and reading not in readings[:position]:
            owner = f"{experiments[position]['name']}: " if readings.count(reading) < len(readings) else ""
            columns = ", ".join(f"{role} from “{header}”" for role, header in reading["columns"].items())
            lines.append(
                f"{owner}{reading['source']} ({reading['layout']}): {reading['rows_used']} rows used; {columns}."
            )
            for verb, key in (("Skipped", "skipped"), ("Passed over", "ignored")):
                lines += [f"{verb}: {row_ranges(rows)} ({reason})." for reason, rows in reading[key]]
            lines += reading["notes"]
    units = [name for name in record["case"]["units"].values() if name]
    return [
        *lines,
        f"Units: {in_words(units)}." if units else "No units were named; all numbers are taken as one consistent set.",
    ]


def noise_line(record: Record) -> str:
    sizes = (
        f"{n} {estimate_and_interval(e)[0]} {unit(e['unit'])}".strip() for n, e in record["noise_parameters"].items()
    )
    listing = f" ({', '.join(sizes)})" if 0 < len(record["noise_parameters"]) <= 6 else ""
    chosen = "chosen because " if record["case"]["noise"] == "auto" else ""
    return f"{record['noise']}{listing}, {chosen}{record['noise_reason']}."


def summary(record: Record) -> str:
    sampled = [*record["parameters"].values(), *record["noise_parameters"].values()]
    state = "no posterior sampled"
    if record["converged"] is not None:
        rhat = max(entry["rhat"] or float("inf") for entry in sampled)
        diagnostics = f"ESS ≥ {min(entry['ess'] for entry in sampled)}, R-hat ≤ {rhat + 0.0005:.3f}"
        state = f"{'converged' if record['converged'] else 'NOT converged'} ({diagnostics})"
    blocks = [
        f"{record['title']}\n{record['model']}, {record['n']} observations, {state}".strip(),
        text_table(estimate_rows(record)),
        f"{text_table(method_rows(record))}\nSum of squares: {number(record['ssq'], 5)}".strip(),
        "\n".join([paragraph("Noise: ", noise_line(record)), *paragraphs("Data:  ", reading_lines(record))]),
        "\n".join(paragraph(f"Warning [{warning['code']}]: ", warning["message"], 2) for warning in record["warnings"]),
        "\n".join(paragraphs("Note:  ", record["notes"])),
        paragraph("", verdict(record)[1]),
    ]
    return printable("\n\n".join(filter(None, blocks)))


def paragraph(lead: str, text: Any, indent: int | None = None) -> str:
    hanging = " " * (len(lead) if indent is None else indent)
    return textwrap.fill(
        str(text),
        _WIDTH,
        initial_indent=lead,
        subsequent_indent=hanging,
        break_on_hyphens=False,
        break_long_words=False,
    )


def paragraphs(lead: str, texts: list[str]) -> list[str]:
    return [paragraph(" " * len(lead) if position else lead, text) for position, text in enumerate(texts)]
