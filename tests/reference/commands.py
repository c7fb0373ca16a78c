"""Every command with its options, as --help has them. An option is described where it first appears."""

import inspect

import click

from invert.cli import tracerfit
from tests.reference.markdown import listed, literal, table


def blocks():
    yield "# Commands"
    yield (
        "`tracerfit COMMAND --help` prints the same, and `python -m invert` stands for `tracerfit`. Most options of "
        "`fit` are also [keys of a case file](case-keys.md)."
    )
    rows = [(f"[`{name}`](#{name})", one.help.splitlines()[0]) for name, one in tracerfit.commands.items()]
    yield table(("Command", "Does"), rows)
    yield (
        "The exit status is 0 when done, 2 for bad input, and 130 when interrupted. It is 3 for a result that is "
        "written but [must not be trusted](warnings.md), and for a batch in which some data sets failed. A fit that "
        "proves long gives its best fit and the time to expect on standard error."
    )
    described_under = {}
    for command in tracerfit.commands.values():
        yield from _command(command, described_under)


def options_of(command):
    return [one for one in command.params if isinstance(one, click.Option)]


def _command(command, described_under):
    context = click.Context(command, info_name=command.name)
    yield f"## {command.name}"
    yield f"`tracerfit {command.name} {' '.join(command.collect_usage_pieces(context))}`"
    for paragraph in inspect.cleandoc(command.help).split("\n\n")[1:]:
        yield f"```text{paragraph[1:]}\n```" if paragraph.startswith("\b") else literal(paragraph)
    by_command = {}
    for option in options_of(command):
        row = option.get_help_record(context)
        by_command.setdefault(described_under.setdefault(row, command.name), {})[option.opts[-1]] = row
    own = by_command.pop(command.name, {}).values()
    yield table(("Option", "Meaning"), [(f"`{usage}`", literal(meaning)) for usage, meaning in own])
    for name, flags in by_command.items():
        yield f"As for [`{name}`](#{name}): {listed(flags)}."
