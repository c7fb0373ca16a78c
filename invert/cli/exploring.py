"""The commands that need no fit: app, read, models, simulate and classic."""

import contextlib
import importlib.util
from pathlib import Path
from typing import Any

import click

import invert
from invert.cli import options
from invert.cli.after_fit import show
from invert.errors import InputError
from invert.formatting import printable, text_table


@click.command()
@click.argument("name", required=False)
def models(name: str | None) -> None:
    """List the models; with a NAME, its arguments, units and assumptions."""
    click.echo(invert.models() if name is None else invert.describe(name))


@click.command()
@click.argument("case", required=False)
@options.model
@options.fixed
@options.tied
@options.extent
@click.option("--sigma", type=float, default=0.0, help="Add independent Gaussian errors of this size.")
@click.option("--seed", type=click.IntRange(0), default=1, help="The seed of those errors.")
@options.units
@click.option(
    "--out", type=click.Path(path_type=Path), metavar="FILE", help="The CSV file; standard output by default."
)
def simulate(case: str | None, model: str | None, out: Path | None, **flags: Any) -> None:
    """Run a model forward, from flags, a case file or a CXTFIT file, and write CSV.

    Lists (x=10,20) and grids (t=0:10:101, which is from, to, count) in --set give every combination.
    """
    from invert.intake.spec import with_extents
    from invert.results.csv_files import to_csv
    from invert.results.folder import write_own_file

    if (case is None) == (model is None):
        raise InputError("Give either a case file, or --model with --set for its arguments.")
    table = invert.simulate(str(case or model), **flags)
    content = to_csv(table.rename(columns={name: f"{name} ({u})" for name, u in table.attrs["units"].items() if u}))
    if flags["sigma"]:
        values = " ".join(f"{name}={value}" for name, value in with_extents(flags["fixed"], flags["extent"]).items())
        label = f"# Synthetic: {case or model} {values}; sigma={flags['sigma']:g}; seed={flags['seed']}\n"
        content = label.encode() + content
    if out is None:
        click.echo(content, nl=False)
    else:
        write_own_file(out / "simulation.csv" if out.is_dir() or not out.suffix else out, content)


@click.command()
@click.argument("method")
@click.argument("file", required=False)
@options.fixed
@options.reading
@options.out(None, "A folder for the estimates and the chart.")
def classic(method: str, file: str | None, out: Path | None, **flags: Any) -> None:
    """Apply a classic method to a data file or case file.

    \b
    moments        v and DL from the moments of a column's curve
    gauging        discharge from a slug's mass and the area under its curve
    type-curves    αz from steady concentrations below a pool
    two-wells      αx and αz from two wells below a leachate source; αz from one
    two-steps      DT, then DL, from a tank with a step inlet
    log-slope      Gardner's α from conductivity against head
    van-genuchten  Gardner's α from van Genuchten parameters (no file)
    """
    show(invert.classic(method, file, **options.case_keys(flags)), out)


@click.command()
@click.argument("file")
@options.model
@options.fixed
@options.reading
@options.out(None, "A folder for the plot; FILE's name with -read by default.")
def read(file: str, out: Path | None, **flags: Any) -> None:
    """Show how a file is read, as rows and as a plot, with no fit."""
    from invert.api.reading import as_found

    keys = options.case_keys(flags)
    try:
        preview = invert.read(file, **keys)
    except InputError:
        with contextlib.suppress(InputError):
            click.echo(printable(f"The table as found:\n\n{text_table(as_found(file, **keys))}\n"))
        raise
    show(preview, out or Path(f"{Path(file).stem}-read"))


@click.command()
@click.option("--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="A free one by default.")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@click.option(
    "--projects",
    type=click.Path(path_type=Path),
    metavar="FOLDER",
    help="Where work is kept. Your data folder by default.",
)
@click.option("--shortcut", is_flag=True, help="Put a launcher on the desktop, and stop.")
def app(port: int, no_browser: bool, projects: Path | None, shortcut: bool) -> None:
    """Open tracerfit in the browser, on this computer alone."""
    if not all(map(importlib.util.find_spec, ("shiny", "plotly", "platformdirs", "pyshortcuts"))):
        raise InputError('The app needs its extra. In the folder of tracerfit, run: python -m pip install ".[app]"')
    from invert.app import launching, serving

    if shortcut:
        launcher = launching.make_shortcut(f'app --projects "{projects.resolve()}"' if projects else "app")
        click.echo(f"The launcher is {launcher}. Open it to start tracerfit.")
    else:
        serving.serve(port, not no_browser, projects, click.echo)


COMMANDS = (app, read, models, simulate, classic)
