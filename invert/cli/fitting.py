"""The commands that fit: fit, batch, example, and convert for CXTFIT files."""

import glob
import math
from pathlib import Path
from typing import Any

import click

from invert.cli import options
from invert.errors import InputError
from invert.formatting import number, printable, text_table, to_precision
from invert.messages.flags import in_flags
from invert.messages.parts import Command

_ROWS_SHOWN = 30
_workers = click.option("--workers", type=int, metavar="N", help="Processes for several fits; one per core by default.")


@click.command()
@click.argument("file")
@options.fitting
@_workers
@options.out(None, "The result folder; FILE's name with -fit by default.")
def fit(file: str, out: Path | None, no_report: bool, figures: list[str], **flags: Any) -> int:
    """Fit a data file, a case file (.toml) or a CXTFIT input file (.IN)."""
    return _fit(file, out or Path(f"{Path(file).stem}-fit"), not no_report, figures, options.case_keys(flags))


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option("--by", multiple=True, metavar="HEADER", help="Fit each group of rows with one value in this column.")
@_workers
@click.option("--scheduler", metavar="ADDRESS", help="Run on this dask.distributed cluster.")
@options.fitting
@options.out("batch-fit", "The folder for 1/, 2/ … and summary.csv. Running again resumes.")
def batch(files: tuple[str, ...], out: Path, no_report: bool, figures: list[str], **flags: Any) -> int:
    """Fit many files, or each group of one table."""
    paths = [path for file in files for path in _expand(file)]
    return _fit_many(paths, out, not no_report, figures, options.case_keys(flags))


@click.command()
@click.argument("name", required=False)
@options.out(None, "The result folder; NAME/result by default.")
def example(name: str | None, out: Path | None) -> int:
    """List the examples; with a NAME, copy that one here and fit it."""
    from invert.api import examples

    if name is None:
        click.echo(text_table([["Example", "What it shows"], *map(list, examples.titles().items())]))
        return 0
    case = examples.copy(name, Path(name))
    click.echo(f"The example is in {case.parent}/. Running: {in_flags(Command('fit', str(case)))}\n")
    return _fit(str(case), out or case.parent / "result", True, [], {})


@click.command()
@click.argument("file")
@click.option(
    "--out", type=click.Path(path_type=Path), metavar="FILE", help="The case file; standard output by default."
)
def convert(file: str, out: Path | None) -> None:
    """Write the case file that is equivalent to a CXTFIT input file."""
    from invert.intake.case_files import requests_from
    from invert.results.case_text import to_toml
    from invert.results.folder import write_file

    if Path(file).suffix.lower() != ".in":
        raise InputError(f"{file} is not a CXTFIT input file; its name must end in .IN.")
    requests = requests_from(file, {})
    text = to_toml(requests[0] if len(requests) == 1 else {"fit": requests})
    if out is None:
        click.echo(text, nl=False)
    elif out.exists():
        raise InputError(f"{out} exists already; remove it, or choose another --out.")
    else:
        write_file(out, text.encode())


def _fit(file: str, out: Path, report: bool, figures: list[str], keys: dict[str, Any]) -> int:
    from invert.api.fitting import run
    from invert.api.result import fit_of
    from invert.intake.case_files import requests_from
    from invert.intake.prepare import job
    from invert.results.store import check_destination
    from invert.results.summary import summary

    requests = requests_from(file, {key: value for key, value in keys.items() if key != "workers"})
    if len(requests) > 1:
        if all(request.get("data") is None and "experiment" not in request for request in requests):
            job(requests[0])  # says what to do with forward cases
        return _fit_many([file], out, report, figures, keys)
    check_destination(out, report, figures)
    with options.progress_bar() as progress:
        forecast = options.Forecast(progress)
        result = run(*job(requests[0]), forecast.tick, forecast.note)
        progress("Writing", 1)
        result.save(out, report=report, figures=figures)
    click.echo(summary(fit_of(result).record, in_flags))
    click.echo(f"\nWritten to {printable(out / 'report.html' if report else out)}")
    return 0 if result.trustworthy else options.UNTRUSTWORTHY


def _fit_many(files: list[str], out: Path, report: bool, figures: list[str], keys: dict[str, Any]) -> int:
    from invert.api.batch import SUMMARY, fit_all

    by, workers, scheduler = (keys.pop(key, None) for key in ("by", "workers", "scheduler"))
    formats = ("svg", *figures) if report else ()
    with options.progress_bar() as progress:

        def show(done: int, total: int) -> None:
            progress(f"Fitted {done} of {total}", done / total)

        summary = fit_all(files, keys, out, formats, show, in_flags, by, workers, scheduler)
    failed, counts = summary[summary["status"] == "failed"], summary["status"].value_counts()
    if len(failed) == len(summary) and failed["message"].nunique() == 1:
        raise InputError(failed["message"].iloc[0])
    click.echo(printable(_batch_table(summary[summary["status"] != "failed"])))
    for row in failed.to_dict("records"):
        click.echo(printable(f"Failed: {row['number']} ({row['name']}): {row['message']}"), err=True)
    tally = ", ".join(f"{count} {status}" for status, count in counts.items())
    click.echo(f"\n{tally}. See {printable(out / SUMMARY)}")
    if len(failed) == len(summary):
        return options.BAD_INPUT
    return 0 if set(counts.index) == {"ok"} else options.UNTRUSTWORTHY


def _batch_table(summary: Any) -> str:
    """Least squares stands beside each estimate, as those are the numbers to hold against other programs'."""
    parameters = [name for name in summary if f"{name}_lsq" in summary][:4]
    headings = (heading for name in parameters for heading in (name, f"{name}, least squares"))
    rows = [["Folder", "Name", "Status", *headings, "Sum of squares", "Warnings"]]
    for row in summary[:_ROWS_SHOWN].to_dict("records"):
        name = row["name"] if len(row["name"]) <= 40 else f"…{row['name'][-39:]}"
        estimates = (cell for p in parameters for cell in (_estimate(row, p), number(row[f"{p}_lsq"], 4)))
        rows.append([str(row["number"]), name, row["status"], *estimates, number(row["ssq"], 4), row["message"]])
    more = f"\n… and {len(summary) - _ROWS_SHOWN} more" if len(summary) > _ROWS_SHOWN else ""
    return text_table(rows) + more


def _expand(pattern: str) -> list[str]:
    """Windows shells pass a pattern on as it is."""
    return [pattern] if Path(pattern).exists() else sorted(glob.glob(pattern)) or [pattern]  # noqa: PTH207


def _estimate(row: dict[str, Any], name: str) -> str:
    if not row[f"{name}_determined"]:
        return "not determined"
    for sign, side in (("<", "below"), (">", "above")):
        if math.isfinite(limit := row.get(f"{name}_{side}", math.nan)):
            return f"{sign} {number(limit)}"
    if not (half := (row.get(f"{name}_upper", 0) - row.get(f"{name}_lower", 0)) / 2) > 0:
        return to_precision(row[name], None)
    median, lower, upper = (to_precision(row[name + key], half) for key in ("", "_lower", "_upper"))
    return f"{median} ({lower} to {upper})"


COMMANDS = (fit, batch, example, convert)
