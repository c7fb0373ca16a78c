"""The command line. Each command imports what it needs when it runs, so that --help is instant."""

import contextlib
import os
import sys
from collections.abc import Sequence

import click

from invert.cli import after_fit, exploring, fitting
from invert.errors import InputError
from invert.formatting import printable

BAD_INPUT, INTERRUPTED = 2, 130


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="tracerfit")
def tracerfit() -> None:
    """Estimate transport parameters from tracer data, and how well they are known.

    Start with `tracerfit example column`. Exit status: 0 done, 2 bad input, 3 written but not to be trusted.
    """


for _command in (*fitting.COMMANDS, *after_fit.COMMANDS, *exploring.COMMANDS):
    tracerfit.add_command(_command)


def main(arguments: Sequence[str] | None = None) -> int:
    # The matrices are small, and starting a pool of threads for them costs more than it saves.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        return tracerfit.main(arguments, "tracerfit", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
    except InputError as error:
        click.echo(f"Error: {printable(error)}", err=True)
    except (click.Abort, KeyboardInterrupt):
        click.echo("Interrupted. Every result written so far is whole.", err=True)
        return INTERRUPTED
    return BAD_INPUT
