"""Flags that several commands share, and their translation into the keys of a case."""

import contextlib
import math
import re
import sys
import time
import tomllib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import click

from invert.errors import InputError
from invert.formatting import number, printable

BAD_INPUT, UNTRUSTWORTHY, INTERRUPTED = 2, 3, 130  # exit statuses
_WARM_UP = 0.25  # share of the sampling
Decorator = Callable[[Any], Any]


def together(*decorators: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def pairs(_: click.Context, option: click.Parameter, given: Iterable[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in given:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals):
            raise InputError(f"{option.opts[0]} takes NAME=VALUE, not {text!r}.")
        if found.setdefault(name, value) != value:
            raise InputError(f"{option.opts[0]} gives {name} twice; keep one.")
    return found


def _for_any_file(flag: str, metavar: str, text: str) -> Any:
    """Given once for the data, and once for each further file that needs its own."""

    def one_or_several(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> str | list[str]:
        return given[0] if len(given) == 1 else list(given)

    return click.option(flag, multiple=True, callback=one_or_several, metavar=metavar, help=text)


def names(_: click.Context, __: click.Parameter, given: Iterable[str]) -> list[str]:
    return [name.strip() for text in given for name in text.split(",") if name.strip()]


def _values(context: click.Context, option: click.Parameter, given: Iterable[str]) -> dict[str, Any]:
    """`NAME=none` takes back whatever came before it, so that a change can be added to the end of a command."""
    standing: list[str] = []
    for text in given:
        ((name, value),) = pairs(context, option, [text]).items()
        same = [earlier for earlier in standing if earlier.partition("=")[0].strip() == name]
        if "none" in (value.lower(), *(earlier.partition("=")[2].strip().lower() for earlier in same)):
            standing = [earlier for earlier in standing if earlier not in same]
        standing.append(text)
    return {name: _value(name, text) for name, text in pairs(context, option, standing).items()}


def _value(name: str, text: str) -> Any:
    if not text.startswith(("[", "{", '"')):
        return None if text.lower() == "none" else text
    try:
        return tomllib.loads(f"value = {text.replace('(', '[').replace(')', ']')}")["value"]
    except tomllib.TOMLDecodeError:
        raise InputError(
            f"Cannot read {name}={text}; write lists as [1, 2] and tables as {{min = 1, max = 2}}."
        ) from None


def _free(_: click.Context, __: click.Parameter, given: Iterable[str]) -> dict[str, Any]:
    free = {}
    for item in (item for text in given for item in re.findall(r"(?:\{[^}]*\}|[^,])+", text)):
        name, _equals, wish = (part.strip() for part in item.partition("="))
        if wish.startswith("{"):
            free[name] = _value(name, wish)
        elif wish and wish.count(":") != 1:
            raise InputError(f"Cannot read --free {item}; write {name}, {name}=MIN:MAX or {name}={{start=…}}.")
        else:
            free[name] = {key: end for key, end in zip(("min", "max"), wish.split(":"), strict=False) if end.strip()}
    return free


def out(default: str | None, help: str) -> Decorator:
    return click.option("--out", type=click.Path(path_type=Path), metavar="DIR", default=default, help=help)


model = click.option("--model", metavar="NAME", help="The model; `tracerfit models` lists them.")
fixed = click.option(
    "--set",
    "fixed",
    multiple=True,
    callback=_values,
    metavar="NAME=VALUE",
    help="Set an argument: x=11, 'v=1.2 m/d', 'x=30±0.5 cm'.",
)
extent = click.option(
    "--extent",
    multiple=True,
    callback=_values,
    metavar="NAME=LENGTH",
    help="The range of a coordinate that each sample spans, about its middle: 'y=1.2 cm'.",
)
free = click.option(
    "--free", multiple=True, callback=_free, metavar="NAMES", help="Parameters to estimate: v,DL or DL=0.01:100."
)
tied = click.option(
    "--tie",
    "tied",
    multiple=True,
    callback=pairs,
    metavar="NAME=FORMULA",
    help="Compute an argument: alpha_y=alpha_x/10.",
)
units = click.option("--units", metavar="cm,min", help="The units of plain numbers, and of the results.")
rivals = click.option("--rivals", metavar="all|none", help="none: under the named model alone.")
experiment = click.option("--experiment", metavar="NAME", help="Which experiment of a joint fit to start from.")
figures = click.option(
    "--figures", multiple=True, callback=names, metavar="pdf,png", help="Save figures in these formats besides SVG."
)

HEAD = {
    "title": "The report's heading.",
    "project": "The project, for the report's head.",
    "author": "Its author.",
    "analyte": "What was measured, if the data do not say.",
    "purpose": "The question that the work is to answer.",
}
head = together(*(click.option(f"--{name}", metavar="TEXT", help=text) for name, text in HEAD.items()))

reading = together(
    click.option(
        "--column",
        "columns",
        multiple=True,
        callback=pairs,
        metavar="NAME=HEADER",
        help="Which column holds t, c, x, sigma, well …; x=FROM,TO for a sample's range; wells.x=HEADER.",
    ),
    click.option(
        "--column-unit",
        "column_units",
        multiple=True,
        callback=pairs,
        metavar="NAME=UNIT",
        help="A column's unit, by header or role: t=mm:ss, c=mg/L, inlet.t=min.",
    ),
    extent,
    _for_any_file("--interval", "VALUE", "The time or volume of a numbered fraction, or the time between readings."),
    _for_any_file("--sheet", "NAME", "The sheet of a workbook. For a further file, here and below: inlet=NAME."),
    click.option(
        "--where",
        multiple=True,
        metavar="CONDITION",
        help="Use only these rows: well=MW-1, 'well=MW*', 't<=90', 'x!=30', inlet.Station=Up.",
    ),
    click.option("--wells", metavar="FILE", help="A table, or a sheet, of each well's coordinates."),
    _for_any_file(
        "--start",
        "WHEN",
        "Time zero for dates and clock times: 2025-06-01T08:30:00, 08:30, first, or the text of a note.",
    ),
    _for_any_file("--date-order", "[dmy|mdy|ymd]", "How to read 01/02/2025."),
    _for_any_file("--decimal", "[.|,]", "The decimal mark, where 1,234 is ambiguous."),
    _for_any_file("--encoding", "NAME", "The text encoding, if it is detected wrongly."),
    _for_any_file(
        "--compensate",
        "HEADER",
        "Bring a raw conductivity to 25 °C with this temperature column, or from '2.6 °C'; none if it needs none.",
    ),
    _for_any_file("--detection-limit", "VALUE", "The limit of non-detects that state none."),
    units,
)

fitting = together(
    model,
    fixed,
    free,
    tied,
    click.option(
        "--noise", metavar="NAME", help="auto (default), gaussian, correlated, proportional, lognormal or student."
    ),
    click.option("--sigma", metavar="VALUE", help="The size of the errors, if it is known."),
    click.option(
        "--each",
        multiple=True,
        callback=names,
        metavar="NAMES",
        help="Free parameters, or sigma, that differ from curve to curve.",
    ),
    click.option(
        "--vary",
        multiple=True,
        callback=names,
        metavar="NAMES",
        help="Free parameters that differ between runs, about a typical value.",
    ),
    click.option("--chain", metavar="NAMES", help="Analytes that decay into each other, the parent first: TCE,DCE,VC."),
    click.option(
        "--prior-from",
        metavar="RESULT",
        help="Take this fit's posterior as the prior of the parameters that both have.",
    ),
    click.option("--seed", type=int, help="The same seed gives the same result on one machine; 1 by default."),
    click.option("--no-posterior", is_flag=True, help="Stop after least squares and the best fit."),
    click.option("--profile", is_flag=True, help="Add profile-likelihood intervals as a cross-check."),
    click.option("--max-evaluations", type=int, metavar="N", help="The sampler's cap."),
    click.option(
        "--engine",
        metavar="NAME",
        help="default, or plain: lmfit and emcee as they come, on the same posterior: slower, as a cross-check.",
    ),
    rivals,
    head,
    reading,
    click.option("--no-report", is_flag=True, help="Write neither the report nor the figures."),
    figures,
)


def case_keys(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given, as a case file would have them."""
    head = {name: text for name in HEAD.keys() - {"title"} if (text := flags.pop(name, None)) is not None}
    flags = flags | {
        "report": head,
        "posterior": False if flags.pop("no_posterior", False) else None,
        "profile": flags.get("profile") or None,
    }
    return {key: value for key, value in flags.items() if key != "no_posterior" and value not in (None, {}, [], ())}


class Forecast:
    """Once a fit proves long, says on standard error what its best fit is, and how long the rest will take."""

    def __init__(self, progress: Callable[[str, float], None], patience: float = 2.0) -> None:
        self._progress, self._patience, self._start = progress, patience, time.monotonic()
        self._best, self._warmed_up, self._is_told = "", (0.0, 0.0), False

    def note(self, best: dict[str, float]) -> None:
        self._best = ", ".join(f"{name} = {number(value, 4)}" for name, value in list(best.items())[:8])
        self.tick("Sampling", 0)

    def tick(self, stage: str, share: float) -> None:
        self._progress(stage, share)
        elapsed = time.monotonic() - self._start
        if stage != "Sampling" or self._is_told:
            return
        if self._best and elapsed >= self._patience / 2:
            click.echo(f"Best fit so far: {printable(self._best)}.", err=True)
            self._best = ""
        if share < _WARM_UP:  # its pace says little about the rest
            self._warmed_up = elapsed, share
        elif not self._best and share < 1:
            rest = (elapsed - self._warmed_up[0]) * (1 - share) / max(share - self._warmed_up[1], 0.05)
            if elapsed + rest >= self._patience:
                click.echo(
                    f"The posterior takes about {math.ceil(rest)} s more, or longer if its shape is hard.", err=True
                )
                self._is_told = True


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Shown on a terminal's standard error, and nowhere else."""
    if not sys.stderr.isatty():
        yield lambda stage, share: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeRemainingColumn

    columns = SpinnerColumn(), TextColumn("{task.description}"), BarColumn(), TimeRemainingColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Reading", total=1.001)
        yield lambda stage, share: bar.update(task, description=stage, completed=share)
