"""Every key of a case file, with its flag and the description of its keyword."""

from typing import get_args, get_type_hints

from invert.api.options import Reported, Wish
from invert.case import Head
from invert.cli.fitting import fit
from invert.intake.spec import ExperimentSpec, Spec
from tests.reference.commands import options_of
from tests.reference.markdown import listed, literal, table

_NO_KEYWORD = {
    "model": "The [model](../models.md), by its name.",
    "data": "A [data file](data-files.md), from the case file's folder; or a table of columns.",
    "name": "An experiment's name, which stands before its own parameters: `dye.R`.",
}
_FLAGS_OTHERWISE = {"data": ["FILE"], "posterior": ["--no-posterior"]}


def blocks():
    yield "# Keys of a case file"
    yield (
        'The keys are also keywords in Python, and the examples are written for that: `{"x": 30}` is `{ x = 30 }` in a'
        " [case file](../data.md#case-files), and `experiments` is its `[[experiment]]` tables."
    )
    meanings = _NO_KEYWORD | {
        key: literal(get_args(hint)[1]) for key, hint in get_type_hints(Reported, include_extras=True).items()
    }
    own = {*ExperimentSpec.__struct_fields__, "extent"} - {"vary", "by_file"}
    whole = {*Spec.__struct_fields__, "experiments"} - own - {"experiment", "by_file"}
    flags = {one.name: one.opts for one in options_of(fit)} | _FLAGS_OTHERWISE
    flags["report"] = [flags[name][0] for name in Head.__struct_fields__]
    assert meanings.keys() == own | whole
    for heading, keys in (("Of a case, or of one experiment", own), ("Of the whole case", whole)):
        yield f"## {heading}"
        rows = [(f"`{key}`", listed(flags.get(key, ())), meaning) for key, meaning in meanings.items() if key in keys]
        yield table(("Key", "Flag", "Meaning"), rows)
    yield f"An entry of `free` takes {listed(Wish.__annotations__)}; see [priors](../uncertainty.md#priors)."
