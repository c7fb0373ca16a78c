"""The command line. Each command imports what it needs when it runs, so that --help is instant."""

import atexit
import contextlib
import errno
import gc
import io
import os
import signal
import sys
from collections.abc import Sequence

import click

from invert.cli import after_fit, exploring, fitting
from invert.cli.options import BAD_INPUT, INTERRUPTED
from invert.errors import InputError
from invert.formatting import printable
from invert.messages.flags import in_flags


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="tracerfit")
def tracerfit() -> None:
    """Estimate transport parameters from tracer data, and how well they are known.

    Start with `tracerfit example column`. Exit status: 0 done, 2 bad input, 3 written but not to be trusted.
    """


for _command in (*fitting.COMMANDS, *after_fit.COMMANDS, *exploring.COMMANDS):
    tracerfit.add_command(_command)


def main() -> int:
    """The program: `run`, in a process set up for it."""
    # The matrices are small, and starting a pool of threads for them costs more than it saves.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Most objects here come from imports and live to the end; looking through them for garbage is wasted time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Redirected on Windows, the output would take a code page that has no α or ².
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    # Ended from outside, it unwinds as after Ctrl+C, and so takes back what it was writing.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    return run(sys.argv[1:])


def run(arguments: Sequence[str]) -> int:
    """Carry out a command, and return its exit status."""
    try:
        return tracerfit.main(arguments, "tracerfit", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
    except InputError as error:
        click.echo(f"Error: {printable(in_flags(error.parts))}", err=True)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT) or error.filename:
            raise
        # Python would try the same output again as it ends, and complain.
        with contextlib.suppress(OSError, ValueError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        remedy = "Any result is saved; make room, or send the output elsewhere"
        click.echo(f"Error: the output cannot be written: {error.strerror}. {remedy}.", err=True)
    except (click.Abort, KeyboardInterrupt):
        click.echo("Interrupted. Every result written so far is whole.", err=True)
        return INTERRUPTED
    return BAD_INPUT
