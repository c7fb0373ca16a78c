"""The commands that start from a result: predict, compare, design and report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

import invert
from invert.cli import options
from invert.errors import InputError
from invert.formatting import printable
from invert.messages.flags import in_flags

_points = click.option("--points", metavar="FILE", help="A table of single places and times, in place of a grid.")


def show(answer: Any, out: Path | None) -> None:
    from invert.api.answers import record_of
    from invert.results.answer_wording import answer_summary

    if out:
        answer.save(out)
    click.echo(answer_summary(record_of(answer), in_flags) + (f"\n\nWritten to {printable(out)}" if out else ""))


def _limits(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> str | None:
    """One for each member of a chain; of plain values, the last holds."""
    return ",".join(given if any("=" in one for one in given) else given[-1:]) or None


@click.command()
@click.argument("folder", metavar="RESULT", type=click.Path(path_type=Path))
@options.fixed
@options.extent
@_points
@click.option(
    "--limit",
    metavar="VALUE",
    multiple=True,
    callback=_limits,
    help="Adds the chance of exceeding it, when it is passed, and the plume's length and depth. In a chain: VC=2ug/L.",
)
@click.option("--pool-mass", metavar="VALUE", help="A pool's mass per width; with --set porosity=… adds its lifetime.")
@options.experiment
@options.rivals
@click.option("--draws", type=int, default=1000, show_default=True, help="How many draws of the posterior to use.")
@click.option("--report", is_flag=True, help="Add the prediction to the result's report.")
@options.out(None, "A folder for the table and the figure.")
def predict(folder: Path, fixed: dict[str, Any], report: bool, out: Path | None, **flags: Any) -> None:
    """Push a posterior through the model at new places, times or source conditions.

    --set changes any argument. Lists (x=10,20) and grids (t=0:50:201) give curves and maps; t=none is the steady state.
    """
    with options.progress_bar() as progress:
        result = invert.load(folder)
        progress("Predicting", 0)
        prediction = invert.predict(result, fixed, **flags)
        if report:
            _rewrite(result, folder, prediction)
    show(prediction, out)


@click.command()
@click.argument("candidates", metavar="RESULT_OR_CASE...", nargs=-1, required=True)
@click.option(
    "--noise", multiple=True, callback=options.names, metavar="NAMES", help="Fit each again under these noise models."
)
@click.option("--report", is_flag=True, help="Add the comparison to the report of each result.")
@options.out(None, "A folder for the table.")
def compare(candidates: tuple[str, ...], noise: list[str], report: bool, out: Path | None) -> None:
    """Rank models, or noise models, on the same data."""
    folders = [Path(candidate) for candidate in candidates if Path(candidate).is_dir()]
    if report and not folders:
        raise InputError("--report needs result folders, and these are case files; fit them first.")
    with options.progress_bar() as progress:
        progress("Comparing", 0)
        comparison = invert.compare(candidates, noise=noise)
        for folder in folders if report else ():
            _rewrite(invert.load(folder), folder, comparison)
    show(comparison, out)


@click.command()
@click.argument("source", metavar="[RESULT_OR_CASE]", required=False)
@options.model
@options.fixed
@options.free
@options.tied
@options.extent
@_points
@click.option("-n", "--samples", "n", type=int, default=10, show_default=True, help="How many samples to choose.")
@click.option(
    "--for",
    "targets",
    multiple=True,
    callback=options.names,
    metavar="NAMES",
    help="The parameters that matter; all by default.",
)
@click.option("--sigma", metavar="VALUE", help="The error of a sample; that of the result by default.")
@click.option("--relative", type=float, metavar="SHARE", help="The error as a share of the value, added to --sigma.")
@click.option("--detection-limit", metavar="VALUE", help="Below it a sample tells less; that of the result by default.")
@options.experiment
@options.units
@options.out(None, "A folder for the ranking and the figure.")
def design(source: str | None, model: str | None, fixed: dict[str, Any], out: Path | None, **flags: Any) -> None:
    """Where and when to sample, from a result or from priors.

    Lists (x=10,20) and grids (t=0:50:201) in --set are the candidates. Before a test, give --model and --free.
    """
    if (source is None) == (model is None):
        raise InputError("Give either a result or case file, or --model with --free NAME=MIN:MAX.")
    if model and not flags["free"]:
        raise InputError("Name the free parameters with their ranges, as in --free v=1:5,alpha_x=0.01:1.")
    with options.progress_bar() as progress:
        progress("Ranking", 0)
        answer = invert.design(source or model, fixed, **flags)
    show(answer, out)


@click.command()
@click.argument("folder", metavar="RESULT", type=click.Path(path_type=Path))
@click.option("--formats", multiple=True, callback=options.names, metavar="html,docx,xlsx", help="Those to add.")
@options.head
@click.option("--remove", type=int, multiple=True, metavar="N", help="Remove the prediction with this number.")
@options.figures
@options.out(None, "Write a copy of the result with its report here, not into RESULT.")
def report(
    folder: Path, formats: list[str], remove: tuple[int, ...], figures: list[str], out: Path | None, **head: str | None
) -> None:
    """Write the report of a saved result: as a page, for Word, or as a workbook."""
    with options.progress_bar() as progress:
        progress("Drawing", 0)
        result = invert.load(folder)
        result.detach(*remove)
        given = {name: text for name, text in head.items() if text is not None}
        written = _rewrite(result, out or folder, figures=figures, formats=formats, head=given)
    click.echo(f"Written to {printable(', '.join(map(str, written)))}")


def _rewrite(
    result: Any,
    folder: Path,
    addition: Any = None,
    figures: Sequence[str] = (),
    formats: Sequence[str] = (),
    head: dict[str, str] | None = None,
) -> list[Path]:
    """What the folder holds already is brought up to date too, but for a Word file or workbook that was edited."""
    from invert.results.store import as_written

    folder = folder.parent if folder.name == "result.json" else folder
    if addition:
        result.attach(addition)
    drawn = [kind for kind in ("pdf", "png") if (folder / "figures" / f"fit.{kind}").exists()]
    kept = [kind for kind in ("docx", "xlsx") if f"report.{kind}" in as_written(folder)]
    formats = list(dict.fromkeys(["html", *kept, *formats]))
    result.save(folder, report=head or True, figures=[*drawn, *figures], formats=formats)
    return [folder / f"report.{kind}" for kind in formats]


COMMANDS = (predict, compare, design, report)
