"""Every warning, from its declaration."""

import re

from invert.core.diagnosis.codes import WARNINGS
from invert.messages.flags import in_flags
from invert.messages.parts import phrases
from tests.reference.markdown import table


def blocks():
    yield "# Warnings"
    yield (
        "The most urgent come first, and a code stays the same from release to release. With a warning, the "
        "[verdict](../uncertainty.md#the-verdict) is no better than the second column."
    )
    rows = [
        (f"`{code}`", f"`{kind.at_best}`", _relinked(kind.means), _with_flags(kind.remedy))
        for code, kind in WARNINGS.items()
    ]
    yield table(("Code", "Verdict at best", "Means", "Do"), rows)
    yield "A warning whose verdict is `bad` gives the exit status 3."


def _relinked(text):
    """The declaration's links start from docs/."""
    return re.sub(r"\]\((?=\w)", "](../", text)


def _with_flags(text):
    return "".join(one if isinstance(one, str) else f"`{in_flags(one)}`" for one in phrases(text))
